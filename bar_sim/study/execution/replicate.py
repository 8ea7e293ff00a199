"""One replication: draw the data, fit every method, and record what happened."""

import errno
import random
import time
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from sklearn.base import is_regressor

from bar_sim._util.fit_cache import FitCache
from bar_sim._util.wrappers import unwrapped
from bar_sim.errors import FitError, InputError, StudyError
from bar_sim.study.execution import build
from bar_sim.study.execution.accuracy import Truth
from bar_sim.study.execution.records import FitRecord, as_table
from bar_sim.study.execution.unwrapping import coefficients_of, support_of, tuned_fields
from bar_sim.study.planning.plan import Method, Scenario, digest

#: Errors of the machine. They say nothing about a fit, so they stop the run.
_DISK_TROUBLE = (errno.ENOSPC, errno.EDQUOT, errno.EIO, errno.ESTALE)
_EXHAUSTION = (errno.ENOMEM, errno.EMFILE, errno.ENFILE, errno.EAGAIN)
#: Each library has its own class for this warning, and they share nothing but such names.
_NOT_CONVERGED = ("Convergence", "IterationLimit")


@dataclass(eq=False)
class Watch:
    """Told where a replicator is. This one does nothing, other than to show errors if asked."""

    show_tracebacks: bool = False
    seconds_compiling: float = 0.0
    #: Whether a fresh process will take over if this one runs out of memory or of files.
    is_replaceable: bool = False

    def reach(self, replication: int, method: int) -> None:
        """The method's position is -1 for the draw, and the replication is 0 after the last."""


@dataclass
class Drawn:
    """A sample, and the seed of its fits."""

    sample: Any
    seed: int

    def __post_init__(self) -> None:
        self.fit_cache = FitCache()
        self._copiers: dict[bool, Callable[[], Any]] = {}

    def data(self, for_regressor: bool, copied: bool) -> tuple[Any, Any]:
        """X and y. A method that might change them gets a copy, and so changes only its own."""
        if not (copied or for_regressor):
            return self.sample.X, self.sample.y
        if for_regressor not in self._copiers:
            y = self.sample.response if for_regressor else self.sample.y
            self._copiers[for_regressor] = build.copier((self.sample.X, y))
        return self._copiers[for_regressor]()

    def given(self, name: str) -> Any:
        extras = self.sample.extras
        if name not in extras and not hasattr(self.sample, name):
            raise StudyError(f"given names {name}, which is not among the sample's extras")
        return build.copier(extras[name] if name in extras else getattr(self.sample, name))()


