"""From a composed config to its scenarios, each with its methods."""

import copy
import itertools
import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from omegaconf import DictConfig, ListConfig, OmegaConf

from bar_sim.errors import InputError, check_choice
from bar_sim.study.planning.cases import Case, all_cases, chosen_cases
from bar_sim.study.planning.overrides import full_key
from bar_sim.study.planning.plan import Method, Scenario, Settings, digest, exact, targets

#: The columns that stand beside the labels in the tables that we write.
_RESERVED = ("method", "metric", "value", "mcse", "n_ok", "n_failed", "replication", "status")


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
        yield case, own


def _case_labels(config: DictConfig) -> list[str]:
    """What the cases set. Beside their names, only single values are shown."""
    cases, found = all_cases(config), dict[str, bool]()
    for key, value in (pair for case in cases for pair in case.settings.items()):
        found[key] = found.get(key, True) and not (cases[0].name and isinstance(value, list | dict))
    return [key for key, is_shown in found.items() if is_shown]


def expand(config: DictConfig, swept: Settings | None = None) -> Iterator[Scenario]:
    """One scenario for each case and each combination of the levels in `vary`.

    They are labelled by full keys.
    """
    shown = _case_labels(config)
    for case, own in _by_case(config):
        keys, levels = axes(own), _levels(own)
        if not all(levels):
            raise InputError(f"{keys[levels.index([])]}=[] leaves nothing to run")
        for point in itertools.product(*levels):
            for key, level in zip(keys, point, strict=True):
                OmegaConf.update(own, key, level, merge=False)
            values = (swept or {}) | dict(zip(keys, point, strict=True))
            values |= {
                key: _or_blank(OmegaConf.select(own, key)) for key in shown if key not in keys
            }
            labels = {"case": case.name} if case.name else {}
            labels |= {key: _label(values[key]) for key in (*shown, *keys, *values)}
            settings = plain(own.scenario)
            if "_target_" not in settings and settings.keys() & {"covariates", "outcome"}:
                settings = {"_target_": "bar_sim.scenarios.ComposedScenario"} | settings
            yield Scenario(labels, settings, _methods(own, settings))


def with_short_labels(scenarios: Sequence[Scenario]) -> list[Scenario]:
    """Cut each label's key to the shortest ending that cannot be taken for something else."""
    keys = list(dict.fromkeys(key for scenario in scenarios for key in scenario.labels))

    def ambiguous(name: str, key: str) -> bool:
        hides_a_setting = key != f"scenario.{name}" and any(
            name in one.settings and _label(one.settings[name]) != one.labels.get(key)
            for one in scenarios
        )
        shared = any(other != key and f".{other}".endswith(f".{name}") for other in keys)
        return name in _RESERVED or hides_a_setting or shared

    def shortest(key: str) -> str:
        parts = key.split(".")
        endings = (".".join(parts[k:]) for k in range(len(parts) - 1, 0, -1))
        return next((name for name in endings if not ambiguous(name, key)), key)

    names = {key: shortest(key) for key in keys}
    short = [replace(s, labels={names[k]: v for k, v in s.labels.items()}) for s in scenarios]
    return list({scenario.name: scenario for scenario in short}.values())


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


def _label(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else str(value)
