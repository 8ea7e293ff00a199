"""The commands and their options."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from bar_sim import __version__
from bar_sim.cli.data_options import fit_options, predict_options


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\n")

    def format_help(self) -> str:
        if self.prog.endswith(" fit"):  # Only this help waits for the models' classes.
            from bar_sim.cli.models import models

            self.epilog = f"models: {', '.join(models())}"
        return super().format_help()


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

    summarise = command("summarise", "summarise a file of estimates that were computed elsewhere")
    summarise.add_argument(
        "file", type=Path, metavar="FILE", help="a row for each replication and method"
    )
    summarise.add_argument(
        "--truth", metavar="B,B", help="the first true coefficients; the rest are 0"
    )
    for name, words in {
        "by": "the columns that tell the scenarios apart",
        "columns": "those of the estimates (default: b1, b2 and so on)",
        "scores": "those that look like settings, and are results",
        "exclude": "those to pass over",
    }.items():
        summarise.add_argument(f"--{name}", metavar="C,C", help=words)
    summarise.add_argument(
        "settings", nargs="*", metavar="KEY=VALUE", help="as for run, such as output_dir=DIR"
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

    command("compile", "does nothing: the solvers are compiled when bar-sim is installed")
    fit_options(command("fit", "fit a model to your own file"))
    predict_options(command("predict", "apply a saved fit to a file of new subjects"))

    # Hydra's users put flags between settings, which argparse alone would refuse.
    arguments, rest = parser.parse_known_args(argv)
    if rest and (not hasattr(arguments, "settings") or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        arguments.settings += rest
    return arguments
