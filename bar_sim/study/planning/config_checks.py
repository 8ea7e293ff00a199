"""What is refused in a config, before any work."""

import copy
import json
import re
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from bar_sim.errors import (
    MAX_JOBS,
    InputError,
    check_choice,
    check_count,
    check_flag,
    check_number,
    suggest,
    unknown_word,
)
from bar_sim.study.planning.cases import chosen_cases
from bar_sim.study.planning.catalogue import PUBLISHED, Folders, method_names
from bar_sim.study.planning.expansion import expand, plain, present
from bar_sim.study.planning.formulas import references
from bar_sim.study.planning.limits import MAX_REPLICATIONS, MAX_SHARDS
from bar_sim.study.planning.manuscript import check_styles
from bar_sim.study.planning.overrides import Variant, shipped
from bar_sim.study.planning.plan import Scenario, Settings, paths_in

SECTIONS = (
    "design",
    "scenario",
    "estimator",
    "methods",
    "scores",
    "tables",
    "claims",
    "slurm",
    "measures",
)
_ABSENT = object()


def check_config(config: DictConfig) -> None:
    defaults = shipped()
    if "experiment" in config:
        raise InputError("an experiment's first line must be # @package _global_")
    for key in config:
        if key not in defaults:
            raise unknown_word(key, f"{key!s} is not a setting: {suggest(key, defaults)}")
    if config.procedure is not None:
        check_choice("procedure", config.procedure, ("computed", "described"))
        if "${procedure}" not in OmegaConf.to_yaml(config):
            raise InputError(
                f"procedure={config.procedure} has no effect: this experiment has one reading"
            )
    for key in SECTIONS:
        if type(config[key]) is not type(defaults[key]):
            kind = "a list" if key == "claims" else "a mapping"
            raise InputError(f"{key}={config[key]} is impossible: it must be {kind}")
    for key in ("scenario", "methods"):
        if not config[key]:
            raise InputError(f"the experiment has no {key}")
    check_count("replications", config.replications, most=MAX_REPLICATIONS)
    check_count("seed", config.seed, least=0)
    check_count("shards", config.shards, most=MAX_SHARDS)
    if config.printed_replications is not None:
        check_count("printed_replications", config.printed_replications)
    for key in ("mix_code", "restart", "retry"):
        check_flag(key, config[key])
    if config.time_limit is not None:
        check_number("time_limit", config.time_limit, low=0)
    if config.n_jobs not in ("auto", -1):
        check_count("n_jobs", config.n_jobs, most=MAX_JOBS)
    for key in config.slurm:
        check_choice("slurm: key", key, defaults.slurm)
    for key in ("minutes", "memory_gb", "cpus"):
        check_count(f"slurm.{key}", config.slurm[key])
    check_flag("slurm.wait", config.slurm.wait)
    if config.hydra.launcher._target_.endswith("SlurmLauncher"):
        _check_slurm_launcher(config.hydra.launcher)


def _check_slurm_launcher(launcher: DictConfig) -> None:
    """The jobs are submitted by us, and not by submitit, whose settings they take."""
    for key in ("nodes", "tasks_per_node"):
        if launcher[key] != 1:
            raise InputError(
                f"hydra.launcher.{key}={launcher[key]} is impossible: a shard is one task on one "
                "node. For more of them, raise shards"
            )
    check_count("hydra.launcher.max_num_timeout", launcher.max_num_timeout, least=0)
    written: Any = OmegaConf.to_container(launcher)
    if not written["submitit_folder"].startswith("${hydra.sweep.dir}"):
        raise InputError("hydra.launcher.submitit_folder has no effect: logs are in output_dir")
    for key in written.keys() - shipped("cluster=slurm").hydra.launcher.keys():
        raise InputError(
            f"hydra.launcher.{key} has no effect: give an option of sbatch under "
            "hydra.launcher.additional_parameters"
        )


