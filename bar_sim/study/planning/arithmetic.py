"""Settings that are formulas of other settings, such as `lam: log(n)`."""

import copy
import math
import re
from functools import cache
from typing import Any

from omegaconf import DictConfig, OmegaConf

from bar_sim.errors import InputError, unknown_word
from bar_sim.study.planning.formulas import evaluate, references
from bar_sim.study.planning.interpolations import possible_targets
from bar_sim.study.planning.overrides import full_key
from bar_sim.study.planning.plan import paths_in

_SECTIONS = ("design", "scenario", "estimator", "methods", "scores")
#: What stands under one of these keys is always text.
_TEXTS = {"_target_", "name", "given", "file", "estimates", "formula", "where", "sheet", "path"}
_TEXTS |= {"columns", "exclude", "unpenalised", "method"}
#: A name; a number; a range or a date, such as 1-5 or 1/2/2020; and a comparison.
_NO_FORMULA = re.compile(r"[\w.]*|\d+(-\d+)+|\d+/\d+/\d+|[^()]*[<>=].*")
#: Such as cause-specific, which is text unless its words are settings.
_WORDS = re.compile(r"[\w./+-]+")
_Path = tuple[str, ...]


def computed(config: DictConfig) -> DictConfig:
    """The config with a number in place of each formula. It is a copy, if there is any.

    Other people's code may take any text, so a formula that it gets must begin with =.
    """
    written = {section: OmegaConf.to_container(config[section]) for section in _SECTIONS}
    texts = {tuple(map(str, at)): one for at, one in paths_in(written) if isinstance(one, str)}
    if not any(_may_be_formula(path, text) for path, text in texts.items()):
        return config
    calculator = _Calculator(copy.deepcopy(config))
    for path, text in texts.items():
        if text.startswith("=") or (path[0] != "design" and calculator.is_ours(path)):
            calculator.settle(path)
    return calculator.config


def _may_be_formula(path: _Path, text: str) -> bool:
    return _TEXTS.isdisjoint(path[1:]) and _is_arithmetic(text)


@cache
def _is_arithmetic(text: str) -> bool:
    while (shorter := re.sub(r"\$\{[^{}]*\}", "x", text)) != text:
        text = shorter
    try:
        references(text.removeprefix("="))
    except InputError:
        return False
    return text.startswith("=") or not _NO_FORMULA.fullmatch(text.strip())


class _Calculator:
    """What a formula refers to is computed first, so that `${...}` never pastes in a formula."""

    def __init__(self, config: DictConfig) -> None:
        self.config = config
        pairs = paths_in(OmegaConf.to_container(config))
        self._written = {tuple(map(str, path)): value for path, value in pairs}
        self._is_done: dict[_Path, bool] = {}

    def settle(self, path: _Path) -> None:
        if self._is_done.get(path):
            return
        if isinstance(text := self._written.get(path), dict | list):
            self._is_done[path] = True
            for key in text if isinstance(text, dict) else range(len(text)):
                if self.is_ours(inside := (*path, str(key))):
                    self.settle(inside)
        if not isinstance(text, str):
            return
        if path in self._is_done:
            raise unknown_word(text, f"{'.'.join(path)}={text} is defined by itself")
        self._is_done[path] = False
        for possible in possible_targets(self._written, path, text):
            for target in set(possible) - {path[:k] for k in range(len(path) + 1)}:
                self.settle(target)
        if _may_be_formula(path, text):
            holder, key = self._holder(path), self._key(path)
            pasted = _is_arithmetic(str(holder[key]))
            # Otherwise −1 would be pasted before a power, and -1^2 is −1.
            holder[key] = (
                re.sub(r"(\$\{[^{}]*\})(?= *(\^|\*\*))", r"(\1)", text) if pasted else text
            )
            self._compute(path, str(holder[key]))
        self._is_done[path] = True

    def is_ours(self, path: _Path) -> bool:
        """Whether the class that gets this setting is bar-sim's own, and hands nothing on to R."""
        holders = [path[:k] for k in range(len(path) - 1, 0, -1)]
        holders += [("estimator",)] * (path[0] == "methods")
        targets = (self._written.get((*holder, "_target_")) for holder in holders)
        target = str(next(filter(None, targets), "bar_sim."))
        return target.startswith("bar_sim.") and not target.endswith(("RMethod", "RScenario"))

    def _compute(self, path: _Path, text: str) -> None:
        if not _is_arithmetic(text):
            return
        values, formula = {}, text.removeprefix("=")
        for name, section in references(formula):
            try:
                values[name, section] = self._number(f"{section}.{name}" if section else name)
            except InputError as error:
                if _WORDS.fullmatch(text) and "by itself" not in str(error):
                    return
                cause = str(error).partition(": to add a new one")[0]
                raise unknown_word(text, f"{'.'.join(path)}={text}: {cause}") from None
        value = float(evaluate(formula, lambda name, section: values[name, section]))
        if not math.isfinite(value):
            raise unknown_word(text, f"{'.'.join(path)}={text} is {value}")
        is_whole = math.isclose(value, round(value), rel_tol=1e-12) and abs(value) < 1e15
        self._holder(path)[self._key(path)] = round(value) if is_whole else value

    def _number(self, name: str) -> float:
        key = full_key(self.config, name, default=name if name == "pi" else None)
        if key == "pi":
            return math.pi
        self.settle(tuple(key.split(".")))
        if type(value := OmegaConf.select(self.config, key)) not in (int, float):
            raise InputError(f"{key} is not a number")
        return float(value)

    def _holder(self, path: _Path) -> Any:
        node: Any = self.config
        for depth in range(1, len(path)):
            node = node[self._key(path[:depth])]
        return node

    def _key(self, path: _Path) -> Any:
        """The last step of a path, which need not be text."""
        holder = self._written[path[:-1]] if path[1:] else {path[0]: None}
        keys = holder if isinstance(holder, dict) else range(len(holder))
        return next(key for key in keys if str(key) == path[-1])
