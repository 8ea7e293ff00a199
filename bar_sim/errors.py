"""The errors that a user can meet, and the checks that raise InputError."""

import math
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

#: The most worker processes of one command.
MAX_JOBS = 4096


class InputError(ValueError):
    """The data or a setting cannot be used; the message names the cause."""

    #: The misspelt word, if that is the cause. A study then says where its files have it.
    _word: str | None = None

    def prefixed(self, text: str) -> "InputError":
        """The same error, with this text before its message."""
        return unknown_word(self._word, f"{text}{self}")


class StudyError(InputError):
    """A study is set up wrongly, so every replication would fail alike."""


class FitError(RuntimeError):
    """The input is valid, but it has no estimate."""


class Terminated(KeyboardInterrupt):
    """The command got SIGTERM. It stops as for Ctrl-C, but leaves its cluster jobs running."""


def unknown_word(word: Any, message: str) -> InputError:
    error = InputError(message)
    error._word = None if word is None else str(word)
    return error


def listed(items: Iterable[Any], most: int = 8) -> str:
    """Join items for a message, cutting a long list short."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def all_at_once(problems: Mapping[str, InputError], advice: str = "") -> InputError:
    """One error for every column that cannot be used, so that a user need not meet each in turn."""
    errors = list(problems.values())
    if len(errors) == 1:
        return errors[0]
    reasons = [f"({k}) {error}." for k, error in enumerate(errors[:8], 1)]
    opening = f"{len(errors)} columns cannot be used: {listed(problems, len(errors))}."
    return InputError(" ".join([opening, *reasons, advice]).strip())


def suggest(word: Any, known: Iterable[Any]) -> str:
    """Point to the nearest known word, or else to all of them."""
    names = [str(name) for name in known]
    near = get_close_matches(str(word), names, n=1, cutoff=0.7)
    return f"did you mean {near[0]}?" if near else f"choose from {listed(names, most=20)}"


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if not any(value == choice for choice in choices):
        raise unknown_word(value, f"{name}={value} is unknown: {suggest(value, choices)}")


def check_keys(
    given: Collection[Any], known: Collection[str], required: Iterable[str] = ()
) -> None:
    for key in given:
        if key not in known:
            hint = suggest(key, known) if known else "there are none"
            raise unknown_word(key, f"{key} is not a setting: {hint}")
    if absent := [key for key in required if key not in given]:
        raise InputError(f"it needs {listed(absent)}")


def check_count(name: str, value: Any, least: int = 1, most: float = math.inf) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name}={value} is impossible: it must be a whole number {bounds}")


def check_number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, closed: bool = False
) -> None:
    """Require low < value < high, or low <= value < high if `closed`."""
    real = isinstance(value, Real) and not isinstance(value, bool)
    if real and (low < value < high or (closed and value == low)):
        return
    interval = f"{'[' if closed else '('}{low:g}, {high:g})"
    raise InputError(f"{name}={value} is impossible: it must be a number in {interval}")


def check_flag(name: str, value: Any) -> None:
    if isinstance(value, str) or value not in (True, False):
        raise InputError(f"{name}={value} is impossible: it must be true or false")


def check_share(name: str, value: Any) -> None:
    check_number(name, value)
    if not 0 <= value <= 1:
        raise InputError(f"{name}={value} is impossible: it must be from 0 to 1")
