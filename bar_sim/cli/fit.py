"""`bar-sim fit`: a model of a user's file."""

import json
import math
from argparse import Namespace
from dataclasses import fields, replace
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from bar_sim._util.spreadsheet import to_csv
from bar_sim.analysis.cohort import counts, n_events
from bar_sim.analysis.estimates import Estimate, estimates_frame, estimates_table
from bar_sim.analysis.paper_table import contrasts_table, paper_table
from bar_sim.analysis.performance import Performance
from bar_sim.analysis.saving import save_fit
from bar_sim.analysis.saving.file import with_summary
from bar_sim.analysis.side_tables import missing_table, stability_table
from bar_sim.analysis.terms import ShownTerms
from bar_sim.cli.console import notify, output, warnings_to
from bar_sim.cli.fit_settings import (
    check_options,
    column_settings,
    estimators_of,
    labels_of,
    outcome_columns,
    shown_values,
    times_of,
    wrapped,
)
from bar_sim.cli.models import models
from bar_sim.cli.scoring import performances
from bar_sim.documents.table import write_document
from bar_sim.errors import InputError, check_choice, listed
from bar_sim.estimators import bootstrap, split_sample
from bar_sim.estimators.resampling import IMPUTED_AGAIN
from bar_sim.fitted.coding import Completed
from bar_sim.fitted.summary import which_estimates
from bar_sim.io.dataset import Dataset, Options, read_dataset
from bar_sim.io.decoding import Notify

_RESAMPLING = ("validate", "bootstrap", "split", "stability")


def main(arguments: Namespace) -> int:
    check_choice("--model", arguments.model, models())
    model, messages = models()[arguments.model], []

    def say(message: str) -> None:
        if message not in messages:  # The fit and its validation check the same data.
            notify(message)
            messages.append(message)

    roles = outcome_columns(arguments, model)
    check_options(arguments, model)
    estimators = estimators_of(arguments, model)
    options = Options(**{field.name: getattr(arguments, field.name) for field in fields(Options)})
    data = read_dataset(arguments.file, roles, options, say, model.family.outcome)
    by_column, labels = column_settings(arguments, data), labels_of(arguments.label, data)
    at = shown_values(arguments.at, data)
    estimators = {
        name: wrapped(one.set_params(**by_column), arguments, data)
        for name, one in estimators.items()
    }
    if isinstance(data.X, Completed) and any(getattr(arguments, name) for name in _RESAMPLING):
        say(f"Warning: {IMPUTED_AGAIN}")
    estimates = [_fit(name, one, data, arguments, say) for name, one in estimators.items()]
    for one in estimates:
        if (split := one.split_terms) and not arguments.groups:
            say(
                f"{one.name} keeps only a part of {listed(split)}. To select such terms as a "
                "whole, whatever their coding, give --groups"
            )

    table = estimates_table(f"{estimates[0].model.family.title}: {counts(data.y)}", estimates)
    readings = [ShownTerms(one.model, labels, at) for one in estimates]
    contrasts = list(filter(None, map(contrasts_table, estimates, readings)))
    layout = roles, options, model.family.outcome
    scored = list(performances(estimators, estimates, data, arguments, layout, say))
    about = [*missing_table(estimates[0].model), *stability_table(estimates)]
    tables = [table, *contrasts, *about, *(own for one in scored for own in one.tables())]
    equations = {one.name: _equation(one, arguments) for one in estimates if arguments.equation}
    if arguments.json:
        objects = {one.name.lower(): _as_json(one, data, scored) for one in estimates}
        for name, text in equations.items():
            objects[name.lower()]["equation"] = text
        print(json.dumps({"fits": objects} if len(objects) > 1 else objects.popitem()[1], indent=1))
    else:
        for own in tables:
            own.show(output())
        for name, text in equations.items():
            print(f"{name}: the equation\n{text}\n")
    if arguments.save:
        _save(estimates[0], arguments)
    paper = partial(
        paper_table, estimates[0].model, data.X, data.y, labels, estimates[0].bootstrap, at=at
    )
    for path in arguments.table:
        with warnings_to(say):
            paper().save(path)
    for path in arguments.output:
        if path.suffix.lower() == ".html":
            from bar_sim.analysis.page import fit_page  # Matplotlib is slow to import.

            every = [*tables, replace(paper(), title=f"For a paper: {estimates[0].name}")]
            equation = _equation(estimates[0], arguments)
            page = fit_page(every, estimates, data, scored, readings[0], equation, messages)
            path.write_text(page, "utf-8")
        elif path.suffix.lower() == ".csv":
            path.write_text(to_csv(estimates_frame(estimates)), encoding="utf-8")
        else:
            with warnings_to(say):
                write_document(tables, path)
    if arguments.plot:
        from bar_sim.analysis.page import path_figure

        path_figure(estimates, data.X).savefig(arguments.plot)
    return 0


