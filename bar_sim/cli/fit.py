"""`bar-sim fit`."""

import json
import math
import warnings
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bar_sim.cli.console import notify, output
from bar_sim.cli.models import MEANING, MODELS, Model
from bar_sim.data import CompetingRisks, FollowUp, Outcome, RecurrentEvents, Response, Visits
from bar_sim.errors import InputError, check_choice, check_count, check_number
from bar_sim.estimators import JointFrailty, bootstrap
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.io.dataset import Dataset, Options, read_dataset
from bar_sim.penalties import as_penalty
from bar_sim.report.estimates import Estimate, estimates_frame, estimates_table
from bar_sim.report.table import Table
from bar_sim.spreadsheet import to_csv

_TABLE_FORMS = {".md": Table.markdown, ".html": Table.html_page, ".tex": Table.latex}
_COLUMN_LISTS = ("unpenalised", "recurrent", "terminal")


def main(arguments: Namespace) -> int:
    model = MODELS[arguments.model]
    _check_options(arguments, model)
    estimators = _estimators(arguments, model)
    roles = {
        role: name for role in (*model.roles, *model.optional) if (name := getattr(arguments, role))
    }
    options = Options(**{field.name: getattr(arguments, field.name) for field in fields(Options)})
    data = read_dataset(arguments.file, roles, options, notify, model.layout)
    lists = {
        key: data.columns(names)
        for key in _COLUMN_LISTS
        if (names := getattr(arguments, key)) is not None
    }
    estimates = [
        _fit(name, one.set_params(**lists), data, arguments) for name, one in estimators.items()
    ]

    notes = [MEANING[model.ratio]]
    if arguments.screen:
        kept = len(estimates[0].fit.screened_)
        notes.append(
            f"Screening kept {kept} columns. It saw all the data, so the CV error is optimistic."
        )
    table = estimates_table(f"{model.title}: {_counts(data)}", estimates, model.ratio, notes)
    if arguments.json:
        objects = {one.name.lower(): _as_json(one, data) for one in estimates}
        print(json.dumps({"fits": objects} if len(objects) > 1 else objects.popitem()[1], indent=1))
    else:
        table.show(output())
    for path in arguments.output:
        form = _TABLE_FORMS.get(path.suffix.lower())
        text = form(table) if form else to_csv(estimates_frame(estimates, model.ratio))
        path.write_text(text, encoding="utf-8")
    if arguments.plot:
        _plot(arguments.plot, estimates, data)
    return 0


def _flag(name: str) -> str:
    return "--no-latent" if name == "latent" else "--" + name.replace("_", "-")


def _check_options(arguments: Namespace, model: Model) -> None:
    if absent := [role for role in model.roles if not getattr(arguments, role)]:
        raise InputError(f"--model {arguments.model} needs {', '.join(map(_flag, absent))}")
    for name in sorted(
        {n for other in MODELS.values() for n in (*other.roles, *other.options, *other.optional)}
    ):
        given = (
            arguments.first_value if name == "first_value" else getattr(arguments, name) is not None
        )
        if given and name not in (*model.roles, *model.options, *model.optional):
            raise InputError(f"{_flag(name)} does not apply to --model {arguments.model}")
    if arguments.model == "finegray" and arguments.event_value is None:
        raise InputError("--model finegray needs --event-value, the cause of interest")
    check_count("--seed", arguments.seed, least=0)
    if arguments.zero_time is not None:
        check_number("--zero-time", arguments.zero_time, low=0)
    if arguments.bootstrap is not None:
        check_count("--bootstrap", arguments.bootstrap, least=2)
    if arguments.jobs != -1:
        check_count("--jobs", arguments.jobs)
    for path in arguments.output:
        _check_target(path, arguments.file, (".csv", *_TABLE_FORMS))
    if arguments.plot:
        _check_target(arguments.plot, arguments.file, (".png", ".pdf", ".svg"))


def _check_target(path: Path, source: Path, endings: tuple[str, ...]) -> None:
    check_choice(f"the ending of {path}", path.suffix.lower(), endings)
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"writing {path} would overwrite the data")


