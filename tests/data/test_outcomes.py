import numpy as np
import pandas as pd
import pytest

from bar_sim import InputError, Intervals, RecurrentEvents, RightCensored, Visits

NAN, INF = np.nan, np.inf


def test_right_censored_reads_every_usual_form():
    time, event = [3.0, 1.0, 2.0], [1, 0, 1]
    structured = np.array(
        list(zip(event, time, strict=True)), dtype=[("dead", bool), ("days", float)]
    )
    for y in (
        structured,
        (time, event),
        np.column_stack([time, event]),
        pd.DataFrame({"Event": event, "Time": time}),
    ):
        read = RightCensored.coerce(y)
        assert read.time.tolist() == time and read.event.tolist() == [True, False, True]


def test_visits_give_the_interval_of_the_event():
    visits = Visits.from_rows(
        id=["b", "a", "b", "b", "c", "d", "d", "e", "e"],
        visit=[3, 1, 1, 2, NAN, 0, 2, 4, 4],
        occurred=[1, 1, 0, 1, NAN, 0, 0, 0, 1],
    )
    assert visits.subjects.tolist() == ["b", "a", "c", "d", "e"]
    assert visits.intervals.left.tolist() == [1, 0, 0, 2, 0]
    assert visits.intervals.right.tolist() == [2, 1, INF, INF, 4]
    assert visits.counts.tolist() == [3, 1, 0, 1, 2]
    assert visits.follow_up.tolist() == [3, 1, 0, 2, 4]


@pytest.mark.parametrize("name", ["casek", "joint"])
def test_indexing_and_rows_agree(name, request):
    _, y = request.getfixturevalue(name)
    rows = np.random.default_rng(0).permutation(len(y))[:40]
    expected = y.to_frame().loc[rows].reset_index(drop=True)
    pd.testing.assert_frame_equal(y[rows].to_frame().reset_index(drop=True), expected)
    again = type(y).from_rows(*(expected[column] for column in expected))
    assert np.array_equal(again.times, y[rows].times) and np.array_equal(again.event, y.event[rows])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: RightCensored([1, -2], [1, 1]), "negative for subject 2"),
        (lambda: RightCensored([1, NAN], [1, 1]), "missing or infinite for subject 2"),
        (lambda: RightCensored([1, 2], [1, 2]), "0 or 1"),
        (lambda: RightCensored([1, 2], [1]), "lengths differ"),
        (lambda: RightCensored([1, 0], [1, 1]).log_time, "time is 0 for subject 2"),
        (lambda: Intervals([1, 3], [2, 2]), "left is above right for subject 2"),
        (lambda: Intervals.coerce(np.asarray(RightCensored([2], [1]))), "not two times"),
        (lambda: Intervals([-1, 1], [2, 2]), "negative for subject 1"),
        (lambda: Visits.from_rows([7, 7], [1, 2], [1, 0]), "from 1 to 0 for subject 7"),
        (lambda: Visits.from_rows([7], [-1], [0]), "negative for subject 7"),
        (lambda: Visits.from_rows([7], [3], [0], [2]), "after the end of follow-up for subject 7"),
        (lambda: Visits.from_rows([7, 7], [1, 2], [0, 0], [3, 4]), "differs between rows"),
        (
            lambda: RecurrentEvents.from_rows([7, 7], [0, 1], [2, 3], [1, 0], [0, 1]),
            "overlap for subject 7",
        ),
        (
            lambda: RecurrentEvents.from_rows([7, 7], [0, 3], [2, 4], [1, 0], [0, 1]),
            "gap for subject 7",
        ),
        (lambda: RecurrentEvents.from_rows([7, 7], [0, 2], [2, 4], [0, 0], [1, 0]), "after death"),
        (lambda: RecurrentEvents.from_rows([7], [1], [2], [0], [1]), "late entry"),
        (lambda: RecurrentEvents.from_rows([7], [0], [-2], [0], [1]), "negative for subject 7"),
    ],
)
def test_impossible_outcomes_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
