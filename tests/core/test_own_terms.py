"""A user's penalty or loss gives the same fit whether or not numba compiles it."""

import math
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from bar_sim import LogisticModel, PoissonModel, Regression
from bar_sim._util import callbacks
from bar_sim.models import Loss
from bar_sim.penalties import MCP, Separable
from tests.helpers import simulate


@dataclass(frozen=True)
class OwnMCP(Separable):
    unused: float = 0.0
    gamma: float = 3.0

    @staticmethod
    def terms(t, lam, _, gamma):
        t = min(t, gamma * lam)
        return lam * t - t * t / (2 * gamma), lam - t / gamma, -1 / gamma * (t < gamma * lam)


@dataclass(frozen=True)
class OwnPoisson(Loss):
    @staticmethod
    def terms(eta, y):
        return math.exp(eta) - y * eta, math.exp(eta) - y, math.exp(eta)


@pytest.fixture(autouse=True)
def nothing_is_remembered():
    yield
    callbacks._compiled.cache_clear()
    callbacks._tell_once.cache_clear()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("has_numba", [False, True])
def test_they_give_our_fit_and_say_once_if_they_are_slow(has_numba, monkeypatch, caplog):
    if not has_numba:
        monkeypatch.setitem(sys.modules, "numba", None)
    x, y = simulate("poisson", n=60, p=4)
    ours = PoissonModel(MCP(3.0), lam=0.1).fit(x, y)
    for _ in range(2):
        own = Regression(OwnMCP(), loss=OwnPoisson(), lam=0.1).fit(x, y)
    assert ours.coef_.any()
    np.testing.assert_allclose(own.coef_, ours.coef_, atol=1e-6)
    assert caplog.text.count("bar-sim[numba]") == (0 if has_numba else 2)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("power", [pow, math.pow])
@pytest.mark.parametrize("q", [0.5, 1.5])
def test_so_does_a_bridge_whose_derivatives_are_infinite_at_0(q, power, monkeypatch):
    @dataclass(frozen=True)
    class Bridge(Separable):
        q: float

        @staticmethod
        def terms(t, lam, q):
            return lam * t**q, lam * q * power(t, q - 1), lam * q * (q - 1) * power(t, q - 2)

    x, y = simulate("logistic", n=80, p=4)
    compiled = LogisticModel(Bridge(q), lam=0.03).fit(x, y).coef_
    callbacks._compiled.cache_clear()
    monkeypatch.setitem(sys.modules, "numba", None)
    assert compiled.any()
    np.testing.assert_allclose(
        LogisticModel(Bridge(q), lam=0.03).fit(x, y).coef_, compiled, atol=1e-6
    )


def test_what_numba_cannot_compile_runs_as_python_and_its_errors_come_through(caplog):
    asked = []

    @dataclass(frozen=True)
    class Watched(Separable):
        @staticmethod
        def terms(t, lam, _):
            asked.append({"t": t, "lam": [lam, "any"]})
            if lam == 7:
                raise KeyError(lam)
            return lam * t, lam, 0.0

    assert Watched().threshold(3, 1, 1) == pytest.approx(2) and "cannot compile" in caplog.text
    with pytest.raises(KeyError):
        Watched().threshold(3, 1, 7)
