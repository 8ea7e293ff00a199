"""`bar-sim run`: a study."""

from argparse import Namespace

from bar_sim.cli.console import notify, output
from bar_sim.errors import InputError, check_number
from bar_sim.study.execution.workers import Pool
from bar_sim.study.planning.catalogue import own_folders
from bar_sim.study.planning.config import requests, resolved_yaml
from bar_sim.study.report.layout import tables
from bar_sim.study.runs.dry_run import dry_run
from bar_sim.study.runs.study_runner import StudyRunner


def main(arguments: Namespace) -> int:
    """Exit with 1 if work is missing that no job is doing, or if every fit has failed."""
    settings, multirun = arguments.settings, arguments.multirun
    if arguments.cfg:
        folders = own_folders(arguments.config_dir)
        print(resolved_yaml(settings, folders, multirun, arguments.cfg), end="")
        return 0
    precision = dict(map(_precision, arguments.precision))
    with Pool() as pool:
        wanted = requests(settings, arguments.config_dir, multirun)
        runners = [StudyRunner(request, pool, notify) for request in wanted]
        if not (arguments.dry_run or precision):
            return max(map(carry_out, runners))
        for runner in runners:
            for table in dry_run(runner, pool, precision):
                table.show(output())
    return 0


def _precision(text: str) -> tuple[str, float]:
    column, _, number = text.partition("=")
    try:
        check_number("--precision", float(number), low=0)
    except ValueError:
        raise InputError(f"--precision {text} is impossible: write it as mse=0.01") from None
    return column, float(number)


def carry_out(runner: StudyRunner) -> int:
    outcome = runner.run()
    results, folder = outcome.results, runner.request.folder
    if outcome.queued:
        notify(
            f"Slurm is working on {results.n_missing:,} fits for {folder}, and you may log out. "
            "The same command finds those jobs, or builds the tables once they have ended"
        )
        return 0
    for table in tables(results, errors=results.comparison.empty).values():
        table.show(output())
    causes = results.failures.groupby("cause")["count"].sum().sort_values(ascending=False)
    for cause, count in causes.head(5).items():
        notify(f"{count} failed: {cause}")
    notify(f"Results are in {folder}")
    if outcome.unfinished:
        notify("Some work is missing: the same command does only that")
    if results.all_failed:
        notify("Every fit has failed. Once the cause is mended, retry=true computes them again")
    return int(outcome.unfinished or results.all_failed)
