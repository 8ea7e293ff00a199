"""The options of the commands that read a user's data.

A key is an option as it is typed. Without a word for a value, it is a switch.
"""

import argparse
from pathlib import Path
from typing import Any

_COLUMNS = {
    "--time C": "the follow-up time, in a model of right-censored times",
    "--start-date C": "in place of --time: the date on which follow-up began",
    "--end-date C": "the date on which it ended; the time is then in days",
    "--event C": "whether it ended in the event; finegray: how; joint: a recurrence at --stop",
    "--entry C": "cox: the start of the row, for late entry or start-stop rows",
    "--strata C": "cox: each of its values has a baseline hazard of its own",
    "--weights C": "cox, finegray, linear, logistic, poisson: whole numbers count subjects, and "
    "others are sampling weights",
    "--offset C": "the same models: what is added to the linear predictor",
    "--exposure C": "poisson: the time or the population at risk, whose log is the offset",
    "--response C": "linear, logistic, poisson: what is to be predicted",
    "--left C": "interval: the last time known free of the event; 0 or blank if none",
    "--right C": "interval: the first time known after it; blank or inf if none",
    "--id C": "cox, casek, joint: the subject",
    "--visit C": "casek: the visit's time; blank for a subject who never came",
    "--occurred C": "casek: whether the event had occurred by the visit",
    "--counts C": "casek, in place of --occurred: the number of new events found at the visit",
    "--follow-up C": "casek: the end of follow-up (default: the last visit)",
    "--start C": "joint: the start of the row",
    "--stop C": "joint: the end of the row",
    "--death C": "joint: the terminal event at --stop",
}
_FILE = {
    "--missing [C=]V,V": "codes for missing, as in age=99; without C=, in every column",
    "--sheet NAME": "the sheet of an xlsx file",
    "--encoding NAME": "such as cp1251 (default: detected)",
    "--decimal MARK": "the decimal mark (default: detected)",
}
_READING = {
    "--covariates C,C": "default: all other columns",
    "--exclude C,C": "columns that are not covariates",
    "--factors C,C": "columns to treat as categories even if they hold numbers",
    "--event-value V,V": "what means an event in --event, --occurred or --response",
    "--weight-type {counts,sampling}": "what --weights holds (default: counts if all are whole)",
    "--censored-value V,V": "finegray: what means censoring (default: 0)",
    "--death-value V,V": "joint: what means death in --death",
    "--zero-time T": "in a model of the log time: the time to use in place of 0",
    "--first-value": "use a subject's first value of a covariate that changes",
    "--equal-ends {exact,censored}": "interval: what left = right means (default: an exact time)",
    "--formula F": 'the covariates, as in "C(arm) * age + bs(bmi, df=4)"',
    "--where TEST": 'keep only such rows, as in "age >= 50 and arm = A,B"',
    "--date-order {dmy,mdy}": "whether the day or the month comes first",
}
_FIT = {
    "--penalty P,P": "bar (default), lasso, alasso, scad, mcp, sica, selo, mic, enet, ridge, "
    "aenet, garrote, sgl, relaxed, hard, forward, backward, subset or none; several go side by "
    "side",
    "--l1-ratio A,A": "enet, sgl: the lasso's share (default: 0.5, 0.95); several are tuned",
    "--parameter NAME=V,V": "a penalty's own parameter, as a=3.7; several values are tuned",
    "--signs C=+,C=-": "coefficients that may not be negative (+), or positive (-); + alone is all",
    "--groups": "select each factor, spline or interaction as a whole",
    "--penalty-factor C=F,C=F": "what multiplies lambda for these covariates (default: 1)",
    "--lambda L": "fix lambda and skip tuning",
    "--xi X": "the ridge penalty of BAR's start",
    "--tuning RULE": "cv, cv1se, validation, aic, bic, ebic, gcv or size=K (see docs/own-data.md)",
    "--refit": "make the unpenalised fit of the selected terms the model (default: the penalised)",
    "--repeats R": "draws of the folds to average (default: 1)",
    "--folds K": "of cross-validation (default: 5)",
    "--unpenalised|--unpenalized C,C": "covariates that always stay in the model",
    "--screen K": "in a model of times, except additive: first keep the K columns that stand out",
    "--synthetic {leurgans,koul}": "aft: the synthetic response (default: leurgans)",
    "--ties RULE": "cox: efron (default) or breslow",
    "--smooth": "gehan: use the smoothed loss",
    "--degree M": "interval, casek: of the baseline; a number, root or cv (default: 3)",
    "--transformation R": "interval, casek: 0 is Cox's model (default), and 1 proportional odds",
    "--no-latent": "casek: ignore informative visits",
    "--knots RULE": "joint: consistent (default) or published",
    "--frailty LAW": "joint: normal (default) or log-gamma",
    "--pieces Q": "joint: of each baseline (default: 5)",
    "--nodes N": "joint: of the quadrature",
    "--recurrent C,C": "joint: the covariates of the recurrent submodel",
    "--terminal C,C": "joint: the covariates of the terminal submodel",
    "--impute M": "keep the rows that lack a covariate, by M imputations (10)",
    "--stability E": "stability selection, with at most E false selections expected (1)",
    "--bootstrap B": "percentile intervals and selection frequencies from B samples (100)",
    "--split SHARE": "for valid intervals, select on this share (0.5), and fit the other subjects",
    "--jobs J": "workers for the bootstrap and the validation (default: all cores)",
    "--seed S": "of the folds, the imputations, and all other draws",
}
_SCORING = {
    "--validate": "redo the whole fit in an outer cross-validation",
    "--validate-folds K": "of that cross-validation (default: 10)",
    "--validate-repeats R": "draws of its folds (default: 5)",
    "--test FILE": "score the fit on these new subjects",
    "--times T,T": "the times of the Brier score, the AUC and the equation's baseline",
    "--thresholds C,C": "the risks at which to give the net benefit",
}
_OUTPUT = {
    "--table FILE": "write the table for a paper, as .csv, .md, .tex, .html or .docx",
    "--label C:TEXT": 'its words for a column or a level, as "bili:Bilirubin" or "sex=f:Women"',
    "--at C=V,V": "show this quantity's effect at these values, against the first",
    "--equation": "also print the model's equation, to compute a prediction by hand",
    "--json": "print one JSON object and nothing else",
    "--output FILE": "also write the table as .csv, .md, .tex or .docx, or a whole page as .html",
    "--plot FILE": "draw the path and the tuning curve, as .png, .pdf or .svg",
    "--save FILE": "keep the fit as .json, for bar-sim predict",
}
#: By the word for a value, its type.
_TYPES = {"FILE": Path, **dict.fromkeys([*"LTX", "SHARE"], float), **dict.fromkeys("BJKNQRS", int)}
_SPECIAL: dict[str, dict[str, Any]] = {
    **{
        f"--{name}": {"action": "append", "default": []}
        for name in ("parameter", "where", "table", "label", "at")
    },
    "--missing": {"action": "append", "default": []},
    "--decimal": {"choices": (".", ",")},
    "--transformation": {"type": float},
    "--penalty": {"default": "bar"},
    "--lambda": {"dest": "lam"},
    "--screen": {"nargs": "?", "const": True},
    "--smooth": {"default": None},
    "--no-latent": {"dest": "latent", "action": "store_false", "default": None},
    "--bootstrap": {"nargs": "?", "const": 100},
    "--split": {"nargs": "?", "const": 0.5},
    "--impute": {"nargs": "?", "const": 10, "type": int},
    "--stability": {"nargs": "?", "const": 1.0, "type": float},
    "--jobs": {"default": -1},
    "--seed": {"default": 0},
}


