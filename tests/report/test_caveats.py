"""The footnotes of the papers' tables, and the index of the committed results."""

import re
from collections import Counter

import pandas as pd
import pytest

from bar_sim.study.planning.config import requests
from bar_sim.study.planning.printed import printed_table
from bar_sim.study.report.caveats import OVERRIDDEN, caveats, footnotes, is_chosen_on
from bar_sim.study.report.misses import miss_tables
from tests.helpers import ROOT


def notes_of(table, *settings):
    plan = requests(settings)[0].plan
    return footnotes(plan, plan.tables[table])


def test_each_reading_has_its_own_footnotes():
    computed, described, authors = (
        " ".join(notes_of("table7", *settings.split()))
        for settings in (
            "experiment=chan2024_table7",
            "experiment=chan2024_table7 procedure=described",
            "experiment=chan2024_table7_authors",
        )
    )
    assert "censors 33%" in computed and "our own search" not in computed
    assert "censors 33%" not in described and "our own search" in described
    assert authors == computed


def test_footnotes_do_not_claim_to_describe_an_overridden_study():
    plain = notes_of("table1", "experiment=sun2022_table1")
    assert notes_of("table1", "experiment=sun2022_table1", "rho=0.5") == [OVERRIDDEN, *plain]


def test_every_filter_names_printed_cells():
    filters = [
        *caveats()["chosen_on"],
        *(f for group in caveats()["misses"] for f in group["cells"]),
    ]
    for one in filters:
        levels = {key: v if isinstance(v, list) else [v] for key, v in one.items()}
        names = levels.pop("table", None) or caveats()["settings"][-1]["tables"] + ["du2021_table1"]
        printed = pd.concat(map(printed_table, names))
        assert any(metric in printed for metric in levels.pop("metric", ["method"])), one
        assert all(set(map(str, v)) <= set(printed[key]) for key, v in levels.items()), one


def test_a_far_cell_is_listed_once_whether_it_differs_or_is_undecided():
    cells = pd.DataFrame(
        {
            "table": ["sun2022_table1", "sun2022_table1", "chan2024_table10", "du2021_table1"],
            "method": ["ALASSO", "BAR", "BAR", "BAR"],
            "metric": ["fp", "fp", "gamma_sd", "tp"],
            "z": [5.0, 1.0, -10.0, 4.0],
            "verdict": ["differs", "agrees", "undecided", "differs"],
        }
    ).assign(published=1.0, value=2.0)
    assert [table.title for table in miss_tables(cells)] == [
        "Sun's adaptive lasso: 1 cell",
        "Standard deviations: 1 cell",
        "Other cells: 1 cell",
    ]
    assert is_chosen_on(cells).tolist() == [True, False, False, False]


@pytest.mark.parametrize(
    ("paper", "numbers"),
    [
        ("sun2022", range(1, 5)),
        ("du2021", range(1, 6)),
        ("chan2024", [*range(1, 5), *range(6, 11)]),
    ],
)
def test_the_index_links_to_each_printed_table(paper, numbers):
    index = (ROOT / "results/README.md").read_text(encoding="utf-8")
    for number in numbers:
        link = re.search(rf"\(({paper}_table\d+/table{number}\.md)\)", index)
        assert link and (ROOT / "results" / link[1]).exists(), number


def test_no_two_committed_tables_have_one_title():
    titles = Counter(
        path.read_text(encoding="utf-8").partition("\n")[0] for path in ROOT.glob("results/*/*.md")
    )
    assert len(titles) > 50 and [title for title, count in titles.items() if count > 1] == []
