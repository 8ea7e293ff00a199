import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from statsmodels.duration.hazard_regression import PHReg

from bar_sim import CoxPH, FineGray, FollowUp, InputError, bootstrap
from bar_sim.models.cox import Cox, CoxRows
from bar_sim.tuning import fold_labels
from tests.helpers import REFERENCE, check_derivatives

pytestmark = pytest.mark.filterwarnings("error")
COX, RISKS = (pd.read_csv(REFERENCE / f"{name}.csv") for name in ("cox", "finegray"))
FITS, CRR = (json.loads((REFERENCE / f"{n}_fits.json").read_text()) for n in ("cox", "finegray"))
X, Y = COX.filter(like="x"), COX[["time", "event"]]
PENALTIES = {
    "none": {},
    "bar": {"lam": 1.5},
    "lasso": {"lam": 0.03},
    "scad": {"lam": 0.08},
    "mic": {},
}


def close(ours, theirs, tol=1e-6):
    np.testing.assert_allclose(ours, theirs, atol=tol, rtol=0)


@pytest.mark.parametrize(
    "key", ["efron", "breslow", "efron_strata", "efron_entry", "efron_strata_entry"]
)
def test_matches_coxph(key):
    extras = {"strata": COX.stratum, "entry": COX.entry}
    y = Y.assign(**{name: column for name, column in extras.items() if name in key})
    fit = CoxPH("none", ties=key.partition("_")[0]).fit(X, y)
    close(fit.coef_, FITS[key]["coef"])
    close(fit.coef_se_, FITS[key]["se"])
    close([fit.loglik_, 200 * fit.score(X, y)], FITS[key]["loglik"])


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_curves_match_survfit(ties):
    fit = CoxPH("none", ties=ties).fit(X, Y)
    close(fit.predict_survival(X[:2], FITS["survival"]["times"]), FITS["survival"][ties])


@pytest.mark.parametrize("size", ["large", "small"])
def test_the_lasso_matches_glmnet(size):
    expected = FITS["lasso"][size]
    close(
        CoxPH("lasso", lam=expected["lambda"], ties="breslow").fit(X, Y).coef_,
        expected["coef"],
        1e-5,
    )


@pytest.mark.parametrize("key", ["bar", "bar_half", "bar_quarter"])
def test_bar_matches_pshbar(key):
    close(CoxPH(lam=FITS[key]["lambda"], ties="breslow").fit(X, Y).coef_, FITS[key]["coef"])
    fit = FineGray(lam=CRR[key]["lambda"]).fit(RISKS.filter(like="x"), RISKS[["time", "status"]])
    close(fit.coef_, CRR[key]["coef"])


def test_fine_gray_matches_crr():
    x, curves = RISKS.filter(like="x"), CRR["cumulative_incidence"]
    fit = FineGray("none").fit(x, RISKS[["time", "status"]])
    close([fit.coef_, fit.coef_se_], [CRR["crr"]["coef"], CRR["crr"]["se"]])
    close(fit.loglik_, CRR["crr"]["loglik"])
    close(fit.predict_cumulative_incidence(x[:2], curves["times"]), curves["values"])
    named = RISKS.time, RISKS.status.map({0: "alive", 1: "relapse", 2: "death"})
    close(FineGray("none", cause="relapse", censored="alive").fit(x, named).coef_, fit.coef_)
    with pytest.raises(InputError, match="which is censoring"):
        FineGray(cause="relapse").fit(x, named)
    with pytest.raises(InputError, match="nobody has the cause 3: the status holds 1, 2, 0"):
        FineGray(cause=3).fit(x, RISKS[["time", "status"]])


@given(st.integers(0, 999), st.booleans(), st.booleans())
def test_the_likelihood_against_dense_risk_sets(seed, efron, late):
    rng = np.random.default_rng(seed)
    time, event, strata = (
        rng.integers(1, 6, 25) * 1.0,
        rng.random(25) < 0.6,
        rng.integers(3, size=25),
    )
    entry, weights = np.floor(time * rng.random(25)) * late, rng.uniform(0.5, 2, 25)
    x, coef = rng.normal(size=(25, 2)), rng.normal(size=2)
    y = FollowUp(time, event, entry=entry, strata=strata, weights=weights)
    risk, expected = weights * np.exp(x @ coef), -(weights * event) @ x @ coef
    for t, stratum in set(zip(time[event], strata[event], strict=True)):
        at_risk = (strata == stratum) & (entry < t) & (t <= time)
        tied = at_risk & event & (time == t)
        gone = efron * np.arange(tied.sum()) / tied.sum() * risk[tied].sum()
        expected += weights[tied].mean() * np.log(risk[at_risk].sum() - gone).sum()
    model = Cox.of(x, CoxRows.of(y), efron)
    assert model.loss(coef * model.scale) == pytest.approx(expected)
    check_derivatives(model, coef)


