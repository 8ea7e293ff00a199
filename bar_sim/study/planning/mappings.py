"""A study given as a dictionary, in which classes and functions may stand for their names."""

import inspect
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from bar_sim.errors import InputError
from bar_sim.study.planning.limits import MAX_YAML_DEPTH


def write_experiment(study: Mapping[str, Any], folder: Path) -> tuple[str, dict[str, Any]]:
    """Write the YAML that it stands for. Return the experiment's name, and its local objects.

    Those are the classes and functions that another process could not import, such as a
    notebook's. The YAML names them `__main__.NAME`.
    """
    settings, local = dict(study), dict[str, Any]()
    name = settings.pop("name", "study")
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"name={name} is impossible: use letters, digits and underscores")

    def as_plain(value: Any, path: tuple[Any, ...]) -> Any:
        if len(path) > MAX_YAML_DEPTH:
            raise InputError(
                f"{path[0]} is nested deeper than the limit of {MAX_YAML_DEPTH} levels"
            )
        if inspect.isclass(value) or inspect.isroutine(value):
            named = _name_of(value, local)
            by_name = path[-1] == "_target_" or path[0] == "scores"
            return named if by_name else {"_target_": "hydra.utils.get_object", "path": named}
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {as_plain(k, path): as_plain(item, (*path, k)) for k, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [as_plain(item, (*path, k)) for k, item in enumerate(value)]
        if value is None or type(value) in (bool, int, float, str):
            return value
        if isinstance(value, Path):
            return str(value)
        kind = type(value).__name__
        raise InputError(
            f"{'.'.join(map(str, path))} is an instance of {kind}, which cannot be recorded: give "
            f'its class and its arguments, as {{"_target_": {kind}, ...}}'
        )

    text = yaml.safe_dump(as_plain(settings, ()), sort_keys=False)
    (folder / "experiment").mkdir()
    (folder / "experiment" / f"{name}.yaml").write_text(f"# @package _global_\n{text}", "utf-8")
    return name, local


def _name_of(thing: Any, local: dict[str, Any]) -> str:
    module, name = getattr(thing, "__module__", None) or "__main__", thing.__name__
    if module != "__main__" and getattr(sys.modules.get(module), name, None) is thing:
        package = module.partition("._")[0]  # Libraries move their private modules freely.
        public = getattr(sys.modules.get(package), name, None) is thing
        return f"{package if public else module}.{name}"
    name = name.strip("<>")
    while local.setdefault(name, thing) is not thing:
        name += "_"
    return f"__main__.{name}"
