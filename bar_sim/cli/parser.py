"""The commands and their options."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from bar_sim import __version__

MODELS = ("cox", "finegray", "linear", "logistic", "aft", "gehan", "interval", "casek", "joint")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\n")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="bar-sim", description="Broken adaptive ridge and its rivals for survival data."
    )
    parser.add_argument("--version", action="version", version=f"bar-sim {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, own_configs: bool = False) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if own_configs:
            sub.add_argument(
                "--config-dir", type=Path, metavar="DIR", help="your own configs and modules"
            )
        return sub

    command("list", "show the experiments and the methods", own_configs=True)

    run = command("run", "run a simulation study, or what is missing of it", own_configs=True)
    run.add_argument(
        "settings",
        nargs="*",
        metavar="KEY=VALUE",
        help="experiment=NAME, then any overrides: replications, seed, n_jobs, output_dir, "
        "shard, shards, n, p, rho, ...",
    )
    run.add_argument("-m", "--multirun", action="store_true", help="sweep KEY=A,B into one table")
    run.add_argument(
        "-c", "--cfg", choices=("job", "hydra", "all"), help="show the resolved config, and stop"
    )
    run.add_argument("--resolve", action="store_true", help=argparse.SUPPRESS)  # --cfg always does.
    run.add_argument(
        "--dry-run", action="store_true", help="time a few replications, and say what all will cost"
    )
    run.add_argument(
        "--precision",
        action="append",
        default=[],
        metavar="COLUMN=ERROR",
        help="in a dry run, say how many replications this Monte Carlo error needs",
    )

    which = "a run's folder, or the settings that it was run with"
    status = command("status", "say what a run has done, failed and still lacks", own_configs=True)
    status.add_argument("settings", nargs="+", metavar="DIR | KEY=VALUE", help=which)

    replay = command("replay", "repeat one replication here, with any traceback", own_configs=True)
    replay.add_argument("settings", nargs="+", metavar="DIR | KEY=VALUE", help=which)
    replay.add_argument(
        "--replication", type=int, required=True, metavar="N", help="counted from 1"
    )
    replay.add_argument("--scenario", metavar="LABELS", help='which one, as "model=1,p=10"')
    replay.add_argument("--method", metavar="NAME", help="only this one")
    replay.add_argument("--save", type=Path, metavar="FILE", help="save the data as a CSV for fit")

    check = command("check", "recompute the first fits of finished runs", own_configs=True)
    check.add_argument(
        "folders", nargs="*", type=Path, metavar="DIR", help="default: those in results/"
    )

    report = command("report", "write one HTML page on finished runs")
    report.add_argument(
        "folders", nargs="*", type=Path, metavar="DIR", help="default: those in results/"
    )
    report.add_argument(
        "--output", type=Path, metavar="FILE", help="default: report.html beside them"
    )

    _fit_options(command("fit", "fit a model to your own CSV, TSV or xlsx file"))

    # Hydra's users put flags between settings, which argparse alone would refuse.
    arguments, rest = parser.parse_known_args(argv)
    if rest and (not hasattr(arguments, "settings") or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        arguments.settings += rest
    return arguments


def _fit_options(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("file", type=Path, metavar="FILE")
    fit.add_argument("--model", required=True, choices=MODELS)

    add = fit.add_argument_group("outcome columns").add_argument
    for option, text in {
        "--time": "cox, finegray, aft, gehan: the follow-up time",
        "--event": "whether it ended in the event; finegray: how; joint: a recurrence at --stop",
        "--entry": "cox: the start of the row, for late entry or start-stop rows",
        "--strata": "cox: each of its values has a baseline hazard of its own",
        "--weights": "cox: how many subjects the row stands for",
        "--response": "linear, logistic: what is to be predicted",
        "--left": "interval: the last time known free of the event; 0 or blank if none",
        "--right": "interval: the first time known after it; blank or inf if none",
        "--id": "cox, casek, joint: the subject",
        "--visit": "casek: the visit's time; blank for a subject who never came",
        "--occurred": "casek: whether the event had occurred by the visit",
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
    add("--censored-value", metavar="V,V", help="finegray: what means censoring (default: 0)")
    add("--death-value", metavar="V,V", help="joint: what means death in --death")
    add("--zero-time", type=float, metavar="T", help="aft, gehan: the time to use in place of 0")
    add(
        "--first-value",
        action="store_true",
        help="use a subject's first value of a covariate that changes",
    )
    add("--sheet", metavar="NAME", help="the sheet of an xlsx file")
    add("--encoding", metavar="NAME", help="such as cp1251 (default: detected)")
    add(
        "--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark (default: detected)"
    )

    add = fit.add_argument_group("the fit").add_argument
    add(
        "--penalty",
        default="bar",
        metavar="P,P",
        help="bar (default), lasso, alasso, scad, mcp, sica, selo, mic or none; several go side "
        "by side",
    )
    add("--lambda", dest="lam", type=float, metavar="L", help="fix lambda and skip tuning")
    add("--xi", type=float, metavar="X", help="the ridge penalty of BAR's start")
    add("--tuning", metavar="RULE", help="cv, bic or ebic (default: see docs/own-data.md)")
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
        help="standard errors and selection frequencies from B samples (100)",
    )
    add(
        "--jobs",
        type=int,
        default=-1,
        metavar="J",
        help="workers for the bootstrap (default: all cores)",
    )
    add("--seed", type=int, default=0, metavar="S", help="of the folds and the bootstrap")

    add = fit.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object and nothing else")
    add(
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="also write the table as .csv, .md, .html or .tex",
    )
    add(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw the path and the tuning curve, as .png, .pdf or .svg",
    )
