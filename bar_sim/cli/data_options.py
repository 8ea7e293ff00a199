"""The options of the commands that read a user's data."""

import argparse
from collections.abc import Callable
from pathlib import Path

MODELS = (
    "cox",
    "finegray",
    "linear",
    "logistic",
    "poisson",
    "aft",
    "gehan",
    "interval",
    "casek",
    "joint",
)


def fit_options(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("file", type=Path, metavar="FILE")
    fit.add_argument("--model", required=True, choices=MODELS)

    add = fit.add_argument_group("outcome columns").add_argument
    for option, text in {
        "--time": "cox, finegray, aft, gehan: the follow-up time",
        "--start-date": "in place of --time: the date on which follow-up began",
        "--end-date": "the date on which it ended; the time is then in days",
        "--event": "whether it ended in the event; finegray: how; joint: a recurrence at --stop",
        "--entry": "cox: the start of the row, for late entry or start-stop rows",
        "--strata": "cox: each of its values has a baseline hazard of its own",
        "--weights": "cox, finegray, linear, logistic, poisson: whole numbers count subjects, and "
        "others are sampling weights",
        "--offset": "the same models: what is added to the linear predictor",
        "--exposure": "poisson: the time or the population at risk, whose log is the offset",
        "--response": "linear, logistic, poisson: what is to be predicted",
        "--left": "interval: the last time known free of the event; 0 or blank if none",
        "--right": "interval: the first time known after it; blank or inf if none",
        "--id": "cox, casek, joint: the subject",
        "--visit": "casek: the visit's time; blank for a subject who never came",
        "--occurred": "casek: whether the event had occurred by the visit",
        "--counts": "casek, in place of --occurred: the number of new events found at the visit",
        "--follow-up": "casek: the end of follow-up (default: the last visit)",
        "--start": "joint: the start of the row",
        "--stop": "joint: the end of the row",
        "--death": "joint: the terminal event at --stop",
    }.items():
        add(option, metavar="C", help=text)

    add = fit.add_argument_group("reading the data").add_argument
    add("--covariates", metavar="C,C", help="default: all other columns")
    add("--exclude", metavar="C,C", help="columns that are not covariates")
    add("--factors", metavar="C,C", help="columns to treat as categories even if they hold numbers")
    add(
        "--event-value",
        metavar="V,V",
        help="what means an event in --event, --occurred or --response",
    )
    add(
        "--weight-type",
        choices=("counts", "sampling"),
        help="what --weights holds (default: counts if all are whole numbers)",
    )
    add("--censored-value", metavar="V,V", help="finegray: what means censoring (default: 0)")
    add("--death-value", metavar="V,V", help="joint: what means death in --death")
    add("--zero-time", type=float, metavar="T", help="aft, gehan: the time to use in place of 0")
    add(
        "--first-value",
        action="store_true",
        help="use a subject's first value of a covariate that changes",
    )
    add(
        "--equal-ends",
        choices=("exact", "censored"),
        help="interval: what left = right means (default: an exact time)",
    )
    add("--formula", metavar="F", help='the covariates, as in "C(arm) * age + bs(bmi, df=4)"')
    add(
        "--where",
        action="append",
        default=[],
        metavar="TEST",
        help='keep only such rows, as in "age >= 50 and arm = A,B"',
    )
    add("--date-order", choices=("dmy", "mdy"), help="whether the day or the month comes first")
    _file_options(add)

    add = fit.add_argument_group("the fit").add_argument
    add(
        "--penalty",
        default="bar",
        metavar="P,P",
        help="bar (default), lasso, alasso, scad, mcp, sica, selo, mic, enet, ridge, relaxed, "
        "hard, forward, backward, subset or none; several go side by side",
    )
    add("--l1-ratio", type=float, metavar="A", help="enet: the lasso's share (default: 0.5)")
    add(
        "--groups",
        action="store_true",
        help="select each factor, spline or interaction as a whole",
    )
    add(
        "--penalty-factor",
        metavar="C=F,C=F",
        help="what multiplies lambda for these covariates (default: 1)",
    )
    add("--lambda", dest="lam", type=float, metavar="L", help="fix lambda and skip tuning")
    add("--xi", type=float, metavar="X", help="the ridge penalty of BAR's start")
    add(
        "--tuning",
        metavar="RULE",
        help="cv, cv1se, validation, aic, bic, ebic, gcv or size=K (default: see docs/own-data.md)",
    )
    add("--repeats", type=int, metavar="R", help="draws of the folds to average (default: 1)")
    add("--folds", type=int, metavar="K", help="of cross-validation (default: 5)")
    add(
        "--unpenalised",
        "--unpenalized",
        metavar="C,C",
        help="covariates that always stay in the model",
    )
    add(
        "--screen",
        nargs="?",
        type=int,
        const=True,
        metavar="K",
        help="aft, gehan: first keep K columns by BJASS",
    )
    add("--ties", help="cox: efron (default) or breslow")
    add("--smooth", action="store_const", const=True, help="gehan: use the smoothed loss")
    add(
        "--degree",
        metavar="M",
        help="interval, casek: of the baseline; a number, root or cv (default: 3)",
    )
    add(
        "--no-latent",
        dest="latent",
        action="store_const",
        const=False,
        help="casek: ignore informative visits",
    )
    add("--knots", help="joint: consistent (default) or published")
    add("--frailty", help="joint: normal (default) or log-gamma")
    add("--pieces", type=int, metavar="Q", help="joint: of each baseline (default: 5)")
    add("--nodes", type=int, metavar="N", help="joint: of the quadrature")
    add("--recurrent", metavar="C,C", help="joint: the covariates of the recurrent submodel")
    add("--terminal", metavar="C,C", help="joint: the covariates of the terminal submodel")
    add(
        "--bootstrap",
        nargs="?",
        type=int,
        const=100,
        metavar="B",
        help="percentile intervals and selection frequencies from B samples (100)",
    )
    add(
        "--split",
        nargs="?",
        type=float,
        const=0.5,
        metavar="SHARE",
        help="for valid intervals, select on this share of the subjects (0.5) and fit the rest",
    )
    add(
        "--jobs",
        type=int,
        default=-1,
        metavar="J",
        help="workers for the bootstrap and the validation (default: all cores)",
    )
    add(
        "--seed", type=int, default=0, metavar="S", help="of the folds, the bootstrap and the split"
    )

    add = fit.add_argument_group("how well it predicts").add_argument
    add("--validate", action="store_true", help="redo the whole fit in an outer cross-validation")
    add("--validate-folds", type=int, metavar="K", help="of that cross-validation (default: 10)")
    add("--validate-repeats", type=int, metavar="R", help="draws of its folds (default: 5)")
    add("--test", type=Path, metavar="FILE", help="score the fit on these new subjects")
    add("--times", metavar="T,T", help="for both: the times of the Brier score and the AUC")

    add = fit.add_argument_group("output").add_argument
    add(
        "--table",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="write the table for a paper, as .csv, .md, .tex, .html or .docx",
    )
    add(
        "--label",
        action="append",
        default=[],
        metavar="C:TEXT",
        help='the words for a column or level in that table, as "bili:Bilirubin" or "sex=f:Women"',
    )
    add("--json", action="store_true", help="print one JSON object and nothing else")
    add(
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="also write the table as .csv, .md, .tex or .docx, or a page with figures as .html",
    )
    add(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw the path and the tuning curve, as .png, .pdf or .svg",
    )
    add("--save", type=Path, metavar="FILE", help="keep the fit as .json, for bar-sim predict")


def predict_options(predict: argparse.ArgumentParser) -> None:
    add = predict.add_argument
    add("fit", type=Path, metavar="FIT", help="what bar-sim fit --save wrote")
    add("file", type=Path, metavar="FILE", help="a row for each subject, with the fit's covariates")
    add("--times", metavar="T,T", help="also give the survival, or the incidence, at these times")
    add("--id", metavar="C,C", help="columns to copy (default: those named like identifiers)")
    add("--output", type=Path, metavar="FILE", help="write the CSV here, and not to the screen")
    _file_options(add)


def _file_options(add: Callable[..., object]) -> None:
    add(
        "--missing",
        action="append",
        default=[],
        metavar="[C=]V,V",
        help="codes for missing, as in age=99; without C=, in every column",
    )
    add("--sheet", metavar="NAME", help="the sheet of an xlsx file")
    add("--encoding", metavar="NAME", help="such as cp1251 (default: detected)")
    add(
        "--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark (default: detected)"
    )
