"""What a variable does in a fitted model: its contrasts, and its tests."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.linalg import orth
from scipy.special import chdtrc

from bar_sim._util.numeric import Z_95, Floats, Ints
from bar_sim.errors import InputError, check_choice
from bar_sim.fitted.parts import LEVELS
from bar_sim.fitted.pooling import degrees_of_freedom, pooled_test, t_quantile
from bar_sim.fitted.terms import Terms

if TYPE_CHECKING:
    from bar_sim.fitted.model import FittedModel


def combinations(model: FittedModel, places: Ints, weights: Floats) -> pd.DataFrame:
    """For each row of weights on the coefficients at `places`, the sum and the refit's interval."""
    kept = model.coef[places] != 0
    places, weights = places[kept], weights[:, kept]
    coef, covariance = _refit(model, places)
    refit = weights @ np.nan_to_num(coef)
    se = np.sqrt(np.einsum("ij,jk,ik->i", weights, np.nan_to_num(covariance), weights).clip(0))
    used = (weights != 0) * 1.0
    refit[used @ np.isnan(coef) > 0] = np.nan
    se[np.einsum("ij,jk,ik->i", used, np.isnan(covariance) * 1.0, used) > 0] = np.nan
    se[~used.any(axis=1)] = np.nan  # What was left out is not known to have no effect.
    columns = {"estimate": weights @ model.coef[places], "se": se}
    reaches = Z_95 * se
    if pooling := model.refit and model.refit.pooling:
        between = np.einsum("ij,jk,ik->i", weights, _between(model, places), weights)
        reaches = t_quantile(degrees_of_freedom(pooling, between, se**2)[0]) * se
    ends = {"lower": refit - reaches, "upper": refit + reaches, "refit": refit}
    return pd.DataFrame(columns | ends)


def contrasts(
    model: FittedModel, rows: pd.DataFrame, against: Mapping[str, Any], predictor: int
) -> pd.DataFrame:
    """Each of the rows against one."""
    variables = list(dict.fromkeys([*rows, *against]))
    for name in variables:
        check_choice("variable", name, model.coding.encoding.levels)
    places, names = _columns_with(model, variables, predictor)
    both = [*rows.to_dict("records"), dict(against)]
    model.coding.encoding.only(rows).typed(rows)  # Those that are not selected are checked too.
    model.coding.encoding.only(against).typed(pd.DataFrame([dict(against)]))
    columns = {
        name: [row[name] if name in row else typical(model, name) for row in both]
        for name in model.coding.needed(names).levels
    }
    x = model.coding.columns(pd.DataFrame(columns, range(len(both))), names)
    if not np.isfinite(x).all():
        raise InputError("a contrast needs values at which every term is finite")
    return combinations(model, places, x[:-1] - x[-1])


def contrast(
    model: FittedModel, row: Mapping[str, Any], against: Mapping[str, Any], outcome: str | None
) -> pd.Series:
    if not all(isinstance(one, Mapping | pd.Series) for one in (row, against)):
        raise InputError("a contrast takes each row as a dict, such as {'age': 70}")
    rows, against = pd.DataFrame([dict(row)], index=[0]), dict(against)
    found = contrasts(model, rows, against, model.family.predictor_of(outcome)).iloc[0].rename(None)
    _require_covariance(model)
    return found if model.selection.is_shrunk else found.drop("refit")


def typical(model: FittedModel, variable: str) -> Any:
    """The reference level, or the median."""
    if levels := Terms(model.coding).levels(variable):
        return levels[0]
    return quantile(model, variable, 0.5)


def quantile(model: FittedModel, variable: str, level: Any) -> Any:
    if variable not in model.quantiles:
        raise InputError(
            f"the values of {variable} are unknown: it was not selected, or the fit is of an "
            "earlier format"
        )
    return np.interp(level, LEVELS, model.quantiles[variable])


def term_tests(model: FittedModel) -> pd.DataFrame:
    _require_covariance(model)
    terms, rows = Terms(model.coding), {}
    for k, submodel in enumerate(model.family.submodels):
        selected, candidates = model.coefficients[model.family.predictors[k]], {*model.blocks[k]}
        for variable, own in model.coding.columns_of.items():
            if candidates.isdisjoint(model.coding.places(own)):
                continue
            whole = nonlinear = (np.nan, 0, np.nan)
            if selected.keys() & own:
                places, names = _columns_with(model, [variable], k)
                whole = wald_test(model, places, np.eye(len(places)))
                curved = variable in terms.curve_of.values() and variable in model.quantiles
                if curved and 0 < len(weights := _nonlinear(model, variable, names)) < len(places):
                    nonlinear = wald_test(model, places, weights)
            rows[f"{submodel}:" * bool(submodel) + variable] = *whole, *nonlinear
    names = [prefix + name for prefix in ("", "nonlinear_") for name in ("chi2", "df", "p")]
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="variable"), names)


