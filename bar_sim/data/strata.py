"""Labels of strata, and the strata that are matched sets."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data.frames import as_pandas, as_text
from bar_sim.errors import InputError, listed

_MOST_IN_SET = 20


def stratum_labels(strata: Any, n_rows: int) -> NDArray[Any]:
    """A number or a text for each row. With several columns, each combination is a stratum."""
    strata = as_pandas(strata)
    if np.ndim(strata) == 2:
        table = pd.DataFrame(strata)
        if len(table) != n_rows and table.shape[1] == n_rows:  # A list of columns.
            table = table.T
        if table.shape[1] > 1:
            texts = zip(*(as_text(column) for _, column in table.items()), strict=True)
            combined = np.array(list(map(str, texts)), dtype=object)
            return np.where(table.isna().any(axis=1), np.array(None), combined)
        strata = table.iloc[:, 0]
    labels = np.atleast_1d(np.asarray(strata))
    if labels.dtype.kind in "biufU":
        return labels
    places, distinct = pd.factorize(pd.Series(labels))
    plain = [one if isinstance(one, str | Real) else str(one) for one in distinct]
    return np.array([*plain, None], dtype=object)[places]


def stratum_places(levels: Any, strata: Any, n_rows: int) -> Any:
    """The position of each of `strata` among a fit's `levels`, which are None if it has none."""
    if (strata is None) != (levels is None):
        raise InputError(
            "this fit " + ("has no strata" if levels is None else "is stratified: give strata")
        )
    if levels is None:
        return 0
    labels = stratum_labels(strata, n_rows)
    if len(labels) not in (1, n_rows):
        raise InputError(f"strata has {len(labels)} values for {n_rows} rows")
    places = pd.Index(levels).get_indexer(labels)
    if (places < 0).any():
        unseen = pd.unique(labels[places < 0])
        raise InputError(f"the fit has not seen the stratum {listed(unseen)}")
    return places


def check_stratified(levels: Any, outcome: Any) -> None:
    """The subjects of a fit with these strata cannot be compared without theirs."""
    if levels is not None and getattr(outcome, "strata", None) is None:
        raise InputError("this fit is stratified, so y needs strata too: FollowUp(..., strata=)")


def in_matched_set(stratum: Ints, subjects: Floats, events: Floats) -> Bools:
    """The rows of the small strata, if those hold most subjects: half a pair tells nothing.

    A stratum is small if it has at most a tenth of the subjects, and either few of them or one
    event. One of four subjects or fewer always is.
    """
    sizes = np.bincount(stratum, subjects)
    few = (sizes <= _MOST_IN_SET) | (np.bincount(stratum, events) <= 1)
    small = (sizes <= 4) | (few & (sizes <= sizes.sum() / 10))
    return small[stratum] & (len(sizes) > 1 and 2 * sizes[small].sum() > sizes.sum())


def joined(units: Ints, stratum: Ints, matched: Bools) -> Ints:
    """Each row's cluster, once the units that share a matched set have become one."""
    n_units = units.max() + 1
    size, links = n_units + stratum.max() + 1, (units[matched], n_units + stratum[matched])
    graph = sparse.coo_array((np.ones(matched.sum()), links), (size, size))
    return pd.factorize(connected_components(graph, directed=False)[1][units])[0]
