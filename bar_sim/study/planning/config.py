"""From composed configs to a checked Plan, and the settings of how to run it."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from bar_sim.errors import InputError, check_choice, check_count
from bar_sim.study.planning import config_checks, printed
from bar_sim.study.planning.catalogue import Folders, options, own_folders
from bar_sim.study.planning.expansion import all_axes, as_list, expand, n_scenarios, plain
from bar_sim.study.planning.labels import with_short_labels
from bar_sim.study.planning.limits import MAX_FITS, check_scenarios
from bar_sim.study.planning.overrides import Variant, one_line_errors, variants
from bar_sim.study.planning.plan import Plan, Settings, digest
from bar_sim.study.planning.sources import locating

#: Settings that say where and how a study runs, and cannot change a result.
_EXECUTION = (
    *("n_jobs", "shard", "shards", "scheduler", "cluster", "slurm", "hydra"),
    *("mix_code", "restart", "retry", "time_limit"),
)
#: Settings that add to a run or take from it, and leave each result as it is.
_EXTENT = ("replications", "only", "only_cases", "method", "tables", "claims", "scores", "measures")
#: Settings that name what is run. Each pair of values has folders of its own.
_CHOICES = ("experiment", "procedure")


@dataclass(frozen=True)
class Request:
    """A plan, and how to run it. The fields that are not explained are the settings so named."""

    plan: Plan
    folder: Path
    config_folders: Folders = ()
    #: Classes and functions that have no module to be imported from, by name.
    local_objects: Mapping[str, Any] = field(default_factory=dict)
    n_jobs: int | None = None
    shards: int = 1
    #: The shards that this command is to compute.
    selected: Sequence[int] = (0,)
    scheduler: str | None = None
    mix_code: bool = False
    restart: bool = False
    retry: bool = False
    time_limit: float | None = None
    #: Whether this is a shipped experiment without overrides, which may replace results/NAME.
    standard: bool = False
    #: The settings of Hydra's launcher, if there is one, and the overrides that choose it.
    launcher: Settings | None = None
    launch_overrides: Sequence[str] = ()
    wait: bool = True
    #: The user's files that the config was read from.
    files: Sequence[Path] = ()


def requests(
    arguments: Sequence[str], config_dir: Path | None = None, multirun: bool = False
) -> list[Request]:
    """One request for each experiment named. A sweep's points become scenarios of one plan."""
    return requests_in(own_folders(config_dir), arguments, multirun)


def requests_in(
    folders: Folders,
    arguments: Sequence[str],
    multirun: bool,
    local_objects: Mapping[str, Any] | None = None,
) -> list[Request]:
    by_choice: dict[tuple[str, str], list[Variant]] = {}
    with one_line_errors():
        for variant in variants(arguments, folders, multirun):
            choice = variant.config.hydra.runtime.choices.experiment, str(variant.config.procedure)
            by_choice.setdefault(choice, []).append(variant)
    found = []
    for (name, _), group in by_choice.items():
        with locating(group[0].files, arguments), one_line_errors(group[0].config):
            found.append(_request(_plan(name, group, folders), group, folders, local_objects or {}))
    if len({request.folder for request in found}) < len(found):
        raise InputError("output_dir cannot hold several experiments: run them one by one")
    return found


def resolved_yaml(arguments: Sequence[str], folders: Folders, multirun: bool, part: str) -> str:
    """What Hydra's `--cfg` shows, for each point of a sweep; `part` is job, hydra or all.

    A value that depends on a setting in `vary` has one value for each level, and so is left as
    it is written.
    """

    def resolve(node: Any, key: Any) -> Any:
        try:
            with one_line_errors():
                value = node[key]
                if isinstance(value, DictConfig):
                    return {name: resolve(value, name) for name in value}
                return plain(value) if OmegaConf.is_config(value) else value
        except InputError:
            written: Any = OmegaConf.to_container(node)
            return written[key]

    texts = []
    for variant in variants(arguments, folders, multirun):
        keys = [k for k in variant.config if part == "all" or (k == "hydra") == (part == "hydra")]
        texts.append(OmegaConf.to_yaml({key: resolve(variant.config, key) for key in keys}))
    return "---\n".join(texts)


