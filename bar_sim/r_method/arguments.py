"""Outcomes and samples as a function in R gets them."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Ints
from bar_sim.data import (
    CompetingRisks,
    FollowUp,
    Outcome,
    RecurrentEvents,
    Response,
    RightCensored,
    Visits,
)
from bar_sim.errors import InputError
from bar_sim.tuning import fold_labels


def for_r(value: Any) -> Any:
    """An outcome becomes a vector or a matrix with named columns, and a sample its x and y."""
    if isinstance(value, Response):
        if value.weights is not None or value.offset is not None:
            raise InputError("a method in R takes a response without weights or an offset")
        return value.values
    if isinstance(value, Outcome):
        return pd.DataFrame(_columns(value)).astype(float)
    if hasattr(value, "X") and hasattr(value, "y") and not isinstance(value, pd.DataFrame):
        return {"x": np.asarray(value.X, dtype=float), "y": for_r(value.y)}
    return value


def _columns(y: Outcome) -> dict[str, Any]:
    if not isinstance(y, RightCensored | CompetingRisks | FollowUp):
        frame = y.to_frame()
        if isinstance(y, Visits | RecurrentEvents):
            frame["id"] = frame.index + 1  # The row of x.
        return {name: column.to_numpy() for name, column in frame.items()}
    columns: dict[str, Any] = {"time": y.time, "status": y.event + 2 * getattr(y, "competing", 0)}
    if isinstance(y, FollowUp):
        columns["entry"] = y.entry
        columns["id"] = None if y.units is None else y.units + 1
        columns["strata"] = None if y.strata is None else y.stratum + 1
    columns |= {name: getattr(y, name, None) for name in ("weights", "offset")}
    return {name: column for name, column in columns.items() if column is not None}


def as_outcome(y: Any) -> Any:
    """A vector is a response. A table is read as `CoxPH` reads it, or else passed on as it is."""
    if isinstance(y, Outcome):
        return y
    if isinstance(y, tuple) or np.ndim(y) == 2 or np.asarray(y).dtype.names:
        with suppress(InputError):
            return FollowUp.coerce(y)
        return y
    is_binary = np.asarray(y).dtype.kind not in "iuf" or np.unique(y).tolist() == [0, 1]
    return Response.binary(y) if is_binary else Response.numeric(y)


def folds_of(y: Any, cv: int, random_state: Any) -> Ints:
    """Those of our estimators, counted from 1."""
    if not isinstance(y, Outcome):
        y = Response(np.zeros(len(y)))
    return 1 + fold_labels(cv, y.event, random_state, y.clusters)