def _fit(name: str, fit: Any, data: Dataset, arguments: Namespace, say: Notify) -> Estimate:
    # The matrices are small, and threads would only get in each other's way.
    with warnings_to(say), threadpool_limits(1):
        if arguments.split:
            fit = split_sample(fit, data.X, data.y, arguments.split, random_state=arguments.seed)
        else:
            fit.fit(data.X, data.y)
    if arguments.bootstrap is None:
        return Estimate(name, fit.model_)
    with warnings_to(say):
        samples = bootstrap(
            fit,
            data.X,
            data.y,
            arguments.bootstrap,
            n_jobs=arguments.jobs,
            random_state=arguments.seed,
        )
    for cause, count in samples.failures.items():
        say(f"{count} bootstrap samples failed: {cause}")
    return Estimate(name, fit.model_, samples)


def _equation(one: Estimate, arguments: Namespace) -> str:
    """A term that cannot be written out must not cost the user the rest of the output."""
    times = times_of(arguments.times) if one.model.family.has_curves else None
    try:
        return one.model.equation(times or None)
    except InputError as error:
        return f"There is none: {error}."


def _save(one: Estimate, arguments: Namespace) -> None:
    model = replace(
        one.model,
        strata_column=arguments.strata,
        missing=arguments.missing,
        offset_column=arguments.offset or arguments.exposure,
        is_exposure=arguments.exposure is not None,
    )
    save_fit(with_summary(model, one.summary) if one.bootstrap else model, arguments.save)


def _as_json(one: Estimate, data: Dataset, scored: list[Performance]) -> dict[str, Any]:
    def by_name(values: Any) -> dict[str, float]:
        pairs = zip(one.model.coef_names, (values + 0.0).tolist(), strict=True)
        return {name: value for name, value in pairs if math.isfinite(value)}

    fit = one.model
    result: dict[str, Any] = {
        "penalty": one.name.lower(),
        "coefficients": by_name(fit.coef),
        "estimates": which_estimates(fit),
        "nuisance": fit.nuisance,
        "lambda": fit.selection.lam,
        "xi": fit.selection.xi,
        "cv_error": fit.selection.cv_error,
        "converged": fit.converged,
        "n": data.y.n_subjects,
        "events": n_events(data.y),
    }
    if fit.loglik is not None:
        result["loglik"] = fit.loglik
    if fit.se is not None:
        result["conditional_se"] = by_name(fit.se)
    if one.bootstrap:
        result["bootstrap_se"] = by_name(one.bootstrap.se)
        result["selection_frequency"] = by_name(one.bootstrap.selection_frequency)
        result["bootstrap_failures"] = one.bootstrap.failures
    if getattr(data.y, "weights", None) is not None:
        result["weight_type"] = getattr(data.y, "weight_type", None)
    if fit.sample.modelled:
        result["modelled"] = fit.sample.modelled
    if "term" in one.summary:
        result["terms"] = list(dict.fromkeys(one.terms[fit.coef != 0]))
    if "compared_with" in one.summary:
        result["compared_with"] = {k: v for k, v in one.summary["compared_with"].items() if v}
    if fit.gaps:
        result["imputations"] = fit.gaps.n_imputations
        result["missing"] = {name: own.count for name, own in fit.gaps.missing.items()}
        result |= {
            name: by_name(one.summary[name].to_numpy()) for name in ("refit_se", "df", "fmi")
        }
    if fit.selection.threshold:
        result["stability"] = fit.selection.frequencies
    for performance in scored:
        result |= performance.as_json(one.name)
    lower, upper = (by_name(one.summary[end].to_numpy()) for end in ("lower", "upper"))
    return result | {
        "refit": by_name(one.summary["refit"].to_numpy()),
        "interval": {name: [lower[name], upper[name]] for name in lower},
        "interval_kind": one.summary.attrs["interval"],
    }
