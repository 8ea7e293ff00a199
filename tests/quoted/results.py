"""The committed results, and the pages that quote them."""

import json
from functools import cache

import pandas as pd

from bar_sim._util.spreadsheet import from_csv
from tests.helpers import ROOT


@cache
def frame(study, name="summary"):
    return from_csv(ROOT / "results" / study / f"{name}.csv")


def rows(study, name="summary", **labels):
    """A label may be one value, or a list of them. The rows keep the order of the file."""
    found = frame(study, name)
    for label, wanted in labels.items():
        found = found[found[label].isin(wanted if isinstance(wanted, list) else [wanted])]
    assert len(found), (study, labels)
    return found


def values(study, method, metric, **labels):
    return rows(study, method=method, metric=metric, **labels)["value"].to_numpy()


def value(study, method, metric, **labels):
    return values(study, method, metric, **labels).item()


def printed(study, method, metric, **labels):
    return rows(study, "comparison", method=method, metric=metric, **labels)["published"].item()


def table(analysis, name):
    """The cells of a table that a script wrote, as text. A blank label repeats the one above."""
    saved = json.loads((ROOT / "results" / analysis / f"{name}.json").read_text(encoding="utf-8"))
    cells = pd.DataFrame([row["cells"] for row in saved["rows"]], columns=saved["header"])
    labels = cells.columns[: saved["n_labels"]]
    return cells.assign(**cells[labels].replace("", None).ffill())


def span(found, form):
    return f"{min(found):{form}} to {max(found):{form}}"


def assert_quotes(page, *passages):
    text = " ".join((ROOT / "docs" / page).read_text(encoding="utf-8").split())
    text = text.replace("−", "-").replace("**", "")
    absent = [passage for passage in passages if passage not in text]
    assert not absent, f"by results/, docs/{page} should say: {absent}"