def fit_options(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("file", type=Path, metavar="FILE")
    fit.add_argument("--model", required=True, help="one of those that are listed below")
    several = _SPECIAL | {"--output": {"action": "append", "default": []}}
    for title, options in {
        "outcome columns": _COLUMNS,
        "reading the data": _READING | _FILE,
        "the fit": _FIT,
        "how well it predicts": _SCORING,
        "output": _OUTPUT,
    }.items():
        _add(fit.add_argument_group(title), options, several)


def predict_options(predict: argparse.ArgumentParser) -> None:
    add = predict.add_argument
    add("fit", type=Path, metavar="FIT", help="what bar-sim fit --save wrote")
    add("file", type=Path, metavar="FILE", help="a row for each subject, with the fit's covariates")
    options = {
        "--times T,T": "also give the survival or incidence, and any recurrences, at these times",
        "--id C,C": "columns to copy (default: those named like identifiers)",
        "--output FILE": "write the CSV here, and not to the screen",
    }
    _add(predict, options | _FILE, _SPECIAL)


def _add(group: Any, options: dict[str, str], special: dict[str, dict[str, Any]]) -> None:
    for typed, text in options.items():
        flags, _, value = typed.partition(" ")
        settings: dict[str, Any] = {"metavar": value, "type": _TYPES.get(value, str)}
        if value.startswith("{"):
            settings = {"choices": value[1:-1].split(",")}
        own = (settings if value else {"action": "store_true"}) | special.get(flags, {})
        group.add_argument(*flags.split("|"), help=text, **own)
