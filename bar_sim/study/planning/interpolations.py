"""The work that a config's `${...}` would take, counted before any of them is resolved.

OmegaConf resolves a reference anew each time, so a few nested lines can stand for billions.
"""

import re
from collections.abc import Iterator
from typing import Any

from omegaconf import DictConfig, OmegaConf

from bar_sim.errors import InputError
from bar_sim.study.planning.plan import paths_in

#: For one value. A hundred characters count as one reference.
MAX_REFERENCES = 10_000
#: The dots of a relative key, and the key as far as it is written out. It may follow a resolver.
_REFERENCE = re.compile(r"\$\{\s*(?:[\w.]+:\s*['\"]?)?(\.*)([^\s${}:,'\"]*)(\$)?")
_Path = tuple[str, ...]


def check_interpolations(config: DictConfig) -> None:
    written = {
        tuple(map(str, path)): value for path, value in paths_in(OmegaConf.to_container(config))
    }
    costs: dict[_Path, float] = {}

    def cost(path: _Path) -> float:
        if path not in costs:
            costs[path] = 0.0  # OmegaConf itself reports a circle.
            value = written[path]
            if isinstance(value, dict | list):
                costs[path] = sum(map(cost, _children(written, path)))
            else:
                targets = possible_targets(written, path, text := str(value))
                costs[path] = len(text) / 100 + sum(
                    1 + max(map(cost, possible), default=0) for possible in targets
                )
        return costs[path]

    for path, value in written.items():
        if isinstance(value, str) and "${" in value and cost(path) > MAX_REFERENCES:
            raise InputError(
                f"{'.'.join(path)} is beyond the limit of {MAX_REFERENCES:,} references, with each "
                "${...} in it written out: nest fewer of them"
            )


def _children(written: dict[_Path, Any], path: _Path) -> list[_Path]:
    if not path:
        return [own for own in written if len(own) == 1]
    value = written[path]
    keys = value if isinstance(value, dict) else range(len(value) * isinstance(value, list))
    return [(*path, str(key)) for key in keys]


def possible_targets(written: dict[_Path, Any], path: _Path, text: str) -> Iterator[list[_Path]]:
    """For each reference in a value, what it may stand for: a key can hold a reference too."""
    for dots, key, is_unfinished in _REFERENCE.findall(text):
        *steps, last = re.split(r"[.\[]", key.replace("]", ""))
        found = path[: -len(dots)] if dots else ()
        for step in steps if is_unfinished else (*steps, last):
            if (*found, step) not in written:
                # The key goes on inside what another reference stands for, or it is wrong.
                yield [found] if found and isinstance(written[found], str) else []
                break
            found = (*found, step)
        else:
            inside = is_unfinished and (not found or isinstance(written[found], dict | list))
            yield _children(written, found) if inside else [found]
