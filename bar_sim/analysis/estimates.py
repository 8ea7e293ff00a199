"""Fits to one data set, as a table for reading and as rows for a spreadsheet."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Bools
from bar_sim.documents.table import Row, Table
from bar_sim.errors import listed


@dataclass(frozen=True)
class Estimate:
    """A fitted estimator under its penalty's name, with its bootstrap if it has one."""

    name: str
    fit: Any
    bootstrap: Any = None

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self.fit._summary(self.bootstrap)

    @property
    def interval_heading(self) -> str:
        only_spread = self.bootstrap and "shortfall" in self.summary.attrs
        return "2.5th to 97.5th percentile" if only_spread else "95% interval"

    @property
    def is_shrunk(self) -> bool:
        return self.fit._refit.is_shrunk

    @property
    def lacks_intervals(self) -> bool:
        selected = self.summary["lower"][self.fit.coef_ != 0]
        return bool(selected.isna().any())

    @property
    def pools_levels(self) -> bool:
        """Whether some factor has only a part of its dummies selected."""
        references = {"", *(factor.reference for factor in self.fit._factors)}
        return not references.issuperset(self.summary.get("compared_with", ()))

    @property
    def terms(self) -> Any:
        """Each coefficient's group. In the joint model, each submodel has its own."""
        sizes = list(map(len, self.fit._blocks()))
        submodels = [
            name.partition(":")[0] + ":" if sizes[1:] else "" for name in self.fit.coef_names_
        ]
        return np.array(submodels, dtype=object) + self.summary["term"].to_numpy(object)

    def split_terms(self, term_of: Mapping[str, str]) -> list[str]:
        """The terms of which only some columns are selected."""
        names, coefs, split = (
            self.fit._column_names(),
            iter(self.fit.coef_.tolist()),
            dict[str, None](),
        )
        for block in self.fit._blocks() if self.fit._group_labels is None else ():
            selected = pd.Series(
                [next(coefs) != 0 for _ in block], [term_of[names[j]] for j in block]
            )
            shares = selected.groupby(level=0, sort=False).mean()
            split |= dict.fromkeys(shares.index[(shares > 0) & (shares < 1)])
        return list(split)

    @property
    def shown(self) -> Bools:
        """The covariates that it selects, or that half of its bootstrap's samples do."""
        often = self.bootstrap.selection_frequency >= 0.5 if self.bootstrap else False
        return (self.fit.coef_ != 0) | often


def estimates_frame(estimates: Sequence[Estimate]) -> pd.DataFrame:
    """A row for each penalty and covariate, zeros included."""
    parts = []
    for one in estimates:
        part = one.summary.reset_index().assign(interval=one.summary.attrs["interval"])
        part.insert(0, "penalty", one.name)
        part.insert(part.columns.get_loc("refit"), "lambda", one.fit.lam_)
        part.insert(part.columns.get_loc("refit"), "converged", one.fit.converged_)
        parts.append(part.assign(modelled=one.fit._modelled) if one.fit._modelled else part)
    return pd.concat(parts)


def estimates_table(
    title: str, estimates: Sequence[Estimate], ratio: str | None, notes: Sequence[str] = ()
) -> Table:
    names, shown = estimates[0].fit.coef_names_, np.any([one.shown for one in estimates], axis=0)
    header, columns = ["Covariate"], list[list[str]]()
    for one in estimates:
        own = _columns(one, ratio)
        header += [one.name if len(estimates) > 1 else "Coefficient", *list(own)[1:]]
        columns += own.values()
    labels = [[name] for name in names]
    if "term" in estimates[0].summary:  # A group is named once, at its first row.
        terms, header = estimates[0].terms, ["Term", "Column", *header[1:]]
        labels = [
            [term * (j == 0 or term != terms[j - 1]), name * (name != term)]
            for j, (term, name) in enumerate(zip(terms, names, strict=True))
        ]
    rows = [Row([*labels[j], *(column[j] for column in columns)]) for j in np.flatnonzero(shown)]
    lines = [_describe(one, len(names)) for one in estimates]
    if not rows:
        return Table(title, ["Covariate"], [Row(["None is selected"])], 1, lines)
    return Table(title, header, rows, len(labels[0]), [*lines, *_legend(estimates, ratio), *notes])