def _estimators(arguments: Namespace, model: Model) -> dict[str, PenalisedEstimator]:
    given = vars(arguments) | {"cv": arguments.folds, "random_state": arguments.seed}
    if (arguments.degree or "").isdecimal():
        given["degree"] = int(arguments.degree)
    known = model.estimator().get_params().keys() - {"penalty", "start", *_COLUMN_LISTS}
    settings = {name: given[name] for name in known if given.get(name) is not None}
    estimators, shared_work = {}, dict[bytes, Any]()
    for name in map(str.strip, arguments.penalty.split(",")):
        estimator = model.estimator().set_params(penalty=name, **settings)
        estimator.check_settings()
        estimator._shared_work = shared_work
        estimators[name.upper()] = estimator
    tuned = any(as_penalty(name).tuned for name in estimators)
    if arguments.plot and (arguments.lam is not None or not tuned):
        raise InputError("--plot draws a path, so it needs a penalty whose lambda is tuned")
    if arguments.xi is not None and "BAR" not in estimators:
        notify("Ignored --xi, which only BAR has")
    return estimators


def _fit(name: str, estimator: Any, data: Dataset, arguments: Namespace) -> Estimate:
    # The matrices are small, and threads would only get in each other's way.
    with warnings.catch_warnings(record=True) as caught, threadpool_limits(1):
        warnings.simplefilter("always")
        estimator.fit(data.X, data.y)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        notify(f"Warning: {message}")
    if arguments.bootstrap is None:
        return Estimate(name, estimator)
    samples = bootstrap(
        estimator,
        data.X,
        data.y,
        arguments.bootstrap,
        n_jobs=arguments.jobs,
        random_state=arguments.seed,
    )
    for cause, count in samples.failures.items():
        notify(f"{count} bootstrap samples failed: {cause}")
    return Estimate(name, estimator, samples)


def _n_subjects(y: Outcome) -> int:
    return len(y) if y.units is None else int(y.units.max()) + 1


def _n_events(y: Outcome) -> int | None:
    if isinstance(y, Response):
        return None if y.classes is None else int(y.values.sum())
    return int(y.event.sum())


def _counts(data: Dataset) -> str:
    y, subjects = data.y, f"{_n_subjects(data.y)} subjects"
    if isinstance(y, Response):
        return subjects + (
            f", {y.values.sum():.0f} with the response" if y.classes is not None else ""
        )
    if isinstance(y, CompetingRisks):
        return f"{subjects}, {y.event.sum()} with the cause, {y.competing.sum()} competing"
    if isinstance(y, FollowUp):
        subjects += f" in {len(y)} rows" * (y.units is not None)
        subjects += f", {len(y.levels)} strata" * (y.strata is not None)
    if isinstance(y, RecurrentEvents):
        return f"{subjects}, {len(y.times)} recurrences, {y.event.sum()} deaths"
    if isinstance(y, Visits):
        subjects += f" ({(y.counts == 0).sum()} without visits), {len(y.times)} visits"
    return f"{subjects}, {y.event.sum()} events"


def _as_json(one: Estimate, data: Dataset) -> dict[str, Any]:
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
        "n": _n_subjects(data.y),
        "events": _n_events(data.y),
    }
    if hasattr(fit, "loglik_"):
        result["loglik"] = fit.loglik_
    if hasattr(fit, "coef_se_"):
        result["conditional_se"] = by_name(fit.coef_se_)
    if one.bootstrap:
        result["bootstrap_se"] = by_name(one.bootstrap.se)
        result["selection_frequency"] = by_name(one.bootstrap.selection_frequency)
        result["bootstrap_failures"] = one.bootstrap.failures
    return result


def _plot(path: Path, estimates: list[Estimate], data: Dataset) -> None:
    from bar_sim.report.path_figure import path_figure

    fit, spread = estimates[0].fit, data.X.std(ddof=0)
    joint = isinstance(fit, JointFrailty)
    columns = [name.partition(":")[2] if joint else name for name in fit.coef_names_]
    with_paths = [one for one in estimates if one.fit.lam_ is not None]
    path_figure(with_paths, np.asarray(spread[columns])).savefig(path)
