"""Fits to one data set, as a table for reading and as rows for a spreadsheet."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bar_sim.report.table import Row, Table


@dataclass(frozen=True)
class Estimate:
    """A fitted estimator under its penalty's name, with its bootstrap if it has one."""

    name: str
    fit: Any
    bootstrap: Any = None

    @property
    def se(self) -> Any:
        return self.bootstrap.se if self.bootstrap else getattr(self.fit, "coef_se_", None)

    def columns(self, ratio: str | None) -> dict[str, Any]:
        with np.errstate(over="ignore"):
            columns = {"coefficient": self.fit.coef_} | (
                {ratio: np.exp(self.fit.coef_)} if ratio else {}
            )
        if self.se is not None:
            columns["se"] = self.se
        if self.bootstrap:
            columns["selection_frequency"] = self.bootstrap.selection_frequency
        return columns


def estimates_frame(estimates: Sequence[Estimate], ratio: str | None) -> pd.DataFrame:
    """A row for each penalty and covariate, zeros included."""
    parts = (
        pd.DataFrame(
            {
                "penalty": one.name,
                "covariate": one.fit.coef_names_,
                **one.columns(ratio and ratio.replace(" ", "_")),
                "lambda": one.fit.lam_,
                "converged": one.fit.converged_,
            }
        )
        for one in estimates
    )
    return pd.concat(parts)


def estimates_table(
    title: str, estimates: Sequence[Estimate], ratio: str | None, notes: Sequence[str] = ()
) -> Table:
    """The covariates that any penalty selects, or that half of a bootstrap's samples do."""
    names = estimates[0].fit.coef_names_
    headings = {ratio: (ratio or "").capitalize(), "se": "SE", "selection_frequency": "Selected"}
    header, columns = ["Covariate"], []
    shown = np.zeros(len(names), dtype=bool)
    for one in estimates:
        selected = one.fit.coef_ != 0
        shown |= selected | (one.bootstrap.selection_frequency >= 0.5 if one.bootstrap else False)
        for key, values in one.columns(ratio).items():
            header.append(headings.get(key, one.name if len(estimates) > 1 else "Coefficient"))
            if key == "selection_frequency":
                columns.append([f"{share:.0%}" for share in values])
            else:
                columns.append(
                    [_number(v) if keep else "-" for v, keep in zip(values, selected, strict=True)]
                )
    rows = [Row([names[j], *(column[j] for column in columns)]) for j in np.flatnonzero(shown)]
    lines = [_describe(one, len(names)) for one in estimates]
    if estimates[0].bootstrap:
        lines.append(
            "SE and Selected come from repeating the whole fit on bootstrap samples of subjects."
        )
    elif estimates[0].se is not None:
        robust = getattr(estimates[0].fit, "robust_", False)
        source = "the sandwich" if robust else "from the observed information"
        lines.append(f"SE is {source}. After selection it is too small, since it ignores that.")
    return Table(title, header, rows, 1, [*lines, *notes])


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
    if len(fit.lambdas_) > 1 and fit.lam_ == fit.lambdas_[-1]:
        remarks["lambda"] = " (the smallest tried)"
    parts = [f"{np.count_nonzero(fit.coef_)} of {size} selected"]
    for name, value in values.items():
        if value is not None:
            parts.append(f"{name} {_number(value)}{remarks.get(name, '')}")
    if hasattr(fit, "loglik_"):
        parts.append(f"log-likelihood {fit.loglik_:.2f}")
    if one.bootstrap:
        parts.append(
            f"{len(one.bootstrap.coefs)} bootstrap fits, {sum(one.bootstrap.failures.values())} "
            "failed"
        )
    return f"{one.name}{'' if fit.converged_ else ' (NOT CONVERGED)'}: {', '.join(parts)}."


def _number(value: float) -> str:
    return "unknown" if math.isnan(value) else "huge" if math.isinf(value) else f"{value:.4g}"