def check_effects(variant: Variant) -> None:
    """Refuse an override that changes a value, and yet could change nothing in the run."""
    config, launcher = variant.config, variant.config.hydra.launcher._target_
    for line, key in variant.settings():
        section = key.partition(".")[0]
        if key.startswith(("hydra.run.", "hydra.sweep.")):
            raise InputError(f"{line} has no effect: a run's folder is output_dir")
        if section == "slurm" and not launcher.endswith("SlurmLauncher"):
            raise InputError(f"{line} has no effect without cluster=slurm")
        if all(key in case.settings for case in chosen_cases(config)):
            raise InputError(f"{line} has no effect: each case sets it. Choose with only_cases")
        if section in ("design", "estimator") and _is_idle(config, variant.base, key):
            reason = {
                "design": "nothing refers to it",
                "estimator": "every method has a value or a _target_ of its own",
            }
            raise InputError(f"{line} has no effect: {reason[section]}")
    if config.scheduler and not launcher.endswith("BasicLauncher"):
        raise InputError("scheduler has no effect beside a launcher: choose Dask or the launcher")


def _is_idle(config: DictConfig, base: DictConfig, key: str) -> bool:
    """Whether the study would be the same with this key as it was before the overrides."""
    undone = copy.deepcopy(config)
    try:
        before = OmegaConf.select(base, key, default=_ABSENT)
        if before == OmegaConf.select(config, key, default=_ABSENT):
            return False
        parent, _, name = key.rpartition(".")
        with open_dict(undone):
            if before is _ABSENT:
                del OmegaConf.select(undone, parent)[name]
            else:
                OmegaConf.update(undone, key, before, merge=False)
        return _content(undone) == _content(copy.deepcopy(config))
    except (InputError, OmegaConfBaseException):  # The study cannot even be laid out without it.
        return False


def _content(config: DictConfig) -> str:
    config.only = config.only_cases = None
    scenarios = [
        [s.name, s.settings, [[m.name, m.settings, m.given, m.scores] for m in s.methods]]
        for s in expand(config)
    ]
    rest = [config[key] for key in config if key not in (*SECTIONS[:5], "cases", "hydra")]
    return json.dumps([scenarios, [plain(v) if OmegaConf.is_config(v) else v for v in rest]])


def checked_tables(variant: Variant) -> Settings:
    tables = present(variant.config.tables)
    for name, table in tables.items():
        if not (str(name).startswith("table") and name.isidentifier()):
            raise InputError(f"tables.{name}: a table's name starts with 'table', as table1")
        optional = ["title", "note", "where", "figure", "published", "printed_names", "brackets"]
        optional += ["counted", "same_data", "printed_replications", "manuscript", "labels"]
        _check_keys(f"tables.{name}", table, ["columns"], optional)
        if not isinstance(table["columns"], list):
            raise InputError(f"tables.{name}.columns must be a list, as [mse, fp]")
        try:
            _check_table_settings(
                table, variant, "published" in (variant.base.tables.get(name) or ())
            )
        except InputError as error:
            raise error.prefixed(f"tables.{name}: ") from None
    return tables


def _check_table_settings(table: Settings, variant: Variant, was_published: bool) -> None:
    """Those about the printed table. None may be idle, unless an override has made it so."""
    columns = list(map(str, table["columns"]))
    for key in ("brackets", "counted", "same_data", "printed_replications"):
        if table.get(key) is not None and not (table.get("published") or was_published):
            raise unknown_word(key, f"{key} has no effect without published")
    for key in table.keys() & {"counted", "same_data"}:
        check_flag(key, table[key])
    if table.get("printed_replications") is not None:
        check_count("printed_replications", table["printed_replications"])
    if table.get("brackets") and (PUBLISHED / f"{table['published']}.csv").exists():
        raise unknown_word("brackets", f"brackets has no effect: {table['published']} has none")
    # An override may have left out a column or a method that the file as written names.
    written = [OmegaConf.to_container(config) for config in (variant.base, variant.config)]
    words = {*columns, "case", "method", "note"}
    for path, value in (pair for config in written for pair in paths_in(config)):
        if path[0] != "hydra" and not {"printed_names", "brackets"} & set(path):
            words |= {str(path[-1]), *[value] * isinstance(value, str)}
    for key in ("brackets", "printed_names"):
        if key == "printed_names" and not isinstance(table.get(key, {}), dict):
            raise InputError("printed_names must be a mapping, as {mse: MSE}")
        for name in map(str, table[key] if isinstance(table.get(key), dict) else ()):
            stem = re.sub(r"_(sd|mad)(_percent)?$", "", name.rpartition(".")[2])
            if name not in words and not any(
                word.startswith(stem) for word in words if stem != name
            ):
                hint = suggest(name, [*columns, *sorted(words)])
                raise unknown_word(name, f"{key} names {name}, which the study lacks: {hint}")