def _legend(estimates: Sequence[Estimate], ratio: str | None) -> list[str]:
    """What the columns mean."""
    lines = []
    if estimates[0].bootstrap:
        lines.append(
            "SE and Selected come from repeating the whole fit on bootstrap samples of subjects."
        )
    elif "se" in estimates[0].summary:
        robust = getattr(estimates[0].fit, "robust_", False)
        source = "the sandwich" if robust else "from the observed information"
        caveat = " It ignores the selection, and is too small."
        lines.append(f"SE is {source}." + caveat * any(one.is_shrunk for one in estimates))
    if any(one.is_shrunk and not one.bootstrap for one in estimates):
        lines.append(
            "Refit is the selected set fitted without a penalty. The interval is the refit's."
        )
    kinds = {one.name: one.summary.attrs["interval"] for one in estimates}
    for kind in dict.fromkeys(kinds.values()):
        whose = listed(name for name in kinds if kinds[name] == kind)
        opening = f"For {whose}, the" if len(set(kinds.values())) > 1 else "The"
        lines.append(f"{opening} intervals of the {ratio or 'coefficient'} are {kind}.")
    if lacking := [one.name for one in estimates if one.lacks_intervals]:
        lines.append(
            f"For {listed(lacking)} they are unknown where there is no finite estimate without a "
            "penalty."
        )
    if any(one.pools_levels for one in estimates):
        lines.append(
            "A level that is not selected is pooled with its factor's reference level, and the "
            "selected levels are compared with that pool. --groups keeps a factor whole."
        )
    return lines


def _columns(one: Estimate, ratio: str | None) -> dict[str, list[str]]:
    table, selected = one.summary, one.fit.coef_ != 0
    # A row's ratios all have the digits that its smallest scale needs.
    sizes = table[["coefficient", "refit", "lower", "upper"]].abs().max(axis=1)

    def effects(column: str) -> list[str]:
        return list(map(_ratio, table[column], sizes) if ratio else map(_number, table[column]))

    def of_selected(texts: Iterable[str]) -> list[str]:
        return [text if keep else "-" for text, keep in zip(texts, selected, strict=True)]

    ends = zip(effects("lower"), effects("upper"), strict=True)
    intervals = [low if low == "unknown" else f"{low} to {high}" for low, high in ends]
    columns = {"Coefficient": of_selected(map(_number, table["coefficient"]))}
    if ratio:
        columns[ratio.capitalize()] = of_selected(effects("coefficient"))
    if "se" in table or not one.is_shrunk:
        columns["SE"] = of_selected(map(_number, table.get("se", table["refit_se"])))
    if one.bootstrap:
        columns[one.interval_heading] = intervals
        columns["Selected"] = [f"{share:.0%}" for share in table["selection_frequency"]]
    elif one.is_shrunk:
        pairs = zip(effects("refit"), intervals, strict=True)
        refits = (refit if refit == "unknown" else f"{refit} ({both})" for refit, both in pairs)
        columns[f"Refit {ratio or 'coefficient'} (95% interval)"] = of_selected(refits)
    else:
        columns["95% interval"] = of_selected(intervals)
    if one.pools_levels:
        columns["Compared with"] = list(table["compared_with"])
    return columns


def _describe(one: Estimate, size: int) -> str:
    fit = one.fit
    values: Mapping[str, float | None] = {
        "lambda": fit.lam_,
        "xi": fit.xi_,
        "CV error": fit.cv_error_,
        **fit.nuisance_,
    }
    errors = getattr(fit, "nuisance_se_", {})
    remarks = {name: f" (SE {_number(error)})" for name, error in errors.items()}
    if fit.lam_ == fit.lambdas_[-1] < fit.lambdas_[0]:
        remarks["lambda"] = " (the smallest tried)"
    parts = [f"{np.count_nonzero(fit.coef_)} of {size} selected"]
    if "term" in one.summary:
        parts = [f"{len(set(one.terms[fit.coef_ != 0]))} of {len(set(one.terms))} terms selected"]
    for name, value in values.items():
        if value is not None:
            parts.append(f"{name} {_number(value)}{remarks.get(name, '')}")
    if hasattr(fit, "loglik_"):
        parts.append(f"log-likelihood {fit.loglik_:{'.2f' if abs(fit.loglik_) < 1e12 else '.4g'}}")
    if one.bootstrap:
        parts.append(
            f"{len(one.bootstrap.coefs)} bootstrap fits, {sum(one.bootstrap.failures.values())} "
            "failed"
        )
    return f"{one.name}{'' if fit.converged_ else ' (NOT CONVERGED)'}: {', '.join(parts)}."


def _number(value: float) -> str:
    return "unknown" if math.isnan(value) else "huge" if math.isinf(value) else f"{value:.4g}"


def _ratio(coef: float, size: float) -> str:
    """e to this power, with the digits that show an effect of this size: not 1, but 1.0000012."""
    if not (0 < size < 0.1 and math.isfinite(coef)):
        return _number(math.inf if coef > 709 else math.exp(coef))
    decimals = 2 - math.floor(math.log10(size))
    return f"{math.exp(coef):.{decimals}f}" if decimals <= 10 else f"1{math.expm1(coef):+.2e}"
