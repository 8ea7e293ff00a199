"""A data generator in R."""

from pathlib import Path

import numpy as np
import pytest

from bar_sim import InputError, RScenario, run_study
from tests.helpers import ESTIMATORS, with_r

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
START = "x <- matrix(rnorm(2 * n), n); t <- rexp(n, exp(x[, 1])); end <- rexp(n, 0.3); b <- c(1, 0)"


def scenario(result, head="n", **settings):
    Path("make.R").write_text(
        f"helper <- function() 1\ngenerate <- function({head}) {{ {START}; {result} }}"
    )
    return RScenario("make.R", **{"n": 3000} | settings)


@with_r
@pytest.mark.parametrize(
    ("model", "result"),
    [
        ("cox", "list(x = x, y = survival::Surv(pmin(t, end), t < end), coef = b)"),
        ("cox", "list(x = x, time = pmin(t, end), status = t < end, beta = c(x1 = 1))"),
        (
            "cox",
            "list(data = data.frame(u = x[, 1], v = factor(x[, 2] > 0), time = t, status = 1), "
            "coef = c(u = 1))",
        ),
        (
            "cox",
            "k <- t > end / 9; list(x = x[k, ], y = survival::Surv(end[k] / 9, t[k], rep(1, "
            "sum(k))), coef = b)",
        ),
        (
            "interval",
            "s <- t < end; list(x = x, coef = b, y = survival::Surv(ifelse(s, NA, end), "
            "ifelse(s, end, NA), type = 'interval2'))",
        ),
        ("linear", "list(x = x, y = x %*% b + rnorm(n), coef = b)"),
        ("logistic", "list(x = x, y = factor(runif(n) < plogis(x[, 1])), coef = b)"),
    ],
)
def test_each_form_of_result_gives_its_truth(model, result):
    sample = scenario(result)(np.random.default_rng(0))
    assert sample.coef.tolist() == [1, 0]
    assert ESTIMATORS[model]("none").fit(sample.X, sample.y).coef_ == pytest.approx([1, 0], abs=0.2)


@with_r
def test_recurrences_are_paired_with_their_subjects():
    rows = "data.frame(id = n:1, start = 0, stop = n:1, event = 0, death = 1)"
    sample = scenario(f"list(x = cbind(1:n, x[, 1]), y = {rows}, coef = c(b, b))", n=5)(
        np.random.default_rng(0)
    )
    assert sample.y.follow_up.tolist() == [5, 4, 3, 2, 1] == sample.X[:, 0].tolist()


@with_r
def test_a_simdesign_generator_in_a_study_on_any_number_of_workers():
    Path("make.R").write_text(
        "Generate <- function(condition, fixed_objects) "
        "{ x <- rnorm(condition$n); data.frame(x, y = 2 * x + rnorm(condition$n)) }"
    )
    study = {
        "scenario": {"_target_": RScenario, "file": "make.R", "n": [20, 200], "coef": [2]},
        "vary": ["n"],
        "methods": {"OLS": {"_target_": "bar_sim.LinearModel", "penalty": "none"}},
        "replications": 200,
    }
    one, two = (
        run_study(study, f"n_jobs={k}", f"output_dir=on{k}", progress=False).summary for k in (1, 2)
    )
    assert one.equals(two)
    assert one.query("metric == 'mse'").value.tolist() == pytest.approx([1 / 17, 1 / 197], rel=0.3)
    Path("make.R").write_text(Path("make.R").read_text().replace("2 *", "3 *"))
    with pytest.raises(InputError, match=r"make\.R"):
        run_study(study, "output_dir=on1", "replications=201")


@with_r
@pytest.mark.parametrize(
    ("result", "settings", "words"),
    [
        ("list(x = x, y = t)", {}, "no coef"),
        ("list(x = x, y = t, coef = 1)", {}, "2 numbers"),
        ("list(x = x, y = t, coef = c(age = 1))", {}, "names age"),
        ("list(x = x, y = t[-1], coef = b)", {}, "3000 rows, and y 2999"),
        ("list(x = x, time = t, status = 1 + (t < end), coef = b)", {}, "only 1 and 2"),
        ("list(x = x, time = t, coef = b)", {}, "has time: give"),
        ("list(x = x, y = t, coef = b, covarience = diag(2))", {}, "covariance"),
        ("set.seed(1); list(x = matrix(rnorm(2 * n), n), y = rnorm(n), coef = b)", {}, "set.seed"),
        ("stop('broken')", {}, "broken"),
        ("list(x = x, y = t, coef = b)", {"rho": 1}, "rho"),
        ("list(x = x, y = t, coef = b)", {"head": "n, rho", "rho": 1}, "never uses"),
    ],
)
def test_a_bad_generator_is_refused(result, settings, words):
    with pytest.raises(InputError, match=words):
        scenario(result, **settings)
