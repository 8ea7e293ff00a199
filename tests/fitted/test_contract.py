"""An estimator, its `model_`, its file, the shell and its printed equation are one model."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

from bar_sim import (
    CoxPH,
    FittedModel,
    InputError,
    evaluate,
    load_fit,
    paper_table,
    save_fit,
    validate,
)
from bar_sim.fitted.family import ESTIMATORS as DECLARED
from tests.fitted import by_hand
from tests.helpers import ESTIMATORS, REFERENCE, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TIME = 0.25
every_model = pytest.mark.parametrize("name", ESTIMATORS)


def cohort(name):
    x, y = simulate(name, n=200)
    frame = pd.DataFrame(x, columns=["age", "dose", "noise", "arm"])
    return frame.assign(age=50 + 10 * frame.age, arm=np.where(frame.arm > 0, "B", "A")), y


def fitted(name, frame, y, **settings):
    path = ESTIMATORS[name]("lasso", n_lambdas=9, min_ratio=0.01, checks=False).fit(frame, y)
    return ESTIMATORS[name]("lasso", lam=path.lambdas_[6], checks=False, **settings).fit(frame, y)


def predictions(fit, frame):
    """All that an estimator or a model predicts."""
    kinds, found = fit.family.kinds, {}
    if "probability" in kinds:
        found["probability"] = fit.predict_proba(frame)[:, 1]
    if "survival" in kinds:
        found["survival"] = fit.predict_survival(frame, [TIME])[:, 0]
    if "incidence" in kinds:
        found["incidence"] = fit.predict_cumulative_incidence(frame, [TIME])[:, 0]
    if "recurrences" in kinds:
        found["recurrences"] = fit.predict_events(frame, [TIME])[:, 0]
    if isinstance(fit, FittedModel):
        eta = fit.predict(frame)[list(fit.family.predictors)].to_numpy()
    else:
        eta = getattr(fit, "decision_function", fit.predict)(frame)
        eta = np.log(eta) if "count" in kinds else eta
    return found | {"eta": eta.reshape(len(frame), -1)}


def test_every_model_of_the_package_is_tried():
    ours = {kind for kind in DECLARED.values() if kind.__module__.startswith("bar_sim")}
    assert {kind.__name__ for kind in ours - set(ESTIMATORS.values())} <= {"Regression"}


@every_model
@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize("formula", [None, "cr(age, df=3) + dose * arm"])
def test_all_forms_of_a_fit_predict_alike(name, refit, formula, cli):
    frame, y = cohort(name)
    fit = fitted(name, frame, y, refit=refit, formula=formula)
    assert np.count_nonzero(fit.coef_) > 1
    save_fit(fit, "fit.json")
    new, loaded = frame[:25], load_fit("fit.json")
    expected = predictions(fit, new)
    for model in (fit.model_, loaded):
        assert model.coef == pytest.approx(fit.coef_, abs=0, rel=1e-15)
        for kind, values in predictions(model, new).items():
            assert values == pytest.approx(expected[kind], rel=1e-9, abs=1e-12)
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())

    new.to_csv("new.csv", index=False)
    times = [TIME] if fit.family.has_curves else None
    shell = cli("predict fit.json new.csv", f"--times {TIME}" * bool(times))
    table = pd.read_csv(StringIO(shell.out)).rename(columns=lambda text: text.split("_at_")[0])
    eta = expected.pop("eta")
    assert table[list(fit.family.predictors)].to_numpy() == pytest.approx(eta)
    assert all(table[kind].to_numpy() == pytest.approx(own) for kind, own in expected.items())

    assert loaded.equation(times) == fit.model_.equation(times)
    read = by_hand.predictions(loaded.equation(times), new, TIME)
    sums = np.column_stack([own for symbol, own in read.items() if symbol.startswith("η")])
    assert sums == pytest.approx(eta, abs=1e-5)
    for kind, own in expected.items():
        assert read[kind] == pytest.approx(own, abs=2e-4, rel=0.01 * (kind == "recurrences"))


@every_model
def test_a_refit_is_the_unpenalised_fit_of_what_was_selected(name):
    frame, y = cohort(name)
    x = frame.drop(columns="arm")
    shrunk, refit = (fitted(name, x, y, refit=flag) for flag in (False, True))
    assert np.array_equal(shrunk.coef_ != 0, refit.coef_ != 0)
    assert (
        np.abs(refit.coef_ * np.resize(x.std(), len(refit.coef_))).sum()
        > np.abs(shrunk.coef_ * np.resize(x.std(), len(refit.coef_))).sum()
    )
    assert refit.coef_ == pytest.approx(shrunk.summary().refit.fillna(0), abs=2e-3)
    for fit, which in ((shrunk, "penalised"), (refit, "refitted")):
        assert fit.summary().coefficient.tolist() == fit.coef_.tolist()
        assert fit.summary().attrs["estimates"] == which
        assert f"from the {which} estimates" in repr(evaluate(fit, x, y))


def test_the_table_and_the_validation_are_of_the_model_that_predicts():
    x, y = simulate("cox", n=2200, p=300, signal=(0.6, -0.5, 0.4, 0.3))
    old, new = np.arange(200), np.arange(200, 2200)
    slopes = {}
    for refit in (False, True):
        fit = CoxPH("lasso", refit=refit, checks=False).fit(x[old], y[old])
        table = paper_table(fit, x[old], y[old])
        assert table.rows[0].cells[4].startswith(f"{np.exp(fit.coef_[0]):.2f}")
        words = "fitted again without a penalty" if refit else "has the penalised estimates"
        assert words in " ".join(table.notes)
        slopes[refit] = evaluate(fit, x[new], y[new]).table.set_index("measure").value["slope"]
        alone = CoxPH("none", checks=False).fit((x[new] @ fit.coef_)[:, None], y[new])
        assert slopes[refit] == pytest.approx(alone.coef_[0])
    assert slopes[True] < 1 < slopes[False]


def test_the_folds_of_a_validation_are_refitted_too():
    x, y = simulate("cox", n=200)
    both = {refit: CoxPH("lasso", lam=0.12, refit=refit) for refit in (False, True)}
    table = validate(both, x, y, folds=5, repeats=1, progress=False).table
    shrunk, refitted = table.query("measure == 'slope'").value
    assert shrunk > 1.3 and refitted == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    "formula",
    [
        "bs(x1, df=5) + poly(x2, 3) + C(site)",
        "bs(x1, df=3, degree=1) * stage + I(x2 ** 2) + x2",
        "bs(exp(2 * x1), df=8)",
        "poly(x1, 2, raw=True) + site",
        "center(x1) + scale(x2):stage + I(x3 > 0) + log(x5 + 100)",
    ],
)
def test_the_equation_of_any_formula(formula):
    rows = pd.read_csv(REFERENCE / "options.csv")
    fit = CoxPH("none", formula=formula).fit(rows, rows[["time", "event"]])
    read = by_hand.predictions(fit.model_.equation([2]), rows, 2)
    assert read["survival"] == pytest.approx(fit.predict_survival(rows, [2])[:, 0], abs=1e-6)


def test_a_fit_that_fails_leaves_no_earlier_one_behind():
    x, y = simulate("cox")
    fit = CoxPH("none").fit(x, y)
    with pytest.raises(InputError, match="no events"):
        fit.fit(x[:, ::-1], (y.time, 0 * y.event))
    with pytest.raises(NotFittedError):
        fit.predict(x)
