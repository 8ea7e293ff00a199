"""What a reader must know of the four papers' tables, from conf/caveats.yaml."""

from functools import cache
from typing import Any

import pandas as pd
import yaml

from bar_sim.study.findings.comparison import label_text
from bar_sim.study.planning.catalogue import CONF
from bar_sim.study.planning.plan import Plan, Settings

OVERRIDDEN = "The notes below describe the study without its overrides."


@cache
def caveats() -> Any:
    return yaml.safe_load((CONF / "caveats.yaml").read_text(encoding="utf-8"))


def reading_of(plan: Plan, spec: Settings) -> str | None:
    """For a table of the four papers. A side study, or another paper's table, has none."""
    if not spec.get("published") or "rows" in spec:
        return None
    return plan.procedure or ("computed" if spec.get("same_data") else None)


def footnotes(plan: Plan, spec: Settings) -> list[str]:
    if not (reading := reading_of(plan, spec)):
        return []
    notes = [
        one["text"]
        for one in caveats()["settings"]
        if spec["published"] in one["tables"] and one.get("reading", reading) == reading
    ]
    return [OVERRIDDEN, *notes] if notes and plan.changes else notes


def is_chosen_on(cells: pd.DataFrame) -> pd.Series:
    """Whether each cell was looked at to choose a setting."""
    return is_named(cells, caveats()["chosen_on"])


def is_named(cells: pd.DataFrame, filters: list[Settings]) -> pd.Series:
    """Whether any of the filters names each cell."""
    found = pd.Series(False, cells.index)
    for one in filters:
        meets = pd.Series(True, cells.index)
        for key, levels in one.items():
            texts = list(map(label_text, levels if isinstance(levels, list) else [levels]))
            meets &= cells[key].map(label_text).isin(texts) if key in cells else False
        found |= meets
    return found
