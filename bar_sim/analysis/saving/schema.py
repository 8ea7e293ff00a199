"""What a saved fit must meet beyond its types: parts that agree, and limits on what costs work."""

import math
from typing import Any

import numpy as np

from bar_sim.fitted.curves import Curves
from bar_sim.fitted.model import FittedModel
from bar_sim.fitted.parts import LEVELS
from bar_sim.formulas.values import MAX_BASIS

_MOST_NODES, _MOST_COLUMNS = 1000, 30


def is_sound(model: FittedModel) -> bool:
    coding, formula, family = model.coding, model.coding.formula, model.family
    refit = model.refit
    categories = formula.categories.values() if formula else ()
    labels = (*coding.encoding.levels.values(), *categories, model.strata, model.sample.labels)
    stored = model.stored_summary or {"columns": [], "rows": {}, "other_rows": [], "attrs": {}}
    rows = stored["columns"], stored["other_rows"], *stored["rows"].values()
    return (
        all(one is None or (0 < len(set(one)) == len(one) and _are_plain(one)) for one in labels)
        and (not formula or all(map(_is_state, formula.transforms.values())))
        and all(one is None or _has_sizes(one) for one in (model.curves, model.recurrences))
        and model.settings.keys() <= {*family.settings}
        and all(map(_are_plain, (model.settings.values(), stored["attrs"].values())))
        and all(len(row) <= _MOST_COLUMNS and _are_plain(row) for row in rows)
        and all(
            one.shape == LEVELS.shape and np.isfinite(one).all() for one in model.quantiles.values()
        )
        and (
            not refit or refit.covariance is None or refit.covariance.size == len(refit.places) ** 2
        )
        and (not model.gaps or _fills_all(model))
        and tuple(model.coefficients) == family.predictors
        and 1 <= len(model.blocks) == len(family.predictors) == len(family.submodels) <= 2
        and all(len(set(block.tolist())) == len(block) for block in model.blocks)
        and np.count_nonzero(model.coef) == sum(map(len, model.coefficients.values()))
    )


def _fills_all(model: FittedModel) -> bool:
    assert model.gaps is not None
    columns, covariance = model.gaps.columns, model.gaps.covariance
    is_finite = np.isfinite(covariance).all() and np.isfinite(model.gaps.means).all()
    return (
        bool(is_finite) and set(model.used) <= set(columns) and covariance.size == len(columns) ** 2
    )


def _are_plain(values: Any) -> bool:
    return all(one is None or isinstance(one, str) or math.isfinite(one) for one in values)


def _is_state(value: Any) -> bool:
    """What a transform learnt: numbers, in lists and mappings no longer than a spline's knots."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return len(value) <= 4 * MAX_BASIS and all(map(_is_state, items))
    return _are_plain([value])


def _has_sizes(curves: Curves) -> bool:
    arrays = [curves.times, curves.values, curves.multipliers, curves.chances, curves.strata]
    if not all(one is None or (one.ndim == 1 and np.isfinite(one).all()) for one in arrays):
        return False
    n_nodes = max(0 if one is None else len(one) for one in (curves.multipliers, curves.chances))
    return n_nodes <= _MOST_NODES and curves.transformation >= 0 and curves.is_sound
