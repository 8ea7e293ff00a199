"""Fits to one data set, as a table for reading and as rows for a spreadsheet."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Bools, Floats
from bar_sim.analysis.terms import Line
from bar_sim.documents.table import Row, Table
from bar_sim.errors import listed
from bar_sim.fitted.effects import combinations
from bar_sim.fitted.model import FittedModel
from bar_sim.fitted.summary import in_order_of, which_estimates
from bar_sim.fitted.terms import Terms


@dataclass(frozen=True)
class Estimate:
    """A fitted model under its penalty's name, with its bootstrap if it has one."""

    name: str
    model: FittedModel
    bootstrap: Any = None

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self.model.summary(self.bootstrap)

    @property
    def is_bootstrapped(self) -> bool:
        """A saved fit may hold a bootstrap's intervals, though not its samples."""
        return "selection_frequency" in self.summary

    def effect(self, line: Line) -> Floats:
        """The estimate, the one that the interval belongs to, and the ends of that interval."""
        if line.place is not None:
            names = ["coefficient", "refit" if self.has_two else "coefficient", "lower", "upper"]
            return self.summary[names].iloc[line.place].to_numpy(float)
        places, weights = np.array([*line.weights], int), np.array([[*line.weights.values()]])
        own = combinations(self.model, places, weights).iloc[0]
        ends = [np.nan] * 2 if self.is_bootstrapped else own[["lower", "upper"]]
        if self.bootstrap:
            samples = in_order_of(self.model, self.bootstrap).coefs[:, places] @ weights[0]
            ends = np.quantile(samples, [0.025, 0.975])
        return np.array([own["estimate"], own["refit" if self.has_two else "estimate"], *ends])

    @property
    def interval_heading(self) -> str:
        only_spread = self.is_bootstrapped and "shortfall" in self.summary.attrs
        return "2.5th to 97.5th percentile" if only_spread else "95% interval"

    @property
    def interval_words(self) -> str:
        return self.summary.attrs["interval"].replace("ordinary", "the usual Wald intervals")

    @property
    def has_path(self) -> bool:
        return self.model.selection.path is not None and len(self.model.selection.lambdas) > 1

    @property
    def has_two(self) -> bool:
        """Whether the intervals belong to other estimates than those that predict."""
        return self.model.selection.is_shrunk and not self.is_bootstrapped

    @cached_property
    def terms(self) -> Any:
        """Each coefficient's group, or else its term. Those of two submodels count apart."""
        model, sizes = self.model, list(map(len, self.model.blocks))
        own = np.array(list(model.coding.term_of.values()), object)[np.concatenate(model.blocks)]
        labels = self.summary["term"].tolist() if "term" in self.summary else own.tolist()
        places = np.split(np.arange(len(labels)), np.cumsum(sizes)[:-1])
        return np.array(model.family.prefixed(labels, places), dtype=object)

    @property
    def forced_terms(self) -> list[str]:
        return list(dict.fromkeys(self.terms[self.model.selection.forced]))

    @property
    def term_counts(self) -> tuple[int, int]:
        """How many terms were selected, and of how many. Those that were forced are not counted."""
        free = np.delete(np.arange(len(self.model.coef)), self.model.selection.forced)
        return len(set(self.terms[free][self.model.coef[free] != 0])), len(set(self.terms[free]))

    @property
    def is_selected(self) -> bool:
        """Whether the same subjects chose the terms."""
        return bool(self.model.selection.penalty and not self.model.selection.split)

    @property
    def lacks_intervals(self) -> bool:
        selected = self.summary["lower"][self.model.coef != 0]
        return bool(selected.isna().any())

    @property
    def pools_levels(self) -> bool:
        """Whether some factor has only a part of its dummies selected."""
        references = {"", *(factor.reference for factor in self.model.coding.factors)}
        return not references.issuperset(self.summary.get("compared_with", ()))

    @property
    def split_terms(self) -> list[str]:
        """The terms of which only some columns are selected."""
        model, term_of = self.model, self.model.coding.term_of
        split = dict[str, None]()
        for selected, block in zip(model.coefficients.values(), model.blocks, strict=True):
            left_out = {
                term_of[name] for j in block if (name := model.coding.names[j]) not in selected
            }
            split |= {term_of[name]: None for name in selected if term_of[name] in left_out}
        return [] if model.selection.groups else list(split)

    @cached_property
    def is_curved(self) -> Bools:
        """The coefficients that are parts of a curve."""
        curved = Terms(self.model.coding).curved_columns
        is_curved = np.array([name in curved for name in self.model.coding.names], bool)
        return is_curved[np.concatenate(self.model.blocks)]

    @property
    def shown(self) -> Bools:
        """The covariates that it selects, or that half of its bootstrap's samples do."""
        often = self.bootstrap.selection_frequency >= 0.5 if self.bootstrap else False
        return (self.model.coef != 0) | often


def estimates_frame(estimates: Sequence[Estimate]) -> pd.DataFrame:
    """A row for each penalty and covariate, zeros included."""
    parts = []
    for one in estimates:
        part = one.summary.reset_index().assign(interval=one.summary.attrs["interval"])
        part.insert(0, "penalty", one.name)
        part.insert(part.columns.get_loc("refit"), "lambda", one.model.selection.lam)
        part.insert(part.columns.get_loc("refit"), "converged", one.model.converged)
        parts.append(
            part.assign(modelled=one.model.sample.modelled) if one.model.sample.modelled else part
        )
    return pd.concat(parts)


