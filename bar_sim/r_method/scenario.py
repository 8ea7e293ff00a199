"""A function in an R file, as a study's scenario."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats
from bar_sim._util.study_files import find_file
from bar_sim.data import CompetingRisks, FollowUp, Intervals, RecurrentEvents, RightCensored, Visits
from bar_sim.data.names import by_name
from bar_sim.errors import FitError, InputError, check_choice, check_keys, listed, unknown_word
from bar_sim.r_method.method import checked_answer
from bar_sim.r_method.session import Session
from bar_sim.r_method.values import Numbers
from bar_sim.scenarios import Sample

_ENTRIES = ("generate", "Generate")
_MODELS = ("linear", "logistic", "poisson", "cox", "aft", "competing_risks", "additive", "joint")
_TRUTHS = ("coef", "beta", "covariance", "groups", "nuisance", "model")
#: A generator is refused unless two of its first so many samples succeed.
_TRIALS = 8


class RScenario:
    """Simulated data from a function in an R file.

    The function gives a list with `x`, `y` and the true `coef`, or a data frame. y is a vector, a
    `Surv`, or a table with the columns of an outcome.

    Parameters
    ----------
    file : str
        It defines one function, or one named `generate` or `Generate`.
    arguments : dict
        All other keywords are the function's arguments. If its first is `condition`, as in
        SimDesign, that is a list of them. `coef` is the truth, if the function gives none.

    Examples
    --------
    >>> study = {"scenario": {"_target_": RScenario, "file": "weibull.R", "n": 200}}
    """

    def __init__(self, file: str, **arguments: object) -> None:
        self.file, self._settings = file, dict[str, Any](arguments)
        self._arguments = self._checked_arguments(self._session().method)
        first, second = self._trials()
        if np.array_equal(first.X, second.X) and _table(first.y).equals(_table(second.y)):
            raise InputError(f"{file} gives the same sample every time: take out its set.seed")

    def _trials(self) -> list[Sample]:
        samples = []
        for seed in range(_TRIALS):
            try:
                samples.append(self(np.random.default_rng(seed)))
            except FitError as error:
                cause = error
            if len(samples) == 2:
                return samples
        raise InputError(f"{self.file}: {cause}")

    def __call__(self, rng: np.random.Generator) -> Sample:
        answer = self._session().call(
            "generate", seed=rng.integers(2**31 - 1), arguments=self._arguments
        )
        drawn = checked_answer(answer)["sample"]
        try:
            return self._sample(drawn)
        except InputError as error:
            raise error.prefixed(f"{self.file}: ") from None

    def _session(self) -> Session:
        session = Session.of(find_file(self.file).resolve(), _ENTRIES, _ENTRIES)
        session.check_loaded(self.file)
        return session

    def _checked_arguments(self, function: dict[str, Any]) -> dict[str, Any]:
        known, given = function["arguments"], dict(self._settings)
        if known[:1] == ["condition"]:
            own = {name: given.pop(name) for name in known[1:] if name in given}
            return {"condition": given, **own}
        if "coef" not in known:
            given.pop("coef", None)
        for name in given.keys() & {*function["unused"]}:
            raise unknown_word(name, f"{name} has no effect: {self.file} never uses it")
        if "..." not in known or "..." in function["unused"]:
            check_keys(given, known)
        return given

    def _sample(self, drawn: dict[str, Any]) -> Sample:
        x = drawn["x"].values.reshape(int(drawn["n"].values[0]), -1, order="F")
        y = _outcome({name: one.values for name, one in drawn["y"].items()})
        if isinstance(y, Visits | RecurrentEvents):
            x = _of_subjects(x, drawn["y"]["id"].values, np.asarray(y.subjects))
        if len(x) != len(y):
            raise InputError(f"x has {len(x)} rows, and y {len(y)}")
        others = {name: one for name, one in drawn["others"].items() if one is not None}
        for name in others:
            check_choice("an entry of its result", name, ("x", "y", *_TRUTHS))
        names = drawn["columns"] or [f"x{j}" for j in range(1, x.shape[1] + 1)]
        n_blocks = 2 if isinstance(y, RecurrentEvents) else 1
        coef = self._coef(others.get("coef") or others.get("beta"), names, n_blocks)
        covariance, groups = (
            others[k].values if k in others else None for k in ("covariance", "groups")
        )
        if covariance is not None and covariance.size != len(coef) ** 2:
            raise InputError(f"covariance must have {len(coef)} rows and columns")
        if groups is not None and len(groups) != len(coef):
            raise InputError(f"groups must have a number for each of the {len(coef)} coefficients")
        nuisance = others.get("nuisance") or Numbers(np.empty(0), [])
        if len(nuisance.names) != len(nuisance.values):
            raise InputError("nuisance must be numbers with names")
        if model := others.get("model", [None])[0]:
            check_choice("model", model, _MODELS)
        return Sample(
            np.ascontiguousarray(x),
            y,
            coef,
            None if covariance is None else covariance.reshape(len(coef), -1),
            dict(zip(nuisance.names, nuisance.values.tolist(), strict=True)),
            None if groups is None else groups.tolist(),
            {"model": model},
        )

    def _coef(self, given: Numbers | None, names: list[str], n_blocks: int) -> Floats:
        """Those with names are matched by them, and one that is absent is 0."""
        if given is None:
            if (own := self._settings.get("coef")) is None:
                raise InputError(
                    "it gives no coef: add the true coefficients to its result, or to the settings"
                )
            is_named = isinstance(own, dict)
            given = Numbers(
                np.array([*own.values()] if is_named else own, float), [*own] * is_named
            )
        if given.names and n_blocks == 1:
            pairs = [
                pair
                for pair in zip(given.names, given.values, strict=True)
                if pair[0] != "(Intercept)"
            ]
            known = by_name("coef", pairs, names)
            return np.array([known.get(name, 0.0) for name in names])
        if given.values.size != n_blocks * len(names) or not np.isfinite(given.values).all():
            raise InputError(
                f"coef must be {n_blocks * len(names)} numbers, and has {given.values.size} values"
            )
        return given.values.ravel(order="F")

    def _fingerprint(self) -> dict[str, str]:
        session = self._session()
        return session.fingerprint(session.files)


def _table(y: Any) -> pd.DataFrame:
    return y.to_frame() if hasattr(y, "to_frame") else pd.DataFrame(y)


def _outcome(parts: dict[str, Floats]) -> Any:
    if "status" in parts and "event" not in parts:
        parts["event"] = parts.pop("status")
    names = set(parts)
    if names == {"y"}:
        return parts["y"]
    if names == {"left", "right"}:
        return Intervals(
            np.nan_to_num(parts["left"]), np.nan_to_num(parts["right"], nan=np.inf, posinf=np.inf)
        )
    if names == set(order := ("id", "start", "stop", "event", "death")):
        return RecurrentEvents.from_rows(*(parts[name] for name in order))
    if names - {"follow_up"} == {"id", "visit", "occurred"}:
        return Visits.from_rows(
            parts["id"], parts["visit"], parts["occurred"], parts.get("follow_up")
        )
    if names == {"time", "event"} and parts["event"].max() > 1:
        if parts["event"].min() > 0 and parts["event"].max() == 2:
            raise InputError("status holds only 1 and 2: code censoring as 0, or give a Surv")
        return CompetingRisks(parts["time"], parts["event"].astype(int))
    if names == {"time", "event"}:
        return RightCensored(parts["time"], parts["event"])
    if {"time", "event"} < names <= {"time", "event", "entry", "id", "strata", "weights"}:
        return FollowUp.coerce(pd.DataFrame(parts))
    raise InputError(
        f"its outcome has {listed(parts) or 'nothing'}: give y, time and status, or left and right"
    )


def _of_subjects(x: Floats, ids: Floats, subjects: Any) -> Floats:
    """x has the outcome's rows; or one for each subject, and then `id` is the number of that."""
    if len(x) == len(ids) != len(subjects):
        return pd.DataFrame(x).groupby(ids).first().loc[subjects].to_numpy()
    if sorted(subjects) != list(range(1, len(x) + 1)):
        raise InputError("id must be the subject's row of x, and each row must have an outcome")
    return x[subjects.astype(int) - 1]
