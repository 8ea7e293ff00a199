from dataclasses import replace
from itertools import pairwise

import pytest

from bar_sim.study.execution.store import Store
from bar_sim.study.findings.results import Results
from bar_sim.study.report.cells import explained_heading
from bar_sim.study.report.facets import faceted
from bar_sim.study.report.figures import MOST_COEFFICIENTS, against_print, selection_frequency
from tests.helpers import ROOT

pytestmark = pytest.mark.slow


def committed(name):
    return Results.open(Store(ROOT / "results" / name))


def overlapping_ticks(figure):
    figure.draw_without_rendering()
    for panel in figure.axes:
        labels = sorted(panel.get_xticklabels(), key=lambda label: label.get_position()[0])
        for left, right in pairwise(labels):
            if left.get_window_extent().x1 > right.get_window_extent().x0:
                yield left.get_text(), right.get_text()


@pytest.mark.parametrize("name", ["sun2022_table2", "beyond_screening", "daibreheny2024_table1"])
def test_the_numbers_of_many_coefficients_stay_apart(name):
    assert not list(overlapping_ticks(selection_frequency(committed(name))))


@pytest.mark.parametrize(
    ("name", "against"), [("sun2022_theorem1", "n"), ("sun2022_theorem2", "one_less_rho")]
)
def test_levels_that_grow_by_a_factor_stay_apart(name, against):
    assert not list(overlapping_ticks(faceted(committed(name), "table1", against)))


def test_a_method_that_never_selects_keeps_its_row():
    run = committed("beyond_stability")
    its_rows = run.selection.query("method == 'BAR by EBIC'").index
    run = replace(run, selection=run.selection.drop(its_rows))
    for panel in selection_frequency(run).axes[:-1]:
        assert "BAR by EBIC" in [label.get_text() for label in panel.get_yticklabels()]


def test_many_signals_leave_room_for_the_false_positives():
    widest = selection_frequency(committed("daibreheny2024_table1")).axes[-2]
    numbers = [label.get_text() for label in widest.get_xticklabels()]
    assert len(numbers) == MOST_COEFFICIENTS
    assert sum(number.isdigit() for number in numbers) == MOST_COEFFICIENTS - 20


def test_a_figure_takes_a_tables_own_words_for_its_columns():
    run = committed("fanli2001_table5")
    run.plan.tables["table5"]["labels"] = {"rme_median_percent": "Relative error"}
    assert against_print([run]).axes[0].get_title() == "Relative error"
    assert explained_heading([run], "rme_median_percent") == "Relative error"
    assert explained_heading([run], "fn") == "False negatives"