def test_one_huge_risk_that_enters_late_spoils_no_earlier_sum():
    y = FollowUp([1, 2, 3, 5], [1, 1, 0, 1], entry=[0, 0, 0, 4])
    model = Cox.of(np.array([[0.0], [0], [0], [1]]), CoxRows.of(y))
    loss, gradient = model.gradient(100 * model.scale)
    assert loss == pytest.approx(np.log(6)) and gradient[0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_a_weight_of_two_is_a_repeated_row(penalty):
    weights = np.arange(200) % 3
    rows, fit = (
        np.repeat(np.arange(200), weights),
        CoxPH(penalty, ties="breslow", **PENALTIES[penalty]),
    )
    expected = fit.fit(X.iloc[rows], Y.iloc[rows])
    expected = expected.coef_, expected.coef_se_, expected.predict_survival(X[:2], [3])
    fit.fit(X, Y.assign(weights=weights))
    for ours, theirs in zip(
        (fit.coef_, fit.coef_se_, fit.predict_survival(X[:2], [3])), expected, strict=True
    ):
        close(ours, theirs, 1e-5)


def split_in_two(share=0.4):
    """Every other subject's follow-up as two rows, in shuffled order."""
    whole = COX.assign(id=np.arange(200))
    cut = whole.entry + share * (whole.time - whole.entry)
    first, second = whole.assign(time=cut, event=0)[::2], whole.assign(entry=cut)[::2]
    return whole, pd.concat([first, second, whole[1::2]]).sort_values("id", kind="stable")


@pytest.mark.parametrize("tuning", ["cv", "ebic"])
@pytest.mark.parametrize("penalty", ["none", "bar", "lasso", "mcp"])
def test_splitting_a_row_changes_nothing(penalty, tuning):
    fits = [
        CoxPH(penalty, tuning=tuning).fit(
            rows.filter(like="x"), rows[["time", "event", "entry", "id"]]
        )
        for rows in split_in_two()
    ]
    for name in ("coef_", "coef_se_", "tuning_scores_"):
        close(*(getattr(fit, name) for fit in fits), 1e-4)


def test_the_bootstrap_and_the_folds_go_by_subject():
    results = [
        bootstrap(
            CoxPH("lasso", tuning="cv", n_lambdas=5),
            rows.filter(like="x"),
            rows[["time", "event", "entry", "id"]],
            3,
        )
        for rows in split_in_two()
    ]
    close(results[0].coefs, results[1].coefs, 1e-4)
    with pytest.raises(InputError, match="one subject in different folds"):
        fold_labels([0, 1, 0, 1], np.ones(4, dtype=bool), 0, np.array([0, 0, 1, 2]))


def test_robust_errors_against_the_infinitesimal_jackknife():
    rows, x = COX[:60].assign(id=np.arange(60) // 2), X[:60][["x1", "x3"]]

    def fit(weights):
        return CoxPH("none").fit(
            x, rows[["time", "event", "id"]].assign(weights=weights, strata=rows.stratum)
        )

    base = 1 + np.arange(60) % 4 / 3
    slopes = [
        (
            fit(base * (1 + 1e-4 * (rows.id == k))).coef_
            - fit(base * (1 - 1e-4 * (rows.id == k))).coef_
        )
        / 2e-4
        for k in range(30)
    ]
    # R's residuals under Efron's ties are not quite this derivative, so only nearly.
    np.testing.assert_allclose(
        fit(base).coef_se_, np.sqrt(np.square(slopes).sum(axis=0)), rtol=0.01
    )
    assert fit(base).robust_


def test_recurrent_events_match_statsmodels(joint):
    x, history = joint
    rows, x = history.to_frame(), x.to_numpy()
    # PHReg counts a row as at risk at its own entry time, so entries are put just after it.
    theirs = PHReg(
        rows.stop.values, x[rows.index], rows.event.values, entry=rows.start.values + 1e-13
    ).fit()
    y = FollowUp(rows.stop, rows.event, entry=rows.start, id=rows.id)
    close(CoxPH("none", ties="breslow").fit(x[rows.index], y).coef_, theirs.params)
    model = Cox.of_recurrences(x, history)
    close(model.gradient(theirs.params * model.scale)[1], 0, 1e-5)


def test_a_stratum_without_events_adds_nothing():
    y = Y.assign(strata=np.where((np.arange(200) < 60) & (Y.event == 0), "none", "some"))
    fit, some = CoxPH("none").fit(X, y), y.strata == "some"
    close(fit.coef_, CoxPH("none").fit(X[some], Y[some]).coef_)
    curves = fit.predict_survival(X[:2], [5], ["none", "some"])
    assert curves[0] == 1 and 0 < curves[1] < 1
    for strata, message in ((None, "give strata"), ("other", "not seen the stratum other")):
        with pytest.raises(InputError, match=message):
            fit.predict_survival(X[:2], [5], strata)


@pytest.mark.parametrize(
    ("extras", "message"),
    [
        (
            {"entry": COX.time.where(COX.index == 4, 0)},
            "entry is not before the end of follow-up in row 5",
        ),
        ({"weights": 1 - 2 * (COX.index == 1)}, "weight is negative in row 2"),
        ({"weights": 1 - COX.event}, "no events: each has the weight 0"),
        ({"strata": COX.stratum.where(COX.index > 0)}, "stratum is missing in row 1"),
        ({"entry": 0, "id": COX.index // 2}, "rows overlap for subject 0, 1"),
        ({"strata": COX.x3}, "x3 adds nothing.*constant within strata"),
    ],
)
def test_bad_input_names_its_cause(extras, message):
    with pytest.raises(InputError, match=message):
        CoxPH("none").fit(X, Y.assign(**extras))


def test_fine_gray_without_competing_events_is_cox():
    ours, cox = FineGray(lam=2).fit(sparse.csr_array(X.to_numpy()), Y), CoxPH(lam=2, ties="breslow")
    close(ours.coef_, cox.fit(X, Y.assign(id=np.arange(200))).coef_)
    close(ours.coef_se_, cox.coef_se_)
