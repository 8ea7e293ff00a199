"""How large a study and its files may be. Each limit is checked before the work that it bounds."""

from pathlib import Path

import yaml

from bar_sim.errors import InputError

MAX_SCENARIOS, MAX_REPLICATIONS, MAX_SHARDS, MAX_FITS = 50_000, 10**7, 100_000, 10**8
MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_VALUES = 2**20, 40, 100_000


def check_scenarios(count: int) -> None:
    if count > MAX_SCENARIOS:
        raise InputError(
            f"the study has more scenarios than the limit of {MAX_SCENARIOS:,}: vary fewer "
            "settings, or give them fewer levels"
        )


def check_yaml(path: Path) -> None:
    """Go through the file's events, which builds nothing. An alias counts as what it stands for."""
    if path.stat().st_size > MAX_YAML_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_YAML_BYTES >> 20} MB of YAML")
    # For each collection that is open: its anchor, the values before it, and its deepest level.
    opened: list[tuple[str | None, int, int]] = []
    anchors: dict[str | None, tuple[int, int]] = {}
    values = 0
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    for event in yaml.parse(path.read_text(encoding="utf-8-sig"), loader):
        depth = len(opened)
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values, depth))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, depth = opened.pop()
            anchors[anchor] = values - before + 1, depth - len(opened)
        elif isinstance(event, yaml.AliasEvent):
            if any(event.anchor == anchor for anchor, _, _ in opened):
                raise InputError(f"{path}: the alias *{event.anchor} is inside what it stands for")
            size, height = anchors.get(event.anchor, (1, 0))
            values, depth = values + size - 1, depth + height
        values += isinstance(event, yaml.NodeEvent)
        if opened:
            opened[-1] = *opened[-1][:2], max(opened[-1][2], depth)
        if depth > MAX_YAML_DEPTH:
            raise InputError(f"{path} is nested deeper than the limit of {MAX_YAML_DEPTH} levels")
        if values > MAX_YAML_VALUES:
            raise InputError(
                f"{path} holds more than the limit of {MAX_YAML_VALUES:,} values, with its aliases "
                "written out"
            )
