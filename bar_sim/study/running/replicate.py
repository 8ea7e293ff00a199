"""One replication: draw the data, fit every method, and record what happened."""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from sklearn.base import is_regressor
from sklearn.exceptions import ConvergenceWarning

from bar_sim.errors import FitError, InputError
from bar_sim.study.planning.plan import Method, Scenario, digest
from bar_sim.study.running import build
from bar_sim.study.running.rows import Fit, as_table
from bar_sim.study.running.scores import Truth


class Replicator:
    """Runs the replications of one scenario."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        self._entropy = seed, int(digest(scenario.settings), 16)
        self._generate = build.generator(scenario)
        self._factories = {
            method.key: build.estimator_factory(method) for method in scenario.methods
        }
        self._scorers = {method.key: build.scorers(method) for method in scenario.methods}
        self._shared_work: dict[bytes, Any] = {}
        self._regressors = {key for key, make in self._factories.items() if _is_regressor(make())}

    def draw(self, replication: int) -> tuple[Any, int]:
        """The sample and the seed of its fits. Only seed, scenario and number go into them."""
        self._shared_work = {}
        rng = np.random.default_rng([*self._entropy, replication])
        method_seed = int(rng.bit_generator.random_raw()) >> 33
        return self._generate(rng), method_seed

    def estimate(self, method: Method, sample: Any, seed: int) -> Any:
        """Fit one method, and let any error through."""
        estimator = self._factories[method.key]()
        if hasattr(estimator, "random_state") and "random_state" not in method.settings:
            estimator.random_state = seed
        if hasattr(estimator, "_shared_work"):
            estimator._shared_work = self._shared_work
        for parameter, name in method.given.items():
            setattr(
                estimator,
                parameter,
                sample.extras[name] if name in sample.extras else getattr(sample, name),
            )
        estimator.fit(sample.X, sample.response if method.key in self._regressors else sample.y)
        if np.size(estimator.coef_) != len(sample.coef):
            raise InputError(
                f"coef_ has {np.size(estimator.coef_)} values, and the truth {len(sample.coef)}"
            )
        if not np.isfinite(estimator.coef_).all():
            raise FitError("coef_ is not finite")
        return estimator

    def run(self, replications: Sequence[int], code: str) -> pa.Table:
        """A row for each method and replication. A failure is recorded, never drawn again."""
        methods, truths = self.scenario.methods, []
        fits: list[list[Fit]] = [[] for _ in methods]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for replication in replications:
                drawn, cause = _attempt(self.draw, replication)
                truths.append(drawn and Truth.of(drawn[0]))
                for method, column in zip(methods, fits, strict=True):
                    caught.clear()
                    column.append(self._fit(method, drawn, caught) if drawn else Fit(cause=cause))
        constants = {"code": code, "scenario": self.scenario.name}
        return pa.concat_tables(
            as_table(
                constants | {"key": method.key, "method": method.name}, replications, column, truths
            )
            for method, column in zip(methods, fits, strict=True)
        )

    def _score(self, method: Method, estimator: Any, sample: Any) -> dict[str, float]:
        """A function that gives a mapping gives several scores, named NAME_KEY."""
        scores: dict[str, Any] = {}
        for name, function in self._scorers[method.key].items():
            value = function(estimator, sample)
            several = isinstance(value, Mapping)
            scores |= {f"{name}_{k}": v for k, v in value.items()} if several else {name: value}
        return {name: float(value) for name, value in scores.items() if value is not None}

    def _fit(self, method: Method, drawn: tuple[Any, int], caught: list[Any]) -> Fit:
        began = time.perf_counter()
        estimator, cause = _attempt(self.estimate, method, *drawn)
        fit = Fit(cause=cause, seconds=time.perf_counter() - began)
        if not cause:
            scores, fit.cause = _attempt(self._score, method, estimator, drawn[0])
        stalled = []
        if caught:
            fit.warnings = "; ".join(dict.fromkeys(str(w.message) for w in caught))
            stalled = [str(w.message) for w in caught if issubclass(w.category, ConvergenceWarning)]
        if fit.cause:
            return fit
        fit.scores, fit.ending = scores, str(getattr(estimator, "ending_", ""))
        if getattr(estimator, "converged_", not stalled):
            fit.status = "ok"
        else:
            fit.status, fit.cause = "not_converged", "; ".join(stalled[:1]) or "did not converge"
        fit.coef = np.asarray(estimator.coef_, dtype=float).ravel()
        fit.nuisance = getattr(estimator, "nuisance_", {})
        fit.lam, fit.xi = getattr(estimator, "lam_", None), getattr(estimator, "xi_", None)
        fit.cv_error = getattr(estimator, "cv_error_", None)
        grid: Any = getattr(estimator, "lambdas_", ())
        if len(grid) > 1:
            fit.interior = float(fit.lam not in (grid[0], grid[-1]))
        return fit


def _is_regressor(estimator: Any) -> bool:
    return hasattr(estimator, "__sklearn_tags__") and is_regressor(estimator)


def _attempt(action: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    """The result, or the cause of the failure. Trouble with the machine is no result: it raises."""
    try:
        return action(*arguments), ""
    except (MemoryError, OSError):
        raise
    except Exception as error:
        return None, f"{type(error).__name__}: {error}"
