"""From a composed config to its scenarios, each with its methods."""

import copy
import itertools
import json
import math
import re
from collections.abc import Iterator
from typing import Any

from omegaconf import DictConfig, ListConfig, OmegaConf

from bar_sim.errors import InputError, check_choice
from bar_sim.study.planning.arithmetic import computed
from bar_sim.study.planning.cases import Case, all_cases, chosen_cases
from bar_sim.study.planning.imported import NUMBER
from bar_sim.study.planning.interpolations import check_interpolations
from bar_sim.study.planning.labels import LONGEST, label, level_labels
from bar_sim.study.planning.overrides import full_key
from bar_sim.study.planning.plan import Method, Scenario, Settings, digest, exact, paths_in, targets


def axes(config: DictConfig) -> list[str]:
    return [full_key(config, axis) for axis in as_list(config.vary)]


def all_axes(config: DictConfig) -> set[str]:
    """A setting in `vary` may be one that only the cases have."""
    return {key for _, own in _by_case(config) for key in axes(own)}


def n_scenarios(config: DictConfig) -> int:
    return sum(math.prod(map(len, _levels(own))) for _, own in _by_case(config))


def _levels(config: DictConfig) -> list[list[Any]]:
    return [as_list(OmegaConf.select(config, key)) for key in axes(config)]


def _by_case(config: DictConfig) -> Iterator[tuple[Case, DictConfig]]:
    """Each chosen case, and a copy of the config with its settings."""
    for case in chosen_cases(config):
        own = copy.deepcopy(config)
        for key, value in case.settings.items():
            OmegaConf.update(own, key, value, merge=False, force_add=True)
        if "${" in str(case.settings):
            check_interpolations(own)
        yield case, own


def _case_labels(config: DictConfig) -> tuple[list[str], bool]:
    """The keys that the cases set and that a table shows, and whether those are all of them.

    A method is never shown. Beside the cases' names, nor is a part or a list.
    """
    if config.cases is None:
        return [], True
    cases = all_cases(config)
    keys = list(dict.fromkeys(key for case in cases for key in case.settings if key != NUMBER))
    written = {".".join(map(str, at)): one for at, one in paths_in(OmegaConf.to_container(config))}

    def is_shown(key: str) -> bool:
        values = [case.settings.get(key, written.get(key)) for case in cases]
        if key.startswith("methods.") and (None in values or key.count(".") == 1):
            return False
        nested = [label(value) for value in values if isinstance(value, list | dict)]
        is_short = all(len(re.sub(r"\$\{.*?\}", "0.0", text)) <= LONGEST for text in nested)
        is_distinct = len({repr(label(one)) for one in values}) == len(set(map(repr, values)))
        return not nested or (is_short and is_distinct and not cases[0].name)

    shown = list(filter(is_shown, keys))
    return shown, shown == keys


def expand(config: DictConfig, swept: Settings | None = None) -> Iterator[Scenario]:
    """One scenario for each case and each combination of the levels in `vary`.

    They are labelled by full keys, and by the case's name or number if those do not say all.
    """
    shown, says_all = _case_labels(config)
    for case, own in _by_case(config):
        keys, levels = axes(own), _levels(own)
        if not all(levels):
            raise InputError(f"{keys[levels.index([])]}=[] leaves nothing to run")
        for point in itertools.product(
            *(zip(one, level_labels(one), strict=True) for one in levels)
        ):
            values = {key: label(value) for key, value in (swept or {}).items()}
            for key, (level, text) in zip(keys, point, strict=True):
                OmegaConf.update(own, key, level, merge=False)
                values[key] = text
            final = computed(own)
            values |= {
                key: label(_or_blank(OmegaConf.select(final, key)))
                for key in shown
                if key not in keys
            }
            labels: Settings = (
                {"case": case.name or case.number} if case.name or not says_all else {}
            )
            labels |= {key: values[key] for key in (*shown, *keys, *values)}
            settings = plain(final.scenario)
            if "_target_" not in settings and settings.keys() & {"covariates", "outcome"}:
                settings = {"_target_": "bar_sim.scenarios.ComposedScenario"} | settings
            yield Scenario(labels, settings, _methods(final, settings))


def identity(scenario: Scenario, method: Method) -> str:
    """What makes a row the same row, whatever its name, seed and scores."""
    return digest([scenario.settings, method.settings, method.given])


def _methods(config: DictConfig, scenario: Settings) -> list[Method]:
    """A method's settings go on top of the shared `estimator`, unless it has a `_target_`."""
    shared, scores = plain(config.estimator), present(config.scores)
    for name, function in scores.items():
        target = function.get("_target_") if isinstance(function, dict) else function
        if not (isinstance(target, str) and str(name).isidentifier()):
            raise InputError(f"scores.{name}={function} is impossible: write NAME: module.function")
    methods: dict[str, Method] = {}
    for key, own in present(config.methods).items():
        if not isinstance(own, dict):
            raise InputError(f"methods.{key}={own} is impossible: it must hold settings")
        name, given = str(own.pop("name", key)), own.pop("given", None) or {}
        settings = own if "_target_" in own else shared | own
        if name in (method.name for method in methods.values()):
            raise InputError(f"two methods are named {name}")
        parts = [config.seed, scenario, settings, given, *([scores] if scores else [])]
        methods[key] = Method(name, _key(parts), settings, given, scores=scores)
    only = list(methods) if config.only is None else as_list(config.only)
    for key in only or [[]]:
        check_choice("only", key, methods)
    return [method for key, method in methods.items() if key in only]


def _key(parts: list[Any]) -> str:
    """Our classes take 1 and 1.0 alike. Others' may not, so there the spelling counts too."""
    text = json.dumps(exact(parts), sort_keys=True)
    spelling_may_matter = '"_items_"' in text or re.search(r"\d\.0\b", text)
    foreign = any(not target.startswith("bar_sim.") for target in targets(parts))
    return digest([*parts, text] if foreign and spelling_may_matter else parts)


def plain(node: Any) -> Any:
    return OmegaConf.to_container(node, resolve=True, throw_on_missing=True)


def present(section: DictConfig) -> Settings:
    """An experiment that builds on another drops a method or a table by setting it to null."""
    return {key: value for key, value in plain(section).items() if value is not None}


def as_list(value: Any) -> list[Any]:
    return plain(value) if isinstance(value, ListConfig) else [value]


def _or_blank(value: Any) -> Any:
    return "" if value is None else value
