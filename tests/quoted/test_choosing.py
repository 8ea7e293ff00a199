"""What docs/choosing.md quotes from results/ is what those results say."""

from functools import partial

import pytest
from scipy.stats import gmean

from tests.quoted.results import assert_quotes, frame, rows, span, value, values

quotes = partial(assert_quotes, "choosing.md")
METHODS = list(frame("cox_penalties")["method"].unique())
SIGNAL = [0.5, 1]


def mean(method, metric, signal=SIGNAL, **labels):
    return values("cox_penalties", method, metric, signal=signal, **labels).mean()


def error(method, p):
    return f"{gmean(values('cox_penalties', method, 'mse', signal=SIGNAL, p=p)):.3f}"


@pytest.mark.parametrize("method", [method for method in METHODS if method != "MIC"])
def test_the_table_of_penalties(method):
    of = partial(mean, method)
    quotes(
        f"{method} | {of('tp'):.1f} | {of('fp'):.1f} | {of('tm'):.0%} | {error(method, 20)} "
        f"| {error(method, 500)} | {of('c_index_mean'):.3f} | {of('brier_mean'):.3f} "
        f"| {of('slope_median'):.2f} | {of('coverage_mean'):.0%} |"
    )


def test_where_bar_and_mic_lose():
    weak = rows("cox_penalties", signal=0.5, method=[m for m in METHODS if m != "Oracle"])
    errors, c_index = (
        weak[weak.metric == metric].pivot(index=["n", "p", "rho"], columns="method", values="value")
        for metric in ("mse", "c_index_mean")
    )
    won = errors[errors.idxmin(axis=1) == "LASSO by CV"]
    mic = rows("cox_penalties", method="MIC", metric="mse", n=150, p=500)
    quotes(
        f"In {len(won)} of the {len(errors)} weak scenarios",
        f"BAR's is {span(won['BAR by EBIC'] / won['LASSO by CV'] - 1, '.0%')} larger",
        f"up to {(c_index.max(axis=1) - c_index['BAR by EBIC']).max():.2f} below",
        f"finds {mean('BAR by EBIC', 'tp'):.1f} of the six, "
        f"and the LASSO {mean('LASSO by CV', 'tp'):.1f}",
        f"| MIC | | | | {error('MIC', 20)} |",
        f"as {mic.n_failed.sum()} of {mic.n_failed.sum() + mic.n_ok.sum()} were",
    )


@pytest.mark.parametrize("penalty", ["BAR", "ALASSO", "LASSO"])
def test_prediction(penalty):
    brier, slope = (
        [mean(f"{penalty} by CV", metric, signal) for signal in SIGNAL]
        for metric in ("brier_mean", "slope_median")
    )
    quotes("| {} | {:.3f} | {:.3f} | {:.2f} | {:.2f} |".format(penalty, *brier, *slope))


@pytest.mark.parametrize("method", ["BAR by EBIC", "BAR by CV", "LASSO by EBIC", "LASSO by CV"])
def test_no_signal(method):
    few, many = (1 - mean(method, "tm", 0, p=p) for p in (20, 500))
    quotes(
        f"| {method} | {few:.0%} | {many:.0%} |", f"| MIC | {1 - mean('MIC', 'tm', 0, p=20):.0%} |"
    )


@pytest.mark.parametrize("case", ["noise", "weak", "strong"])
def test_validation(case):
    of = partial(value, "cox_validation", "validate", case=case)
    quotes(
        f"| {of('apparent'):.3f} | {of('validated'):.3f} | {of('fresh'):.3f} | {of('covers'):.0%} |"
    )


@pytest.mark.parametrize("penalty", frame("cox_intervals")["penalty"].unique())
def test_intervals(penalty):
    least = [
        values(study, kind, ["coverage_mean", "coverage_of_effects_mean"], penalty=penalty).min()
        for study in ("cox_intervals", "cox_intervals_wide")
        for kind in ("Refit", "Bootstrap", "Sample splitting")
    ]
    quotes(" | ".join(f"{share:.1%}" for share in least))
