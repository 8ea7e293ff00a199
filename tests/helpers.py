import json
import shutil
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from bar_sim import (
    AdditiveHazards,
    BuckleyJamesAFT,
    CoxPH,
    FineGray,
    GehanAFT,
    IntervalCox,
    JointFrailty,
    LinearModel,
    LogisticModel,
    PoissonModel,
    RightCensored,
    StuteAFT,
    SyntheticAFT,
)
from bar_sim.data import Response
from bar_sim.scenarios import (
    AFTScenario,
    CoxScenario,
    FineGrayScenario,
    JointScenario,
    LinearScenario,
    LogisticScenario,
    VisitScenario,
)

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT / "tests" / "reference"
FILES = ROOT / "tests" / "data" / "files"
ESTIMATORS = {
    "aft": SyntheticAFT,
    "gehan": GehanAFT,
    "interval": IntervalCox,
    "casek": IntervalCox,
    "joint": JointFrailty,
    "cox": CoxPH,
    "finegray": FineGray,
    "linear": LinearModel,
    "logistic": LogisticModel,
    "poisson": PoissonModel,
    "additive": AdditiveHazards,
    "stute": StuteAFT,
    "buckley-james": BuckleyJamesAFT,
}
LEAST_SQUARES_AFTS = ("aft", "stute", "buckley-james")
SCENARIOS = {
    "cox": CoxScenario,
    "finegray": FineGrayScenario,
    "linear": LinearScenario,
    "logistic": LogisticScenario,
}
WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "sav": pyreadstat.write_sav,
    "dta": pyreadstat.write_dta,
    "xpt": pyreadstat.write_xport,
    "parquet": lambda table, path: table.to_parquet(path),
    "xlsx": lambda table, path: table.to_excel(path, index=False),
}


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def refuses(self, *words):
        """Exit 2, and one line of error that holds all the words."""
        errors = [line for line in self.err.splitlines() if "error:" in line]
        assert self.code == 2 and len(errors) == 1 and "Traceback" not in self.err, self
        assert all(word in errors[0] for word in words), errors[0]


def with_r(test):
    return pytest.mark.slow(pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")(test))


def warnings_of(function, *arguments, **keywords):
    """All that a call warns of, as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **keywords)
    return " ".join(str(warning.message) for warning in caught)


def simulate(model, n=120, p=4, signal=(1.0, -1.0), seed=0):
    """Covariates and an outcome for one of the models."""
    if model == "poisson":
        x = simulate("linear", n, p, (), seed)[0]
        eta = x[:, : len(signal)] @ np.multiply(signal, 0.6)
        return x, Response.counts(np.random.default_rng(seed).poisson(np.exp(eta)))
    if model == "additive":  # The hazard is positive, since the covariates are bounded.
        rng, signal = np.random.default_rng(seed), np.asarray(signal, float)
        x = np.sqrt(3) * rng.uniform(-1, 1, (n, p))
        hazard = 0.1 + np.sqrt(3) * np.abs(signal).sum() + x[:, : len(signal)] @ signal
        time, end = rng.exponential(1 / hazard), rng.exponential(4 / hazard.mean(), n)
        return x, RightCensored(np.minimum(time, end), time <= end)
    if model in (*LEAST_SQUARES_AFTS, "gehan"):
        scenario = AFTScenario(n, p, signal, rho=0.3)
    elif model in SCENARIOS:
        scenario = SCENARIOS[model](n, p, signal, rho=0.3)
    elif model == "joint":
        scenario = JointScenario(n, signal, [], signal, [], d=p, groups=[p])
    else:
        scenario = VisitScenario(n, p, signal, rho=0.3)
    sample = scenario(np.random.default_rng(seed))
    if model in ("linear", "logistic"):
        return sample.X, (Response.numeric if model == "linear" else Response.binary)(sample.y)
    return sample.X, sample.y.intervals if model == "interval" else sample.y


def numeric_gradient(function, at, step=1e-5):
    shifts = step * np.eye(len(at))
    return np.array(
        [(function(at + shift) - function(at - shift)) / (2 * step) for shift in shifts]
    )


def check_derivatives(model, params, tol=1e-5):
    loss, gradient, hessian = model.derivatives(params)
    assert np.isclose(loss, model.loss(params))
    np.testing.assert_allclose(gradient, numeric_gradient(model.loss, params), rtol=tol, atol=tol)
    by_differences = numeric_gradient(lambda at: model.derivatives(at)[1], params)
    np.testing.assert_allclose(hessian, by_differences, rtol=tol, atol=10 * tol)


def frame_of(data):
    """The columns that a file was read as."""
    return pd.DataFrame(data.X.matrix, columns=data.X.coding.names)
