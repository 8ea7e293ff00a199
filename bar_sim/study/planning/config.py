"""From composed configs to a checked Plan, and the settings of how to run it."""

import copy
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, ListConfig, OmegaConf

from bar_sim.errors import InputError, check_choice, check_count, check_flag, suggest
from bar_sim.study.planning.overrides import Variant, full_key, one_line_errors, shipped, variants
from bar_sim.study.planning.plan import Method, Plan, Scenario, Settings, digest

#: Settings that say where and how a study runs, and cannot change a result.
_EXECUTION = (
    "n_jobs",
    "shard",
    "shards",
    "scheduler",
    "cluster",
    "slurm",
    "hydra",
    "mix_code",
    "restart",
)
#: Settings that add to a run or take from it, and leave each result as it is.
_EXTENT = ("replications", "only", "method", "tables", "claims", "scores")
#: Settings that name what is run. Each pair of values has folders of its own.
_CHOICES = ("experiment", "procedure")


@dataclass(frozen=True)
class Request:
    """A plan, and how to run it.

    `shards` is their number, and `selected` those that this command is to compute. `standard`
    says that nothing overrides the experiment, so its results may replace the committed ones.
    `launch` holds the overrides for Hydra's launcher, if there is one.
    """

    plan: Plan
    folder: Path
    config_dir: Path | None
    n_jobs: int | None
    shards: int
    selected: list[int]
    scheduler: str | None
    mix_code: bool
    restart: bool
    standard: bool
    launch: list[str] | None


def requests(
    arguments: Sequence[str], config_dir: Path | None = None, multirun: bool = False
) -> list[Request]:
    """One request for each experiment named. A sweep's points become scenarios of one plan."""
    if config_dir is not None:
        if not config_dir.is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder")
        config_dir = config_dir.resolve()
    by_choice: dict[tuple[str, str], list[Variant]] = {}
    for variant in variants(arguments, config_dir, multirun):
        choice = variant.config.hydra.runtime.choices.experiment, str(variant.config.procedure)
        by_choice.setdefault(choice, []).append(variant)
    with one_line_errors():
        found = [_request(name, group, config_dir) for (name, _), group in by_choice.items()]
    if len({request.folder for request in found}) < len(found):
        raise InputError("output_dir cannot hold several experiments: run them one by one")
    return found


def _request(name: str, group: list[Variant], config_dir: Path | None) -> Request:
    first = group[0]
    config = first.config
    _check(config)
    if config.procedure and "${procedure}" not in OmegaConf.to_yaml(config):
        raise InputError(f"procedure={config.procedure} has no effect: {name} has one reading only")
    for key in first.swept:
        if (
            key in config
            and key not in ("shard", *_CHOICES)
            and not isinstance(config[key], DictConfig)
        ):
            raise InputError(f"{key} cannot be swept: give each value its own command")
    scenarios = {s.name: s for variant in group for s in _scenarios(variant.config, variant.swept)}
    printed = _printed(config.reproduces) if config.reproduces else {}
    fixed = [line for line in first.overrides if all(line in other.overrides for other in group)]
    changes = _changes(fixed, config)
    plan = Plan(
        name,
        config.description,
        config.paper,
        config.seed,
        config.replications,
        [_marked(scenario, printed) for scenario in scenarios.values()],
        _present(config.tables),
        _plain(config.claims),
        config.printed_replications,
        changes,
        config.procedure,
    )

    chosen = [variant.config.shard for variant in group if variant.config.shard is not None]
    for shard in chosen:
        check_count("shard", shard, least=0, most=config.shards - 1)
    # Runs that can grow into each other share a folder.
    default = Path("results", "runs", plan.name + f"-{digest(changes)[:8]}" * bool(changes))
    overridden = any(_head(line) not in (*_EXECUTION, *_CHOICES) for line in first.overrides)
    launched = not config.hydra.launcher._target_.endswith("BasicLauncher")
    return Request(
        plan,
        Path(str(config.output_dir or default)).expanduser(),
        config_dir,
        None if config.n_jobs in ("auto", -1) else config.n_jobs,
        config.shards,
        sorted(set(chosen)) or list(range(config.shards)),
        config.scheduler,
        config.mix_code,
        config.restart,
        standard=not overridden and config_dir is None,
        launch=[line for line in fixed if _head(line) != "shard"] if launched else None,
    )


