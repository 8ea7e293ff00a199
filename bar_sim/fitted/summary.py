"""The table of a fitted model's estimates, with their intervals."""

from __future__ import annotations

import html
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Z_95
from bar_sim.errors import InputError
from bar_sim.fitted.coverage import shortfall
from bar_sim.fitted.pooling import degrees_of_freedom, t_quantile
from bar_sim.fitted.terms import Terms

if TYPE_CHECKING:
    from bar_sim.fitted.model import FittedModel


def summary_of(model: FittedModel, bootstrap: Any) -> pd.DataFrame:
    if bootstrap is None and (stored := model.stored_summary):
        rows = [stored["rows"].get(name, stored["other_rows"]) for name in stored["covariates"]]
        index = pd.Index(stored["covariates"], name="covariate")
        table = pd.DataFrame(rows, index, stored["columns"]).fillna(np.nan).infer_objects()
        table.attrs.update(stored["attrs"])
        return table
    if (found := model.refit) is None:
        raise InputError("a fit that was saved in format 1 holds no intervals: save it again")
    coef, (refit, errors) = model.coef, np.full((2, len(model.coef)), np.nan)
    refit[found.places], errors[found.places] = found.coef, found.se
    pooled, reaches = {}, Z_95 * errors
    if found.pooling:
        df, fmi = np.full((2, len(coef)), np.nan)
        df[found.places], fmi[found.places] = degrees_of_freedom(
            found.pooling, found.pooling.between.diagonal(), found.se**2
        )
        pooled, reaches = {"df": df, "fmi": fmi}, t_quantile(df) * errors
    low, high = refit - reaches, refit + reaches
    spread = {} if model.se is None else {"se": model.se}
    if bootstrap is not None:
        bootstrap = in_order_of(model, bootstrap)
        warn_of_other_data(model, getattr(bootstrap, "_size", None), "bootstrap")
        low, high = np.quantile(bootstrap.coefs, [0.025, 0.975], axis=0)
        spread = {"se": bootstrap.se, "selection_frequency": bootstrap.selection_frequency}
    columns = {"coefficient": coef, **spread, "refit": refit, "refit_se": errors}
    table = pd.DataFrame(columns, pd.Index(model.coef_names, name="covariate"))
    table = table.assign(lower=low, upper=high, **pooled)
    if model.family.is_ratio:
        with np.errstate(over="ignore"):
            table.insert(1, ratio := model.family.effect.replace(" ", "_"), np.exp(coef))
            if bootstrap is None:
                table[f"refit_{ratio}"] = np.exp(refit)
            table[f"{ratio}_lower"], table[f"{ratio}_upper"] = np.exp(low), np.exp(high)
        if curved := Terms(model.coding).curved_columns:
            is_curved = np.isin(model.coding.names, list(curved))[np.concatenate(model.blocks)]
            table.loc[is_curved, [name for name in table if ratio in name]] = np.nan
    if model.selection.groups is not None:
        table["term"] = model.selection.groups
    if model.coding.factors:
        table["compared_with"] = list(_comparisons(model))
    if modelled := model.sample.modelled:
        table.attrs["modelled"] = modelled
        if model.sample.labels != [0, 1]:  # Otherwise it goes without saying.
            table["modelled"] = modelled
    table.attrs.update(_about_intervals(model, bootstrap), estimates=which_estimates(model))
    return table


def which_estimates(model: FittedModel) -> str:
    """What the coefficients are, which predict."""
    if model.selection.is_shrunk:
        return "penalised"
    return "unpenalised" if model.selection.penalty is None else "refitted"


def _about_intervals(model: FittedModel, bootstrap: Any) -> dict[str, str]:
    selection, n = model.selection, model.sample.n_subjects
    kind, words = "refit", "ordinary"
    if bootstrap is not None:
        kind = "bootstrap"
        words = "percentiles over bootstrap samples of subjects, each with its own selection"
    elif selection.split:
        kind, n = "split", sum(selection.split)
        words = "valid after selection: {} subjects selected, and {} others were fitted"
        words = words.format(*selection.split)
    elif selection.penalty:
        words = "those of the unpenalised refit. They ignore the selection, and are too narrow"
    if bootstrap is None and model.gaps and model.gaps.n_incomplete:
        words = (
            "pooled by Rubin's rules"
            if words == "ordinary"
            else f"{words}. They are pooled by Rubin's rules"
        )
    caveat = selection.covers_like and shortfall(kind, selection.covers_like, len(model.coef), n)
    if kind == "bootstrap" and which_estimates(model) == "refitted":
        caveat, words = "", f"{words}. We have not measured how often those of a refit cover"
    return {
        **({"shortfall": caveat} if caveat else {}),
        "interval": f"{words}. {caveat}" if caveat else words,
        "interval_of": "refit" if bootstrap is None else "coefficient",
    }


def warn_of_other_data(model: FittedModel, size: tuple[int, int] | None, what: str) -> None:
    """`size` is the rows and events. A fit after a split knows only those of its own half."""
    if size and (own := model.sample.size) and size != own and not model.selection.split:
        warnings.warn(
            f"the {what} is of other data than the fit, with {size[0]:,} rows and {size[1]:,} "
            f"events against {own[0]:,} and {own[1]:,}: give it those of the fit",
            stacklevel=3,
        )


def in_order_of(model: FittedModel, bootstrap: Any) -> Any:
    """A bootstrap of a frame is matched with a fit to a frame by the names."""
    names, theirs = model.coef_names, bootstrap.names if model.coding.are_named else None
    if bootstrap.coefs.shape[1] != len(names) or set(theirs or names) != set(names):
        raise InputError("the bootstrap has other coefficients than this fit")
    if theirs in (None, names):
        return bootstrap
    return replace(bootstrap, coefs=bootstrap.coefs[:, pd.Index(theirs).get_indexer(names)])


def summary_html(model: FittedModel, name: str) -> str:
    """The rows of the selected covariates, with what the intervals are."""
    table, chosen = model.summary(), model.coef != 0
    ratios = [name for name in table if "_ratio" in name]
    shown = table.loc[chosen, ["coefficient", *(ratios or ["refit", "lower", "upper"])]]
    heading = f"{name}: {chosen.sum()} of {len(chosen)} selected"
    heading += f", for the odds of {model.sample.modelled}" * bool(model.sample.modelled)
    heading += ". It did not converge" * (not model.converged)
    note = f"The {which_estimates(model)} coefficients predict. "
    note += f"The 95% intervals are {table.attrs['interval']}."
    if ratios and Terms(model.coding).curved_columns:
        note += " A curve's columns have no ratios: see paper_table, or plots.effect."
    grid = shown.to_html(float_format="{:.4g}".format, na_rep="", max_rows=100)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{html.escape(heading)}</strong></p>'
        f"{grid}<p>{html.escape(note)}</p></div>"
    )


def _comparisons(model: FittedModel) -> Iterator[str]:
    """For each selected dummy, the reference level and those that were dropped into it."""
    for selected, block in zip(model.coefficients.values(), model.blocks, strict=True):
        against: dict[str, str] = {}
        for factor in model.coding.factors:
            dropped = [level for name, level in factor.dummies.items() if name not in selected]
            against |= dict.fromkeys(factor.dummies, ", ".join([factor.reference, *dropped]))
        names = (model.coding.names[j] for j in block)
        yield from (against.get(name, "") if name in selected else "" for name in names)