class Replicator:
    """Runs the replications of one scenario."""

    def __init__(
        self, scenario: Scenario, seed: int, watch: Watch | None = None, jitter: float = 0.0
    ) -> None:
        self._jitter = jitter
        self.scenario, self._watch = scenario, watch or Watch()
        self._entropy = seed, int(digest(scenario.settings), 16)
        self._generate = build.generator(scenario)
        self._factories = {m.key: build.estimator_factory(m) for m in scenario.methods}
        self._scorers = {m.key: build.scorers(m) for m in scenario.methods}
        self._regressors = {key for key, make in self._factories.items() if _is_regressor(make())}
        # Our own classes neither change their data nor use the global generators. Guarding
        # against each would add up to a tenth to a cheap fit, so only other code is guarded.
        self._foreign = {
            m.key
            for m in scenario.methods
            if not all(target.startswith("bar_sim.") for target in scenario.targets(m))
        }

    def draw(self, replication: int) -> Drawn:
        """Only the seed, the scenario and the replication's number go into it."""
        rng = np.random.default_rng([*self._entropy, replication])
        method_seed = int(rng.bit_generator.random_raw()) >> 33
        self._seed_globals(method_seed, 1)
        # A scenario that is a fixed series of data sets is told which of them is wanted.
        numbered = getattr(self._generate, "_numbered_sample", None)
        sample = numbered(replication) if numbered else self._generate(rng)
        if not hasattr(sample, "covariance"):
            raise StudyError(
                f"the scenario returned a {type(sample).__name__}: it must return a "
                "bar_sim.scenarios.Sample(X, y, coef)"
            )
        if any(self._scorers.values()) and getattr(sample, "test", False) is None:
            sample = replace(sample, test=self._generate(rng))
        if self._jitter:
            sample = replace(sample, X=sample.X * (1 + self._jitter * np.cos(1e3 * sample.X)))
        return Drawn(sample, method_seed)

    def estimate(self, method: Method, drawn: Drawn) -> Any:
        """Fit one method, and let any error through."""
        estimator = self._factories[method.key]()
        if hasattr(estimator, "random_state") and "random_state" not in method.settings:
            estimator.random_state = drawn.seed
        if hasattr(estimator, "fit_cache"):
            # A user's class might change what it shares with the other methods.
            if len(self._factories) > 1 and type(estimator).__module__.startswith("bar_sim."):
                estimator.fit_cache = drawn.fit_cache
            # A study measures what the checks would guess at, and nobody reads its warnings.
            estimator.checks = method.settings.get("checks", False)
            validation = getattr(drawn.sample, "validation", None)
            if validation is not None and method.settings.get("tuning") == "validation":
                estimator.tuning = validation
        if hasattr(estimator, "scenario_model"):
            estimator.scenario_model = drawn.sample.extras.get("model")
        x, y = drawn.data(method.key in self._regressors, method.key in self._foreign)
        for parameter, name in method.given.items():
            if (parameter, name) == ("X", "complete"):
                x = drawn.given(name)
            else:
                setattr(estimator, parameter, drawn.given(name))
        self._seed_globals(drawn.seed, 2)
        estimator.fit(x, y)
        return estimator

    def run(
        self,
        replications: Sequence[int],
        codes: Mapping[str, str],
        attempt: int = 1,
        fatal: Mapping[tuple[int, int], str] | None = None,
    ) -> pa.Table:
        """A row for each method and replication. A failure is recorded, never drawn again."""
        methods, truths, fatal = self.scenario.methods, [], fatal or {}
        fits: list[list[FitRecord]] = [[] for _ in methods]
        for number in replications:
            self._watch.reach(number, -1)
            drawn, lost = None, fatal.get((number, -1))
            if not lost:
                with _Guard(self._watch) as guard:
                    drawn = self.draw(number)
                lost = guard.cause
            truths.append(drawn and Truth.of(drawn.sample))
            for place, method in enumerate(methods):
                self._watch.reach(number, place)
                cause = f"in drawing the data, {lost}" if lost else fatal.get((number, place))
                fits[place].append(FitRecord(cause=cause) if cause else self.fit(method, drawn))
        self._watch.reach(0, 0)
        shared = {"scenario": self.scenario.name, "attempt": attempt}
        return pa.concat_tables(
            as_table(
                shared | {"key": method.key, "method": method.name, "code": codes[method.key]},
                replications,
                column,
                truths,
            )
            for method, column in zip(methods, fits, strict=True)
        )

    def fit(self, method: Method, drawn: Any) -> FitRecord:
        fit, began = FitRecord(), time.perf_counter() - self._watch.seconds_compiling
        with _Guard(self._watch, method.key not in self._foreign) as guard:
            estimator = self.estimate(method, drawn)
            stalled = [str(w.message) for w in guard.caught if _is_about_convergence(w.category)]
            fit = _record(estimator, drawn.sample, stalled, bool(method.scores))
            fit.scores = self._score(method, estimator, drawn.sample, fit)
        if guard.cause:
            fit = FitRecord(cause=guard.cause)
        fit.seconds = time.perf_counter() - self._watch.seconds_compiling - began
        fit.warnings = "; ".join(dict.fromkeys(str(w.message) for w in guard.caught))
        return fit

    def _score(
        self, method: Method, estimator: Any, sample: Any, fit: FitRecord
    ) -> dict[str, float]:
        """A function that gives a mapping gives several scores, named NAME_KEY."""
        scores: dict[str, Any] = {}
        for name, function in self._scorers[method.key].items():
            own = build.copier(sample)() if method.key in self._foreign else sample
            try:
                value = function(estimator, own)
            except Exception as error:
                raise FitError(f"in the score {name}, {type(error).__name__}: {error}") from error
            several = isinstance(value, Mapping)
            scores |= {f"{name}_{k}": v for k, v in value.items()} if several else {name: value}
        if clash := scores.keys() & fit.nuisance.keys():
            raise StudyError(f"the score {min(clash)} has the name of a parameter: rename it")
        return {name: float(value) for name, value in scores.items() if value is not None}

    def _seed_globals(self, seed: int, stream: int) -> None:
        if self._foreign:
            np.random.seed((2 * seed + stream) % 2**32)  # noqa: NPY002
            random.seed(2 * seed + stream)


