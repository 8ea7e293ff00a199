"""From a command line to composed configs: Hydra's grammar, with short names for settings."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import yaml
from hydra import compose, initialize_config_dir
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from bar_sim.errors import InputError, check_choice, suggest, unknown_word
from bar_sim.study.planning.catalogue import CONF, Folders, options
from bar_sim.study.planning.formulas import references
from bar_sim.study.planning.imported import fill_from_estimates
from bar_sim.study.planning.interpolations import check_interpolations
from bar_sim.study.planning.limits import MAX_SCENARIOS, MAX_YAML_DEPTH, check_scenarios, check_yaml
from bar_sim.study.planning.plan import paths_in

#: The sections in which a bare name is looked for, after the top level.
_SECTIONS = ("design", "scenario", "estimator")
#: Top-level keys that are common words, and so yield to a section's setting of the same name.
_YIELDING = ("cases", "measures")
_GROUPS = ("experiment", "scenario", "method", "cluster")


@contextmanager
def one_line_errors(config: DictConfig | None = None) -> Iterator[None]:
    """With the config, a bad interpolation is told the nearest key that there is."""
    try:
        yield
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError("a config is not valid YAML: " + " ".join(str(error).split())) from None
    except RecursionError:
        raise InputError(f"a setting is nested deeper than the limit of {MAX_YAML_DEPTH}") from None
    except (HydraException, OmegaConfBaseException) as error:
        lines = str(error).strip().splitlines() or [str(error.__cause__).splitlines()[0]]
        where = getattr(error, "full_key", None)
        message = f"{where}: {lines[0]}" if where else lines[0]
        if config is None or not (missing := re.search("key '(.*?)' not found", lines[0])):
            raise InputError(message) from None
        keys = [".".join(map(str, path)) for path, _ in paths_in(OmegaConf.to_container(config))]
        keys = [key for key in keys if not key.startswith("hydra")]
        moved = [key for key in keys if key.endswith(f".{missing[1].rpartition('.')[2]}")]
        hint = f"did you mean {moved[0]}?" if moved else suggest(missing[1], keys)
        raise unknown_word(f"${{{missing[1]}", f"{message}: {hint}") from None


def full_key(config: DictConfig, key: str, default: str | None = None) -> str:
    """`rho` is short for `scenario.rho`, or for the one key of that name inside the scenario."""
    written: Any = OmegaConf.to_container(config)
    known = {
        ".".join(map(str, path)): None
        for path, _ in paths_in({name: own for name, own in written.items() if name != "hydra"})
    }
    inside = [f"{section}.{key}" for section in _SECTIONS]
    for candidate in [*inside, key] if key in _YIELDING else [key, *inside]:
        if candidate in known:
            return candidate
    nested = [name for name in known if name.startswith("scenario.") and name.endswith(f".{key}")]
    if len(nested) > 1:
        raise unknown_word(key, f"{key} is ambiguous: write {' or '.join(nested[:4])}")
    if nested or default:
        return nested[0] if nested else str(default)
    short = [name.split(".", 1)[1] for name in known if name.startswith(_SECTIONS) and "." in name]
    near = suggest(key, [*short, *known, *(name.rpartition(".")[2] for name in short)])
    hint = near if near.endswith("?") else "to add a new one, write + before its full name"
    raise unknown_word(key, f"{key} is not a setting of this experiment: {hint}")


@dataclass(frozen=True)
class Variant:
    """One point of a sweep: its overrides in full, its config, and the swept values by full key.

    `base` is the config with the choices of groups alone, before any setting was overridden.
    """

    overrides: list[str]
    config: DictConfig
    base: DictConfig
    swept: dict[str, Any]
    #: The user's files that went into it.
    files: Sequence[Path] = ()

    def settings(self) -> Iterator[tuple[str, str]]:
        """Each override that sets, adds or deletes a value, with its full key."""
        for line in self.overrides:
            key = line.lstrip("+~").partition("=")[0]
            if key.partition("@")[0] not in _GROUPS and "/" not in key:
                yield line, key


def quoted(text: object) -> str:
    """Any text as a value in Hydra's grammar, where a backslash is special only before a quote."""
    return (
        "'" + re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + m[2].replace("'", "\\'"), str(text)) + "'"
    )


class CheckedFiles(FileConfigSource):
    """A folder of configs, each of which is held to the limits before Hydra builds it."""

    #: The files that the latest `load` has read.
    read: ClassVar[list[Path]] = []

    @staticmethod
    def scheme() -> str:
        return "checked"

    def load_config(self, config_path: str) -> ConfigResult:
        if not (path := Path(self.path, self._normalize_file_name(config_path))).is_file():
            return super().load_config(config_path)
        check_yaml(path)
        self.read.append(path)
        result = super().load_config(config_path)
        # Hydra would not see it below another comment, such as the file's name.
        if re.match(r"(#.*\n)+# @package _global_\s", path.read_text(encoding="utf-8")):
            result.header["package"] = "_global_"
        return result