def _plan(name: str, group: list[Variant], folders: Folders) -> Plan:
    first, config = group[0], group[0].config
    for variant in group:
        config_checks.check_config(variant.config)
    count = sum(n_scenarios(variant.config) for variant in group)
    check_scenarios(count)
    n_methods = len(config.methods if config.only is None else as_list(config.only))
    if count * n_methods * config.replications > MAX_FITS:
        raise InputError(
            f"{count:,} scenarios of {n_methods} methods and {config.replications:,} replications "
            f"are more than the limit of {MAX_FITS:,} fits"
        )
    for key in first.swept:
        if key in config and key not in ("shard", *_CHOICES) and key not in config_checks.SECTIONS:
            raise InputError(f"{key} cannot be swept: give each value its own command")
    scenarios = with_short_labels(
        [
            scenario
            for variant in group
            for scenario in expand(
                variant.config,
                {k: v for k, v in variant.swept.items() if k not in ("shard", *_CHOICES)},
            )
        ]
    )
    for variant in {0: first, len(group) - 1: group[-1]}.values():
        config_checks.check_effects(variant)
    if config.reproduces:
        check_choice("reproduces", config.reproduces, options("experiment", folders))
    paper = config.reproduces if config.reproduces in options("experiment") else None
    tables = config_checks.checked_tables(first)
    claims = config_checks.checked_claims(first, folders)
    config_checks.check_where([*tables.values(), *claims], scenarios)
    config_checks.check_manuscript(tables, scenarios, first)
    tables = {k: printed.with_own_rows(one, scenarios, group, folders) for k, one in tables.items()}
    return Plan(
        name,
        config.description,
        config.paper,
        config.seed,
        config.replications,
        printed.marked(scenarios, paper),
        tables,
        claims,
        config.printed_replications,
        _changes(_fixed(group), config),
        config.procedure,
        config_checks.checked_measures(first),
    )


def _request(
    plan: Plan, group: list[Variant], folders: Folders, local_objects: Mapping[str, Any]
) -> Request:
    config, overrides = group[0].config, group[0].overrides
    chosen = [variant.config.shard for variant in group if variant.config.shard is not None]
    for shard in chosen:
        check_count("shard", shard, least=0, most=config.shards - 1)
    # Runs that can grow into each other share a folder.
    name = plan.name + f"-{digest(plan.changes)[:8]}" * bool(plan.changes)
    folder = Path(str(config.output_dir or Path("results", "runs", name))).expanduser()
    if folder.is_file():
        raise InputError(f"output_dir={folder} is a file")
    launcher = config.hydra.launcher
    launched = not launcher._target_.endswith("BasicLauncher")
    # What refers to Hydra's own job or folder has no value until Hydra launches.
    written: Any = OmegaConf.to_container(launcher)
    keys = [key for key, value in written.items() if "${hydra." not in str(value)]
    settings = OmegaConf.create({key: launcher[key] for key in keys})
    return Request(
        plan,
        folder,
        folders,
        _from_main(plan) | dict(local_objects),
        n_jobs=None if config.n_jobs in ("auto", -1) else config.n_jobs,
        shards=config.shards,
        selected=sorted(set(chosen)) or list(range(config.shards)),
        scheduler=config.scheduler,
        mix_code=config.mix_code,
        restart=config.restart,
        retry=config.retry,
        time_limit=config.time_limit,
        standard=not folders and all(_head(line) in (*_EXECUTION, *_CHOICES) for line in overrides),
        launcher=plain(settings) if launched else None,
        launch_overrides=[line for line in _fixed(group) if _head(line) != "shard"],
        wait=config.slurm.wait,
        files=group[0].files,
    )


def _from_main(plan: Plan) -> dict[str, Any]:
    """What the config names in the running script or notebook, as `__main__.NAME`."""
    named = (target.split(".") for s, method in plan.fits() for target in s.targets(method))
    main = vars(sys.modules["__main__"])
    return {p[1]: main[p[1]] for p in named if p[0] == "__main__" and p[1:] and p[1] in main}


def _fixed(group: list[Variant]) -> list[str]:
    return [line for line in group[0].overrides if all(line in one.overrides for one in group)]


def _head(line: str) -> str:
    """The top-level key or the config group that an override sets."""
    return line.lstrip("+~").replace("/", ".").replace("@", ".").split("=")[0].split(".")[0]


def _changes(overrides: list[str], config: DictConfig) -> list[str]:
    """The overrides that alter results, as against those that add or leave out some."""
    varied = all_axes(config)
    return sorted(
        line
        for line in overrides
        if _head(line) not in (*_EXECUTION, *_EXTENT, *_CHOICES, "output_dir")
        and line.split("=")[0] not in varied
        and not (line.startswith("~methods.") and line.count(".") == 1)
    )