def estimates_table(title: str, estimates: Sequence[Estimate]) -> Table:
    family = estimates[0].model.family
    ratio = family.effect if family.is_ratio else None
    said = dict.fromkeys(note for one in estimates for note in one.model.notes)
    notes = [*filter(None, [family.meaning]), *said]
    names, shown = estimates[0].model.coef_names, np.any([one.shown for one in estimates], axis=0)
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
    lines = [_describe(one) for one in estimates]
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
        robust = estimates[0].model.is_robust
        source = "the sandwich" if robust else "from the observed information"
        caveat = " It ignores the selection, and is too small."
        lines.append(f"SE is {source}." + caveat * any(one.is_selected for one in estimates))
    if any(one.has_two for one in estimates):
        lines.append(
            "The penalised coefficients predict. Refit is the selected set fitted without a "
            "penalty, and the interval is the refit's. With --refit, that predicts instead."
        )
    if any(which_estimates(one.model) == "refitted" for one in estimates):
        lines.append("The selected set was fitted again without a penalty, and that predicts.")
    kinds = {one.name: one.interval_words for one in estimates}
    for kind in dict.fromkeys(kinds.values()):
        whose = listed(name for name in kinds if kinds[name] == kind)
        opening = f"For {whose}, the" if len(set(kinds.values())) > 1 else "The"
        lines.append(f"{opening} intervals of the {ratio or 'coefficient'} are {kind}.")
    if lacking := [one.name for one in estimates if one.lacks_intervals]:
        lines.append(
            f"For {listed(lacking)} they are unknown where there is no finite estimate without a "
            "penalty."
        )
    if any(one.is_curved[one.shown].any() for one in estimates):
        lines.append("The columns of a curve mean nothing one by one: read its contrasts.")
    if any(one.pools_levels for one in estimates):
        lines.append(
            "A level that is not selected is pooled with its factor's reference level, and the "
            "selected levels are compared with that pool. --groups keeps a factor whole."
        )
    return lines


def _columns(one: Estimate, ratio: str | None) -> dict[str, list[str]]:
    table, selected = one.summary, one.model.coef != 0
    # A row's ratios all have the digits that its smallest scale needs.
    sizes = table[["coefficient", "refit", "lower", "upper"]].abs().max(axis=1)

    def effects(column: str) -> list[str]:
        return list(map(_ratio, table[column], sizes) if ratio else map(_number, table[column]))

    def of_selected(texts: Iterable[str]) -> list[str]:
        return [text if keep else "-" for text, keep in zip(texts, selected, strict=True)]

    def of_plain(texts: Iterable[str]) -> list[str]:
        is_blank = one.is_curved & bool(ratio)
        return [text * (not blank) for text, blank in zip(texts, is_blank.tolist(), strict=True)]

    ends = zip(effects("lower"), effects("upper"), strict=True)
    intervals = [low if low == "unknown" else f"{low} to {high}" for low, high in ends]
    columns = {"Coefficient": of_selected(map(_number, table["coefficient"]))}
    if ratio:
        columns[ratio.capitalize()] = of_selected(of_plain(effects("coefficient")))
    if "se" in table or not one.has_two:
        columns["SE"] = of_selected(map(_number, table.get("se", table["refit_se"])))
    if one.bootstrap:
        columns[one.interval_heading] = of_plain(intervals)
        columns["Selected"] = [f"{share:.0%}" for share in table["selection_frequency"]]
    elif one.has_two:
        pairs = zip(effects("refit"), intervals, strict=True)
        refits = (refit if refit == "unknown" else f"{refit} ({both})" for refit, both in pairs)
        columns[f"Refit {ratio or 'coefficient'} (95% interval)"] = of_selected(of_plain(refits))
    else:
        columns["95% interval"] = of_selected(of_plain(intervals))
    if one.pools_levels:
        columns["Compared with"] = list(table["compared_with"])
    return columns


def _describe(one: Estimate) -> str:
    fit = one.model
    values: Mapping[str, float | None] = {
        "lambda": fit.selection.lam,
        "gamma" if fit.selection.penalty == "RelaxedLASSO" else "xi": fit.selection.xi,
        "CV error": fit.selection.cv_error,
        **fit.nuisance,
    }
    errors, lambdas = fit.nuisance_se, fit.selection.lambdas
    remarks = {name: f" (SE {_number(error)})" for name, error in errors.items()}
    if fit.selection.lam == lambdas[-1] < lambdas[0]:
        remarks["lambda"] = " (the smallest tried)"
    parts = ["{} of {} terms selected".format(*one.term_counts)]
    parts += [f"{len(one.forced_terms)} forced"] * bool(one.forced_terms)
    for name, value in values.items():
        if value is not None:
            parts.append(f"{name} {_number(value)}{remarks.get(name, '')}")
    if fit.loglik is not None:
        parts.append(f"log-likelihood {fit.loglik:{'.2f' if abs(fit.loglik) < 1e12 else '.4g'}}")
    if one.bootstrap:
        parts.append(
            f"{len(one.bootstrap.coefs)} bootstrap fits, {sum(one.bootstrap.failures.values())} "
            "failed"
        )
    return f"{one.name}{'' if fit.converged else ' (NOT CONVERGED)'}: {', '.join(parts)}."


def _number(value: float) -> str:
    return "unknown" if math.isnan(value) else "huge" if math.isinf(value) else f"{value:.4g}"


def _ratio(coef: float, size: float) -> str:
    """e to this power, with the digits that show an effect of this size: not 1, but 1.0000012."""
    if not (0 < size < 0.1 and math.isfinite(coef)):
        return _number(math.inf if coef > 709 else math.exp(coef))
    decimals = 2 - math.floor(math.log10(size))
    return f"{math.exp(coef):.{decimals}f}" if decimals <= 10 else f"1{math.expm1(coef):+.2e}"
