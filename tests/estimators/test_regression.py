import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.linear_model import Lasso

from bar_sim import InputError, LinearModel, LogisticModel
from tests.helpers import REFERENCE

ROWS, FITS = (
    pd.read_csv(REFERENCE / "logistic.csv"),
    json.loads((REFERENCE / "logistic_fits.json").read_text()),
)
X = ROWS.filter(like="x")


def test_logistic_matches_glm():
    fit, glm = LogisticModel("none").fit(X, ROWS.y.map({0: "no", 1: "yes"})), FITS["glm"]
    ours = [*fit.coef_, *fit.coef_se_, fit.intercept_, fit.nuisance_se_["intercept"], fit.loglik_]
    theirs = [*glm["coef"], *glm["se"], glm["intercept"], glm["intercept_se"], glm["loglik"]]
    np.testing.assert_allclose(ours, theirs, atol=1e-6)
    assert fit.predict_proba(X)[:, 1].sum() == pytest.approx(74) and set(fit.predict(X)) == {
        "no",
        "yes",
    }


@pytest.mark.parametrize("size", ["large", "small"])
def test_the_logistic_lasso_matches_glmnet(size):
    expected = FITS["lasso"][size]
    fit = LogisticModel("lasso", lam=expected["lambda"]).fit(X, ROWS.y)
    np.testing.assert_allclose(
        [fit.intercept_, *fit.coef_], [expected["intercept"], *expected["coef"]], atol=1e-5
    )


def test_linear_matches_statsmodels_and_scikit_learn():
    x, y = X.drop(columns="x2"), X.x2 + 5 * X.x1
    fit, ols = LinearModel("none").fit(x, y), sm.OLS(y, sm.add_constant(x)).fit()
    np.testing.assert_allclose(
        [fit.intercept_, *fit.coef_, *fit.coef_se_], [*ols.params, *ols.bse[1:]]
    )
    z = (x - x.mean()) / x.std(ddof=0)
    theirs = Lasso(0.5, tol=1e-12).fit(z, y).predict(z)
    np.testing.assert_allclose(
        LinearModel("lasso", lam=0.5).fit(x, y).predict(x), theirs, atol=1e-8
    )


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (ROWS.index % 3, "3 classes: it holds 0, 1, 2"),
        (ROWS.y * 0, "1 class"),
        (ROWS.y.shift(), "NaN"),
    ],
)
def test_a_response_that_is_not_binary_is_refused(y, message):
    with pytest.raises(InputError, match=message):
        LogisticModel().fit(X, y)
