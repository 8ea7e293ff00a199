"""From the options of `bar-sim fit` to its estimators. Mistakes are found before any work."""

import re
from argparse import Namespace
from dataclasses import fields
from typing import Any

from bar_sim._util.fit_cache import FitCache
from bar_sim.analysis.paper_table import label_keys
from bar_sim.analysis.terms import checked_values
from bar_sim.analysis.validation.cross_validation import MAX_FOLDS, MAX_REPEATS
from bar_sim.analysis.validation.net_benefit import checked_thresholds
from bar_sim.cli.console import notify
from bar_sim.cli.models import FLAG_OF, ModelOptions, models
from bar_sim.cli.targets import check_target
from bar_sim.errors import MAX_JOBS, InputError, check_count, check_number, suggest
from bar_sim.estimators import Imputed, StabilitySelection
from bar_sim.estimators.imputed import MAX_IMPUTATIONS
from bar_sim.estimators.resampling import MAX_SAMPLES
from bar_sim.fitted.coding import Completed
from bar_sim.fitted.family import Family
from bar_sim.io.dataset import Dataset
from bar_sim.penalties import as_penalty

COLUMN_LISTS = ("unpenalised", "recurrent", "terminal")
_EITHER_OR = (
    *(("time", "start_date"), ("entry", "start_date"), ("occurred", "counts")),
    *(("counts", "event_value"), ("formula", "covariates"), ("formula", "exclude")),
    *(("split", "bootstrap"), ("split", "plot"), ("offset", "exposure")),
    *(("stability", other) for other in ("split", "plot", "tuning", "lam")),
)


def outcome_columns(arguments: Namespace, model: ModelOptions) -> dict[str, str]:
    """The column that has each role. Two dates stand in for the time, and counts for occurred."""
    given = vars(arguments) | {"occurred": arguments.occurred or arguments.counts}
    needed = [role for role in model.roles if not (role == "time" and arguments.start_date)]
    if absent := [role for role in needed if not given[role]]:
        raise InputError(f"--model {arguments.model} needs {', '.join(map(_flag, absent))}")
    return {role: given[role] for role in (*needed, *model.optional) if given[role]}


def _flag(name: str) -> str:
    return "--" + {"latent": "no-latent", "lam": "lambda"}.get(name, name.replace("_", "-"))


def check_options(arguments: Namespace, model: ModelOptions) -> None:
    for pair in _EITHER_OR:
        if all(getattr(arguments, name) is not None for name in pair):
            raise InputError(f"give {' or '.join(map(_flag, pair))}, and not both")
    dates = arguments.start_date, arguments.end_date
    if (any(dates) or arguments.date_order) and not all(dates):
        raise InputError("follow-up from dates needs both --start-date and --end-date")
    for name in sorted({name for one in models().values() for name in one.flags} - model.flags):
        value = getattr(arguments, name, None)
        if value if name == "first_value" else value is not None:
            raise InputError(f"{_flag(name)} does not apply to --model {arguments.model}")
    if model.family.outcome == "competing" and arguments.event_value is None:
        raise InputError(f"--model {arguments.model} needs --event-value, the cause of interest")
    if arguments.weight_type and not arguments.weights:
        raise InputError("--weight-type needs --weights")
    check_count("--seed", arguments.seed, least=0)
    if arguments.zero_time is not None:
        check_number("--zero-time", arguments.zero_time, low=0)
    if arguments.bootstrap is not None:
        check_count("--bootstrap", arguments.bootstrap, least=2, most=MAX_SAMPLES)
    if arguments.impute is not None:
        check_count("--impute", arguments.impute, most=MAX_IMPUTATIONS)
    if arguments.stability is not None:
        check_number("--stability", arguments.stability, low=0)
    if arguments.jobs != -1:
        check_count("--jobs", arguments.jobs, most=MAX_JOBS)
    for path in (*arguments.output, *arguments.table):
        check_target(path, arguments.file, (".csv", ".md", ".html", ".tex", ".docx"))
    _check_scoring(arguments, model.family)
    if arguments.split is not None:
        check_number("--split", arguments.split, low=0.1, high=0.9, closed=True)
    if arguments.save:
        check_target(arguments.save, arguments.file, (".json",))
        if "," in arguments.penalty:
            raise InputError("--save keeps one fit: give one --penalty")
    if arguments.plot:
        check_target(arguments.plot, arguments.file, (".png", ".pdf", ".svg"))


def _check_scoring(arguments: Namespace, family: Family) -> None:
    is_scored = arguments.validate or arguments.test
    if times_of(arguments.times) and not (is_scored or arguments.equation):
        raise InputError("--times needs --validate or --test, or --equation")
    if thresholds := numbers_of("--thresholds", arguments.thresholds):
        checked_thresholds(thresholds)
        if not (family.has_curves or "probability" in family.kinds):
            raise InputError(f"--thresholds does not apply to --model {arguments.model}")
        if not is_scored or (family.has_curves and not arguments.times):
            raise InputError(
                "--thresholds needs --validate or --test" + ", and --times" * family.has_curves
            )
    for name, least, most in (
        ("validate_folds", 2, MAX_FOLDS),
        ("validate_repeats", 1, MAX_REPEATS),
    ):
        if (value := getattr(arguments, name)) is not None:
            check_count(_flag(name), value, least, most)
            if not arguments.validate:
                raise InputError(f"{_flag(name)} needs --validate")
    if arguments.validate and arguments.split:
        raise InputError("give --split or --validate, and not both")
    if arguments.table and "," in arguments.penalty:
        raise InputError("--table shows one fit: give one --penalty")
    if arguments.test and not arguments.test.exists():
        raise InputError(f"--test {arguments.test} does not exist")
    for path in (*arguments.output, *arguments.table) if arguments.test else ():
        check_target(path, arguments.test, (path.suffix.lower(),))
    if twice := set(arguments.output) & set(arguments.table):
        raise InputError(f"{twice.pop()} is named by both --output and --table")