class _Guard:
    """Catches a step's warnings and its error, and undoes what it did to how those are handled."""

    def __init__(self, watch: Watch, is_ours: bool = False) -> None:
        self.cause, self._show = "", watch.show_tracebacks
        self._is_replaceable, self._is_ours = watch.is_replaceable, is_ours
        self._catcher, self._numpy = warnings.catch_warnings(record=True), np.errstate()

    def __enter__(self) -> "_Guard":
        self.caught = self._catcher.__enter__()
        warnings.resetwarnings()
        warnings.simplefilter("always")
        self._numpy.__enter__()
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> bool:
        self._numpy.__exit__(None, None, None)
        self._catcher.__exit__(None, None, None)
        of_the_disk = isinstance(error, OSError) and error.errno in _DISK_TROUBLE
        # Only outside a sandbox can a KeyboardInterrupt be the user's.
        interrupted = self._show and isinstance(error, KeyboardInterrupt)
        if error is None or of_the_disk or interrupted or isinstance(error, StudyError):
            return False
        if self._is_replaceable and is_exhaustion(error):
            return False
        # Our own fits read nothing but the installed code, so these are no results of theirs.
        if self._is_ours and isinstance(error, ImportError | OSError):
            raise OSError(errno.EIO, f"the installation is at fault: {error}") from error
        self.cause = f"{kind.__name__}: {error}"
        if self._show:
            traceback.print_exception(error)
        return True


def is_exhaustion(error: BaseException | None) -> bool:
    """Whether the process has run out of something, however a library has wrapped that."""
    for _ in range(20):
        if isinstance(error, MemoryError) or getattr(error, "errno", None) in _EXHAUSTION:
            return True
        error = error and (error.__cause__ or error.__context__)
    return False


def _record(method: Any, sample: Any, stalled: list[str], has_scores: bool) -> FitRecord:
    estimator = unwrapped(method).model
    fit = FitRecord("ok", ending=str(getattr(estimator, "ending_", "")))
    if not getattr(estimator, "converged_", not stalled):
        fit.status, fit.cause = "not_converged", "; ".join(stalled[:1]) or "did not converge"
    if (coef := coefficients_of(method, sample.X)) is not None:
        if len(coef) != len(sample.coef):
            raise InputError(f"coef_ has {len(coef)} values, and the truth {len(sample.coef)}")
        if not np.isfinite(coef).all():
            raise FitError("coef_ is not finite")
        fit.coef, own = coef, getattr(method, "best_estimator_", method)
        if np.shape(errors := getattr(own, "coef_se_", ())) == coef.shape:
            fit.se = np.array(errors, dtype=float)
        if np.shape(ends := getattr(own, "coef_interval_", ())) == (len(coef), 2):
            fit.lower, fit.upper = np.array(ends, dtype=float).T.copy()
    elif (support := support_of(method, len(sample.coef))) is not None:
        fit.support, fit.coef = support, np.full(len(support), np.nan)
    elif not has_scores:
        raise InputError(
            "it has no coef_ and no support_, so it can be judged only by scores: add one"
        )
    fit.files = getattr(estimator, "files_read_", {})
    fit.nuisance = {str(k): float(v) for k, v in getattr(estimator, "nuisance_", {}).items()}
    fit.nuisance |= tuned_fields(estimator)
    if (law := getattr(sample, "extras", {}).get("frailty")) and getattr(
        estimator, "frailty", law
    ) != law:
        warnings.warn(
            f"the data's frailty is {law}, so the true phi is not what this model estimates: "
            "it is an SD if normal, and a variance if log-gamma",
            stacklevel=1,
        )
    fit.lam, fit.xi, fit.cv_error = (
        None if (value := getattr(estimator, name, None)) is None else float(value)
        for name in ("lam_", "xi_", "cv_error_")
    )
    grid: Any = getattr(estimator, "lambdas_", ())
    if len(grid) > 1:
        fit.interior = float(fit.lam not in (grid[0], grid[-1]))
    return fit


def _is_about_convergence(category: type) -> bool:
    return any(word in kind.__name__ for kind in category.__mro__ for word in _NOT_CONVERGED)


def _is_regressor(estimator: Any) -> bool:
    return hasattr(estimator, "__sklearn_tags__") and is_regressor(estimator)