def search_path(folders: Folders, scheme: str = "file") -> str:
    places = [*(f"{scheme}://{folder}" for folder in folders), f"file://{CONF}"]
    return f"hydra.searchpath=[{','.join(map(quoted, places))}]"


def load(overrides: Sequence[str], folders: Folders = (), is_final: bool = True) -> DictConfig:
    # Hydra keeps one global instance. If the caller is a Hydra application, it gets its own back.
    holder = GlobalHydra.instance()
    theirs, holder.hydra = holder.hydra, None
    CheckedFiles.read.clear()
    try:
        with one_line_errors(), initialize_config_dir(str(CONF / "root"), version_base="1.3"):
            SourcesRegistry.instance().register(CheckedFiles)
            settings = [search_path(folders, CheckedFiles.scheme()), *overrides]
            config = compose("config", settings, return_hydra_config=True)
            check_interpolations(config)
            with suppress(*[InputError] * (not is_final)):  # An override may yet mend it.
                fill_from_estimates(config, folders, overrides)
            return config
    finally:
        GlobalHydra.instance().hydra = theirs


@cache
def shipped(*choices: str) -> DictConfig:
    """The package's own config with these group choices. It is shared: copy it to change it."""
    return load(choices)


def variants(arguments: Sequence[str], folders: Folders, multirun: bool) -> list[Variant]:
    """Compose every combination of the swept values."""
    parsed = [_parse(argument) for argument in arguments]
    sweeps = [override for override in parsed if override.is_sweep_override()]
    if sweeps and not multirun:
        raise InputError(f"{sweeps[0].input_line} is a sweep: add -m, or write a list as [a,b]")
    if not any(override.key_or_group == "experiment" for override in parsed):
        raise InputError("name an experiment, as experiment=NAME; bar-sim list shows them")
    check_scenarios(math.prod(map(_n_values, sweeps)))
    bases: dict[tuple[str, ...], DictConfig] = {}
    found = []
    for choice in itertools.product(*map(_expand, parsed)):
        groups = tuple(one.input_line or "" for one in choice if _is_group(one, folders))
        if groups not in bases:
            bases[groups] = (
                load(groups, folders, len(groups) == len(choice)) if folders else shipped(*groups)
            )
        lines = [_in_full(one, bases[groups], folders) for one in choice]
        swept = {
            line.lstrip("+").partition("=")[0]: one.value()
            for line, one, original in zip(lines, choice, parsed, strict=True)
            if original.is_sweep_override()
        }
        config = bases[groups] if tuple(lines) == groups else load(lines, folders)
        files = list(dict.fromkeys(CheckedFiles.read)) if folders else []
        found.append(Variant(lines, config, bases[groups], swept, files))
    return found


def _parse(argument: str) -> Override:
    key, _, value = argument.partition("=")
    if key.lstrip("+") in ("experiment", "cluster"):  # Hydra's users are used to adding these.
        argument = argument.lstrip("+")
    if key.lstrip("+") == "output_dir" and not value.startswith(("'", '"')):
        argument = f"output_dir={quoted(value)}"  # A path may hold anything.
    try:
        return OverridesParser.create().parse_overrides([argument])[0]
    except HydraException:
        with suppress(InputError, HydraException):  # Hydra would take log(n) for its own function.
            formulas = re.split(r",(?![^()]*\))", value)
            for formula in formulas:
                references(formula.removeprefix("="))
            line = f"{key}={','.join(map(quoted, formulas))}"
            return OverridesParser.create().parse_overrides([line])[0]
        hint = (
            "put a text with unusual characters in quotes"
            if value
            else "write settings as key=value"
        )
        raise InputError(f"cannot read {argument}: {hint}") from None


def _n_values(sweep: Override) -> int:
    """Counted no further than the limit, since a range may be of any length."""
    if not sweep.is_discrete_sweep():
        raise InputError(f"{sweep.input_line} is not a list or a range of values")
    return sum(1 for _ in itertools.islice(sweep.sweep_iterator(), MAX_SCENARIOS + 1))


def _expand(override: Override) -> list[Override]:
    if not override.is_sweep_override():
        return [override]
    key = override.get_key_element()
    return [_parse(f"{key}={value}") for value in override.sweep_string_iterator()]


def _is_group(override: Override, folders: Folders) -> bool:
    group, value = override.key_or_group, override.value()
    if group in _GROUPS and isinstance(value, str):
        check_choice(group, value, options(group, folders))
        return True
    return "/" in group


def _in_full(override: Override, base: DictConfig, folders: Folders) -> str:
    line, key = override.input_line or "", override.key_or_group
    if _is_group(override, folders) or override.is_add() or key.startswith("hydra."):
        return line
    try:
        return line.removeprefix("++").replace(key, full_key(base, key), 1)
    except InputError as error:
        if override.is_force_add():
            return line[1:]
        raise InputError(f"{line}: {error}") from None