def times_of(listing: str | None) -> list[float]:
    return numbers_of("--times", listing)


def numbers_of(flag: str, listing: str | None) -> list[float]:
    try:
        return [] if listing is None else list(dict.fromkeys(map(float, listing.split(","))))
    except ValueError:
        raise InputError(f"{flag} {listing} must be numbers with commas between") from None


def shown_values(entries: list[str], data: Dataset) -> dict[str, list[float]]:
    """Those of `--at`. They are tried on the data's columns before anything is fitted."""
    pairs = (entry.rpartition("=")[::2] for entry in entries)
    at = {name.strip(): numbers_of(f"--at {name}", values) for name, values in pairs}
    return {name: checked_values(data.X.coding, name, own).tolist() for name, own in at.items()}


def labels_of(entries: list[str], data: Dataset) -> dict[str, str]:
    """An interaction has a colon of its own, so the longest name that fits is meant."""
    known, labels = label_keys(data.X.coding), {}
    for entry in entries:
        key = max((name for name in known if entry.startswith(f"{name}:")), key=len, default=None)
        if key is None:
            hint = suggest(entry.partition(":")[0], dict.fromkeys(known))
            raise InputError(f"--label {entry} must be a name, a colon and the text: {hint}")
        labels[key] = entry[len(key) + 1 :].strip()
    return labels


def estimators_of(arguments: Namespace, model: ModelOptions) -> dict[str, Any]:
    given = vars(arguments) | {"cv": arguments.folds, "random_state": arguments.seed}
    given |= {name: given[flag] for name, flag in FLAG_OF.items()}
    if (arguments.degree or "").isdecimal():
        given["degree"] = int(arguments.degree)
    known = model.estimator().get_params().keys() - {
        "penalty",
        "start",
        "groups",
        "penalty_factor",
        "signs",
        *COLUMN_LISTS,
    }
    settings = {name: given[name] for name in known if given.get(name) is not None}
    estimators, fit_cache, parameters = {}, FitCache(), _penalty_parameters(arguments)
    unused = set(parameters)
    for name in map(str.strip, arguments.penalty.split(",")):
        estimator = model.estimator().set_params(penalty=name, **settings)
        own = {field.name for field in fields(as_penalty(name)) if field.init} & parameters.keys()
        estimator.set_params(**{f"penalty__{key}": parameters[key] for key in own})
        for key in own - unused:
            notify(f"--parameter {key} also sets that of {name}")
        unused -= own
        estimator.groups = "terms" if arguments.groups else None
        # It is filled in once the file is read.
        estimator.penalty_factor = None if arguments.penalty_factor is None else {}
        estimator.check_settings()
        estimator.fit_cache = fit_cache if "," in arguments.penalty else None
        estimators[name.upper()] = estimator
    tuned = any(as_penalty(name).tuned for name in estimators)
    if arguments.plot and (arguments.lam is not None or not tuned):
        raise InputError("--plot draws a path, so it needs a penalty whose lambda is tuned")
    if "l1_ratio" in unused:
        raise InputError("--l1-ratio needs --penalty enet or sgl")
    if unused:
        raise InputError(f"--parameter {min(unused)} belongs to none of these penalties")
    if arguments.xi is not None and "BAR" not in estimators:
        notify("Ignored --xi, which only BAR has")
    return estimators


def _penalty_parameters(arguments: Namespace) -> dict[str, Any]:
    """Several numbers are tuned together with λ."""
    entries = [
        *arguments.parameter,
        *[f"l1_ratio={arguments.l1_ratio}"] * (arguments.l1_ratio is not None),
    ]
    found: dict[str, Any] = {}
    for name, _, text in (entry.partition("=") for entry in entries):
        if re.fullmatch("[a-z_]+", text):
            found[name] = {"true": True, "false": False}.get(text, text)
        else:
            values = numbers_of(f"--parameter {name}", text)
            found[name] = [int(one) if one.is_integer() else one for one in values]
    return found


def wrapped(estimator: Any, arguments: Namespace, data: Dataset) -> Any:
    """In the procedures that the options ask for."""
    if arguments.impute or isinstance(data.X, Completed):
        count = arguments.impute or len(getattr(data.X, "imputations", ()))
        estimator = Imputed(estimator, count, random_state=arguments.seed)
    if arguments.stability:
        estimator = StabilitySelection(estimator, arguments.stability, random_state=arguments.seed)
    return estimator


def column_settings(arguments: Namespace, data: Dataset) -> dict[str, Any]:
    """The settings that name the file's columns, in terms of the columns of X."""
    given = {key: getattr(arguments, key) for key in COLUMN_LISTS}
    settings: dict[str, Any] = {k: data.columns(v) for k, v in given.items() if v is not None}
    if arguments.penalty_factor is not None:
        factors = settings["penalty_factor"] = {}
        for entry in arguments.penalty_factor.split(","):
            name, _, factor = entry.rpartition("=")
            if not (name and re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*", factor)):
                raise InputError(f"--penalty-factor {entry} cannot be read: write it as age=0.5")
            factors |= dict.fromkeys(data.columns(name), float(factor))
    for entry in arguments.signs.split(",") if arguments.signs else ():
        name, _, sign = map(str.strip, entry.rpartition("="))
        if sign not in ("+", "-", "1", "+1", "-1"):
            raise InputError(f"--signs {entry} cannot be read: write it as dose=+ or age=-")
        columns = data.columns(name) if name else data.X.coding.names
        settings.setdefault("signs", {}).update(dict.fromkeys(columns, -1 if "-" in sign else 1))
    return settings
