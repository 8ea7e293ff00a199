"""What the scripts share: their settings, where their output goes, and the check of that output."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from omegaconf import DictConfig, OmegaConf
from threadpoolctl import threadpool_limits

from bar_sim.cli.console import output
from bar_sim.documents.table import Table
from bar_sim.errors import InputError, check_choice, check_count
from bar_sim.study.execution.provenance import Provenance, current_commit
from bar_sim.study.execution.recheck import TOLERANCE
from bar_sim.study.report.real_data import as_json


def folder(name: str) -> Path:
    """results/NAME, unless a setting that changes the results is overridden."""
    overridden = any(
        not argument.startswith(("n_jobs=", "procedure=")) for argument in sys.argv[1:]
    )
    path = Path("results/runs" if overridden else "results", name)
    path.mkdir(parents=True, exist_ok=True)
    return path


def save_table(name: str, stem: str, table: Table) -> None:
    table.show(output())
    (folder(name) / f"{stem}.md").write_text(table.markdown(), encoding="utf-8")
    (folder(name) / f"{stem}.tex").write_text(table.latex(), encoding="utf-8")
    (folder(name) / f"{stem}.json").write_text(as_json(table), encoding="utf-8")
    print(f"Wrote {folder(name) / stem}.md, .tex and .json", file=sys.stderr)


def save_provenance(name: str, commit: str) -> None:
    """With the time of any workers, which are still alive."""
    processes = psutil.Process(), *psutil.Process().children(recursive=True)
    seconds = sum(sum(one.cpu_times()[:4]) for one in processes)
    Provenance(commit, round(seconds)).write(folder(name))


def run(
    name: str,
    main: Callable[[DictConfig], None],
    first_fits: Callable[[DictConfig], Any],
    **defaults: Any,
) -> None:
    """Call `main` with the defaults, under any KEY=VALUE of the command line.

    `first_fits` gives the numbers of a few of its fits, which are kept beside the results. With
    `--check`, only those are computed, and the exit code says whether they have changed.
    """
    checking = "--check" in sys.argv
    if checking:
        sys.argv.remove("--check")
    try:
        settings = _settings({"seed": 0, "n_jobs": -1, "replications": 1} | defaults)
        name += "_described" * (settings.get("procedure") == "described")
        commit = current_commit()
        with threadpool_limits(1):
            numbers = np.concatenate([np.ravel(part) for part in first_fits(settings)])
            if checking:
                sys.exit(_check(Path("results", name), numbers))
            main(settings)
        (folder(name) / "first_fits.json").write_text(json.dumps(numbers.round(6).tolist()) + "\n")
        save_provenance(name, commit)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


def _settings(defaults: dict[str, Any]) -> DictConfig:
    overrides = OmegaConf.from_cli()
    for key, value in overrides.items():
        check_choice("setting", key, defaults)
        if key == "procedure":
            check_choice(key, value, ("computed", "described"))
        else:
            check_count(str(key), value, least=min(defaults[str(key)], 1))
    return DictConfig(defaults | {str(key): value for key, value in overrides.items()})


def _check(results: Path, numbers: np.ndarray) -> int:
    kept = results / "first_fits.json"
    before = json.loads(kept.read_text()) if kept.exists() else []
    same = len(before) == len(numbers) and np.allclose(before, numbers, TOLERANCE, TOLERANCE)
    print(f"{results}: {'the same' if same else 'CHANGED: its first fits differ'}")
    return int(not same)