def _nonlinear(model: FittedModel, variable: str, names: list[str]) -> Floats:
    """The sums of coefficients that are 0 if the effect is a straight line, whatever the others.

    If no straight line in the variable can be fitted, it is one in what the curve is a function of.
    """
    terms, rng = Terms(model.coding), np.random.default_rng(0)
    grid = np.unique(quantile(model, variable, np.linspace(0, 1, 4 * len(names) + 41)))
    others, size = [one for one in model.coding.needed(names).levels if one != variable], len(grid)
    count = 20 * len(names) if others else 1
    columns = {variable: np.tile(grid, count)}
    for one in others:
        columns[one] = np.repeat(rng.choice(terms.levels(one) or model.quantiles[one], count), size)
    with warnings.catch_warnings(action="ignore"):
        x = np.nan_to_num(model.coding.columns(pd.DataFrame(columns), names))
    units = np.maximum(np.abs(x).max(axis=0), 1e-300)
    x = (x / units).reshape(count, size, -1)

    def off_the_line(scale: Floats) -> Floats:
        line = orth(np.vander(scale - scale.mean(), 2))
        _, sizes, rows = np.linalg.svd(np.vstack(x - line @ (line.T @ x)), full_matrices=False)
        return rows[sizes > 1e-9 * np.sqrt(count * size)] * units

    found = off_the_line(grid)
    return found if len(found) < len(names) else off_the_line(terms.scale_of(variable, grid))


def wald_test(model: FittedModel, places: Ints, weights: Floats) -> tuple[float, int, float]:
    """χ², its degrees of freedom and p, for the hypothesis that these sums are all 0."""
    coef, covariance = _refit(model, places)
    sums, covariance = weights @ coef, weights @ covariance @ weights.T
    if not (np.isfinite(covariance).all() and covariance.diagonal().min() > 0):
        return np.nan, len(weights), np.nan
    unit = np.sqrt(covariance.diagonal())
    solved, _, rank, _ = np.linalg.lstsq(covariance / unit / unit[:, None], sums / unit, 1e-13)
    chi2 = float(solved @ (sums / unit)) if rank == len(sums) else np.nan
    p = float(chdtrc(len(weights), chi2))
    if model.refit and model.refit.pooling and model.refit.pooling.between.any() and chi2 >= 0:
        between, units = weights @ _between(model, places) @ weights.T, unit * unit[:, None]
        chi2, p = pooled_test(model.refit.pooling, sums / unit, covariance / units, between / units)
    return chi2, len(weights), p


def _between(model: FittedModel, places: Ints) -> Floats:
    """The part of a pooled refit's covariance that lies between the imputations."""
    assert model.refit and model.refit.pooling
    where = pd.Index(model.refit.places).get_indexer(places)
    return np.nan_to_num(np.pad(model.refit.pooling.between, (0, 1))[np.ix_(where, where)])


def _columns_with(
    model: FittedModel, variables: Sequence[str], predictor: int
) -> tuple[Ints, list[str]]:
    """The places and the columns of the selected coefficients that these variables go into."""
    own = {name for variable in variables for name in model.coding.columns_of[variable]}
    first = sum(map(len, model.blocks[:predictor]))
    names = {first + k: model.coding.names[j] for k, j in enumerate(model.blocks[predictor])}
    found = {place: name for place, name in names.items() if name in own and model.coef[place]}
    return np.array(list(found), dtype=int), list(found.values())


def _refit(model: FittedModel, places: Ints) -> tuple[Floats, Floats]:
    """Its coefficients at these places, and their covariance. NaN is unknown."""
    coef, covariance = np.full(len(places), np.nan), np.full((len(places),) * 2, np.nan)
    if refit := model.refit:
        where = pd.Index(refit.places).get_indexer(places)
        known, where = np.flatnonzero(where >= 0), where[where >= 0]
        coef[known], covariance[known, known] = refit.coef[where], refit.se[where] ** 2
        if refit.covariance is not None and known.size:
            covariance[np.ix_(known, known)] = refit.covariance[np.ix_(where, where)]
    return coef, covariance


def _require_covariance(model: FittedModel) -> None:
    if model.refit is None or model.refit.covariance is None:
        raise InputError(
            "this saved fit holds no covariance, since it is of an earlier format or very large: "
            "use the estimator's model_"
        )
