"""`bar-sim summarise`: a study of a file of estimates, without a config."""

import re
import tempfile
from argparse import Namespace
from pathlib import Path
from typing import Any

from bar_sim._util.study_files import content_hash, find_file
from bar_sim.cli.console import notify
from bar_sim.cli.run import carry_out
from bar_sim.errors import InputError
from bar_sim.io.estimates import Estimates, Source, read_estimates
from bar_sim.study.execution.workers import Pool
from bar_sim.study.planning.config import requests_in
from bar_sim.study.planning.mappings import write_experiment
from bar_sim.study.planning.plan import digest
from bar_sim.study.runs.study_runner import StudyRunner


def main(arguments: Namespace) -> int:
    lists = {key: getattr(arguments, key) for key in ("by", "columns", "scores", "exclude")}
    source = {key: text.split(",") for key, text in lists.items() if text}
    scenario: dict[str, Any] = {"estimates": {"file": str(arguments.file), **source}}
    if arguments.truth is not None:
        try:
            scenario["coefficients"] = list(map(float, arguments.truth.split(",")))
        except ValueError:
            raise InputError(f"--truth {arguments.truth} is not a list of numbers") from None
    # Another file, or another truth, gets another folder.
    stem = re.sub(r"[^A-Za-z0-9]+", "_", arguments.file.stem)
    name = f"summary_of_{stem}_{digest([scenario, content_hash(arguments.file)])[:8]}"
    study: dict[str, Any] = {
        "name": name,
        "description": f"The estimates in {arguments.file.name}",
        "scenario": scenario,
    }
    study["tables"] = _tables(
        read_estimates(find_file(arguments.file), Source.of(scenario["estimates"]))
    )
    with Pool() as pool, tempfile.TemporaryDirectory() as scratch:
        write_experiment(study, Path(scratch))
        settings = [f"experiment={name}", *arguments.settings]
        request = requests_in((Path(scratch),), settings, multirun=False)[0]
        return carry_out(StudyRunner(request, pool, notify))


def _tables(file: Estimates) -> dict[str, Any]:
    """The selection, if there are several coefficients; and how well the first is estimated."""
    of_first = ["b1_bias", "b1_empse", *["b1_modse"] * ("se" in file.parts)]
    of_first += ["b1_coverage_percent"] * bool(file.parts.keys() & {"se", "lower"})
    both = [["mse", "tp", "fp", "sm", "tm_percent"]] * (len(file.names) > 1) + [of_first]
    return {f"table{k}": {"columns": columns} for k, columns in enumerate(both, 1)}