def _check(config: DictConfig) -> None:
    defaults = shipped()
    if "experiment" in config:
        raise InputError("an experiment's first line must be # @package _global_")
    for key in config:
        if key not in defaults:
            raise InputError(f"{key!s} is not a setting: {suggest(key, defaults)}")
    if config.procedure is not None:
        check_choice("procedure", config.procedure, ("computed", "described"))
    for key in (
        "design",
        "scenario",
        "estimator",
        "methods",
        "scores",
        "tables",
        "claims",
        "slurm",
    ):
        if type(config[key]) is not type(defaults[key]):
            kind = "a list" if key == "claims" else "a mapping"
            raise InputError(f"{key}={config[key]} is impossible: it must be {kind}")
    for key in ("scenario", "methods"):
        if not config[key]:
            raise InputError(f"the experiment has no {key}")
    check_count("replications", config.replications)
    check_count("seed", config.seed, least=0)
    check_count("shards", config.shards)
    check_flag("mix_code", config.mix_code)
    check_flag("restart", config.restart)
    if config.n_jobs not in ("auto", -1):
        check_count("n_jobs", config.n_jobs)
    for key in ("minutes", "memory_gb", "cpus"):
        check_count(f"slurm.{key}", config.slurm[key])


def _head(line: str) -> str:
    """The top-level key or the config group that an override sets."""
    return line.lstrip("+~").replace("/", ".").replace("@", ".").split("=")[0].split(".")[0]


def _changes(overrides: list[str], config: DictConfig) -> list[str]:
    """The overrides that alter results, as against those that add or leave out some."""
    axes = {full_key(config, axis) for axis in _as_list(config.vary)}
    return sorted(
        line
        for line in overrides
        if _head(line) not in (*_EXECUTION, *_EXTENT, *_CHOICES, "output_dir")
        and line.split("=")[0] not in axes
        and not (line.startswith("~methods.") and line.count(".") == 1)
    )


def _scenarios(config: DictConfig, swept: Settings) -> Iterator[Scenario]:
    """One for each combination of the levels of the settings in `vary`."""
    config = copy.deepcopy(config)
    axes = [full_key(config, axis) for axis in _as_list(config.vary)]
    levels = [_as_list(OmegaConf.select(config, axis)) for axis in axes]
    if not all(levels):
        raise InputError(f"{axes[levels.index([])]}=[] leaves nothing to run")
    extra = {key: value for key, value in swept.items() if key not in ("shard", *_CHOICES)}
    for point in itertools.product(*levels):
        for axis, level in zip(axes, point, strict=True):
            OmegaConf.update(config, axis, level, merge=False)
        values = dict(zip(axes, point, strict=True)) | extra
        labels = {key.split(".")[-1]: _label(value) for key, value in values.items()}
        settings = _plain(config.scenario)
        yield Scenario(labels, settings, _methods(config, settings))


def _methods(config: DictConfig, scenario: Settings) -> list[Method]:
    """A method's settings go on top of the shared `estimator`, unless it has a `_target_`."""
    shared, scores = _plain(config.estimator), _present(config.scores)
    methods: dict[str, Method] = {}
    for key, own in _present(config.methods).items():
        if not isinstance(own, dict):
            raise InputError(f"methods.{key}={own} is impossible: it must hold settings")
        name, given = str(own.pop("name", key)), own.pop("given", None) or {}
        settings = own if "_target_" in own else shared | own
        if name in (method.name for method in methods.values()):
            raise InputError(f"two methods are named {name}")
        identity = [config.seed, scenario, settings, given, *([scores] if scores else [])]
        methods[key] = Method(name, digest(identity), settings, given, scores=scores)
    only = list(methods) if config.only is None else _as_list(config.only)
    for key in only or [[]]:
        check_choice("only", key, methods)
    return [method for key, method in methods.items() if key in only]


@cache
def _printed(experiment: str) -> dict[str, Settings]:
    """The paper's labels for each of its pairs of scenario and method."""
    return {
        _identity(scenario, method): scenario.labels | {"method": method.name}
        for scenario in _scenarios(shipped(f"experiment={experiment}"), {})
        for method in scenario.methods
    }


def _identity(scenario: Scenario, method: Method) -> str:
    return digest([scenario.settings, method.settings, method.given])


def _marked(scenario: Scenario, printed: dict[str, Settings]) -> Scenario:
    methods = [replace(m, printed_as=printed.get(_identity(scenario, m))) for m in scenario.methods]
    return replace(scenario, methods=methods)


def _plain(node: Any) -> Any:
    return OmegaConf.to_container(node, resolve=True, throw_on_missing=True)


def _present(section: DictConfig) -> Settings:
    """An experiment that builds on another drops a method or a table by setting it to null."""
    return {key: value for key, value in _plain(section).items() if value is not None}


def _as_list(value: Any) -> list[Any]:
    return _plain(value) if isinstance(value, ListConfig) else [value]


def _label(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else str(value)
