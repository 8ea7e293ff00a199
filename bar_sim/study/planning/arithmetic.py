"""Settings that are formulas of other settings, such as `lam: log(n)`."""

import copy
import math
import re
from collections.abc import Iterator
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
#: A name; a number; and a range or a date, such as 1-5 or 1/2/2020.
_NO_FORMULA = re.compile(r"[\w.]*|\d+(-\d+)+|\d+/\d+/\d+")
_Path = tuple[str, ...]


def computed(config: DictConfig) -> DictConfig:
    """The config with a number in place of each formula. It is a copy, if there is any."""
    written = {section: OmegaConf.to_container(config[section]) for section in _SECTIONS}
    paths = [path for path, value in paths_in(written) if _may_be_formula(path, value)]
    if not paths:
        return config
    calculator = _Calculator(copy.deepcopy(config))
    for path in paths:
        calculator.settle(tuple(map(str, path)))
    return calculator.config


def _may_be_formula(path: tuple[Any, ...], value: Any) -> bool:
    return isinstance(value, str) and _TEXTS.isdisjoint(path[1:]) and _is_arithmetic(value)


@cache
def _is_arithmetic(text: str) -> bool:
    while (shorter := re.sub(r"\$\{[^{}]*\}", "x", text)) != text:
        text = shorter
    try:
        references(text)
    except InputError:
        return False
    return not _NO_FORMULA.fullmatch(text.strip())


class _Calculator:
    """What a formula refers to is computed first, so that `${...}` never pastes in a formula."""

    def __init__(self, config: DictConfig) -> None:
        self.config = config
        pairs = paths_in(OmegaConf.to_container(config))
        self._written = {tuple(map(str, path)): value for path, value in pairs}
        self._is_done: dict[_Path, bool] = {}

    def settle(self, path: _Path) -> None:
        if not isinstance(text := self._written.get(path), str) or self._is_done.get(path):
            return
        if path in self._is_done:
            raise unknown_word(text, f"{'.'.join(path)}={text} is defined by itself")
        self._is_done[path] = False
        for possible in possible_targets(self._written, path, text):
            for target in set(possible) - {path}:
                self.settle(target)
        if _may_be_formula(path, text):
            self._compute(path, str(self._holder(path)[self._key(path)]))
        self._is_done[path] = True

    def _compute(self, path: _Path, text: str) -> None:
        if not _is_arithmetic(text):
            return
        values = {}
        for name, section in references(text):
            try:
                values[name, section] = self._number(f"{section}.{name}" if section else name)
            except InputError as error:
                if "by itself" in str(error) or self._must_be_a_number(path, text):
                    raise unknown_word(text, f"{'.'.join(path)}={text}: {error}") from None
                return
        value = float(evaluate(text, lambda name, section: values[name, section]))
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

    def _must_be_a_number(self, path: _Path, text: str) -> bool:
        """Others' code may take any text, and ours takes words such as cause-specific."""
        target = next(self._targets_around(path), "bar_sim.")
        is_ours = target.startswith("bar_sim.") and not re.search(r"\.R[A-Z]\w+$", target)
        return is_ours and path[0] != "design" and bool(re.search(r"[(*^]| [-+/] ", text))

    def _targets_around(self, path: _Path) -> Iterator[str]:
        holders = [path[:k] for k in range(len(path) - 1, 0, -1)]
        for holder in holders + [("estimator",)] * (path[0] == "methods"):
            if target := self._written.get((*holder, "_target_")):
                yield str(target)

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
