"""`bar-sim fit`: a model of a user's file."""

import json
import math
from argparse import Namespace
from dataclasses import fields, replace
from typing import Any

from threadpoolctl import threadpool_limits

from bar_sim._util.spreadsheet import to_csv
from bar_sim.analysis.cohort import counts, longest_follow_up, n_events
from bar_sim.analysis.estimates import Estimate, estimates_frame, estimates_table
from bar_sim.analysis.paper_table import table_of_terms
from bar_sim.analysis.performance import Performance
from bar_sim.analysis.saving import save_fit, saved_form
from bar_sim.analysis.saving.fit import plain_table
from bar_sim.cli.console import notify, output, warnings_to
from bar_sim.cli.fit_settings import (
    check_options,
    column_settings,
    estimators_of,
    labels_of,
    outcome_columns,
)
from bar_sim.cli.models import MEANING, MODELS
from bar_sim.cli.scoring import performances
from bar_sim.documents.table import Table, write_document
from bar_sim.errors import listed
from bar_sim.estimators import bootstrap, split_sample
from bar_sim.io.dataset import Dataset, Options, read_dataset
from bar_sim.io.decoding import Notify


def main(arguments: Namespace) -> int:
    model, messages = MODELS[arguments.model], []

    def say(message: str) -> None:
        if message not in messages:  # The fit and its validation check the same data.
            notify(message)
            messages.append(message)

    roles = outcome_columns(arguments, model)
    check_options(arguments, model)
    estimators = estimators_of(arguments, model)
    options = Options(**{field.name: getattr(arguments, field.name) for field in fields(Options)})
    data = read_dataset(arguments.file, roles, options, say, model.layout)
    by_column, labels = column_settings(arguments, data), labels_of(arguments.label, data)
    estimates = [
        _fit(name, one.set_params(**by_column), data, arguments, say)
        for name, one in estimators.items()
    ]
    for one in estimates:
        if split := one.split_terms(data.term_of):
            say(
                f"{one.name} keeps only a part of {listed(split)}. To select such terms as a "
                "whole, whatever their coding, give --groups"
            )

    ratio = model.estimator._ratio
    notes = [MEANING[ratio]]
    if arguments.screen and not arguments.split:
        kept = len(estimates[0].fit.screened_)
        notes.append(f"Screening kept {kept} columns, and was done again in each fold.")
    table = estimates_table(f"{model.title}: {counts(data.y)}", estimates, ratio, notes)
    scored = list(performances(estimates, data, arguments, (roles, options, model.layout), say))
    tables = [table, *(own for one in scored for own in one.tables())]
    if arguments.json:
        objects = {one.name.lower(): _as_json(one, data, scored) for one in estimates}
        print(json.dumps({"fits": objects} if len(objects) > 1 else objects.popitem()[1], indent=1))
    else:
        for own in tables:
            own.show(output())
    if arguments.save:
        _save(estimates[0], data, arguments)
    for path in arguments.table:
        with warnings_to(say):
            _paper_table(estimates[0], data, labels).save(path)
    for path in arguments.output:
        if path.suffix.lower() == ".html":
            from bar_sim.analysis.page import fit_page  # Matplotlib is slow to import.

            paper = _paper_table(estimates[0], data, labels)
            every = [*tables, replace(paper, title=f"For a paper: {estimates[0].name}")]
            path.write_text(fit_page(every, estimates, data, scored, labels, messages), "utf-8")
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
    fit._factors = data.factors
    if arguments.bootstrap is None:
        return Estimate(name, fit)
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
    return Estimate(name, fit, samples)


def _save(one: Estimate, data: Dataset, arguments: Namespace) -> None:
    saved = replace(
        saved_form(one.fit),
        penalty=one.name.lower(),
        encoding=data.encoding,
        formula=data.formula,
        strata_column=arguments.strata,
        missing=arguments.missing,
        offset_column=arguments.offset or arguments.exposure,
        is_exposure=arguments.exposure is not None,
        follow_up=longest_follow_up(data.y),
        estimates=plain_table(one.summary),
    )
    save_fit(saved, arguments.save)


def _paper_table(one: Estimate, data: Dataset, labels: dict[str, str]) -> Table:
    terms = [data.term_of[name] for name in data.X]
    return table_of_terms(one, data.X.to_numpy(), data.y, terms, labels, data.no_and_yes)


def _as_json(one: Estimate, data: Dataset, scored: list[Performance]) -> dict[str, Any]:
    def by_name(values: Any) -> dict[str, float]:
        pairs = zip(one.fit.coef_names_, (values + 0.0).tolist(), strict=True)
        return {name: value for name, value in pairs if math.isfinite(value)}

    fit = one.fit
    result = {
        "penalty": one.name.lower(),
        "coefficients": by_name(fit.coef_),
        "nuisance": fit.nuisance_,
        "lambda": fit.lam_,
        "xi": fit.xi_,
        "cv_error": fit.cv_error_,
        "converged": fit.converged_,
        "n": data.y.n_subjects,
        "events": n_events(data.y),
    }
    if hasattr(fit, "loglik_"):
        result["loglik"] = fit.loglik_
    if hasattr(fit, "coef_se_"):
        result["conditional_se"] = by_name(fit.coef_se_)
    if one.bootstrap:
        result["bootstrap_se"] = by_name(one.bootstrap.se)
        result["selection_frequency"] = by_name(one.bootstrap.selection_frequency)
        result["bootstrap_failures"] = one.bootstrap.failures
    if getattr(data.y, "weights", None) is not None:
        result["weight_type"] = getattr(data.y, "weight_type", None)
    if fit._modelled:
        result["modelled"] = fit._modelled
    if "term" in one.summary:
        result["terms"] = list(dict.fromkeys(one.terms[fit.coef_ != 0]))
    if "compared_with" in one.summary:
        result["compared_with"] = {k: v for k, v in one.summary["compared_with"].items() if v}
    for performance in scored:
        result |= performance.as_json(one.name)
    lower, upper = (by_name(one.summary[end].to_numpy()) for end in ("lower", "upper"))
    return result | {
        "refit": by_name(one.summary["refit"].to_numpy()),
        "interval": {name: [lower[name], upper[name]] for name in lower},
        "interval_kind": one.summary.attrs["interval"],
    }