def checked_claims(variant: Variant, folders: Folders) -> list[Settings]:
    """The claims, with each method under its name. One that was dropped is passed over later."""
    names = {
        str(key): str((own or {}).get("name", key)) for key, own in variant.config.methods.items()
    }
    known = {*names, *names.values(), *map(str, variant.base.methods)}
    claims = plain(variant.config.claims)
    for claim in claims:
        _check_keys(
            "a claim",
            claim,
            ["text", "metric", "expect", "methods"],
            ["rivals", "value", "margin", "where"],
        )
        if "value" in claim:
            check_number("a claim's value", claim["value"])
        elif "rivals" not in claim:
            raise InputError("a claim needs rivals, or a value")
        claim.setdefault("rivals", [])
        check_choice("expect", claim["expect"], ("higher", "lower", "same"))
        if "margin" in claim and claim["expect"] != "same":
            raise unknown_word("margin", "a claim's margin has no effect unless it expects same")
        for side in ("methods", "rivals"):
            given = claim[side] if isinstance(claim[side], list) else [claim[side]]
            for name in map(str, given):
                if name not in known and name not in method_names(folders):
                    hint = suggest(name, names.values())
                    raise unknown_word(name, f"a claim names {name}, which is no method: {hint}")
            claim[side] = [n if n in names.values() else names.get(n, n) for n in map(str, given)]
    return claims


def checked_measures(variant: Variant) -> dict[str, str]:
    measures = {
        str(name): str(formula) for name, formula in present(variant.config.measures).items()
    }
    sections = (config.methods.items() for config in (variant.base, variant.config))
    methods = {str((own or {}).get("name", key)) for section in sections for key, own in section}
    needs = {}
    for name, formula in measures.items():
        if not name.isidentifier():
            raise unknown_word(name, f"measures.{name}: a name has letters, digits and underscores")
        try:
            found = list(references(formula))
            for method in filter(None, (method for _, method in found)):
                check_choice("method", method, sorted(methods))
        except InputError as error:
            raise unknown_word(formula, f"measures.{name}: {error}") from None
        needs[name] = {other for other, _ in found}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        raise InputError(f"measures.{error.args[1][0]} is defined by itself") from None
    return measures


def check_where(parts: Sequence[Settings], scenarios: Sequence[Scenario]) -> None:
    """That of a table or a claim. An override may leave it no scenario, which is no mistake."""
    keys = list(dict.fromkeys(key for scenario in scenarios for key in scenario.all_parameters))
    for part in parts:
        _check_keys("where", part.get("where") or {}, [], keys)
        if isinstance(part.get("figure"), str):
            check_choice("figure", part["figure"], [*keys, "nested-loop"])


def check_manuscript(tables: Settings, scenarios: Sequence[Scenario], variant: Variant) -> None:
    keys = list(dict.fromkeys(key for scenario in scenarios for key in scenario.all_parameters))
    sections = (config.methods.items() for config in (variant.base, variant.config))
    methods = [str((own or {}).get("name", key)) for section in sections for key, own in section]
    for name, table in tables.items():
        try:
            check_styles(table, keys, dict.fromkeys(methods))
        except InputError as error:
            raise error.prefixed(f"tables.{name}: ") from None


def _check_keys(what: str, settings: Any, required: list[str], optional: list[str]) -> None:
    if not isinstance(settings, dict):
        raise InputError(f"{what} must be a mapping, not {settings}")
    for key in settings:
        check_choice(f"{what}: key", key, required + optional)
    for key in required:
        if key not in settings:
            raise InputError(f"{what} needs {key}")
