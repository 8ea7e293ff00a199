"""`bar-sim report`: the HTML page of some runs."""

from argparse import Namespace
from pathlib import Path

from bar_sim.cli.console import notify, output
from bar_sim.errors import InputError
from bar_sim.study.execution.store import Store, runs_in
from bar_sim.study.findings.results import Results
from bar_sim.study.report.findings import findings
from bar_sim.study.report.page import Report, check_replaceable
from bar_sim.study.report.readme import write_readme
from bar_sim.study.report.real_data import analyses_in


def main(arguments: Namespace) -> int:
    given = arguments.folders or [Path("results")]
    folders = [folder for root in given for folder in runs_in(root)]
    runs = [Results.open(Store(folder, notify)) for folder in folders]
    page = arguments.output or (given[0] if len(given) == 1 else Path()) / "report.html"
    if not arguments.output:
        check_replaceable(page)
    report = Report(runs, [one for root in given for one in analyses_in(root)])
    page.write_text(report.html(), encoding="utf-8")
    if not (arguments.folders or arguments.output):
        try:
            write_readme(report, given[0])
            notify(f"Wrote README.md, misses.md and figures/ in {given[0]}")
        except InputError as error:
            notify(f"No README.md is written: {error}")
    for table in findings(runs)[:1]:
        table.show(output())
    notify(f"The report is {page}")
    return 0
