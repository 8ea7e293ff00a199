"""What the scripts share: their settings, and where their output goes."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf
from threadpoolctl import threadpool_limits

from bar_sim.cli.console import output
from bar_sim.errors import InputError, check_choice, check_count
from bar_sim.report.table import Table


def folder(name: str) -> Path:
    """results/NAME, unless a setting other than n_jobs is overridden."""
    overridden = any(not argument.startswith("n_jobs=") for argument in sys.argv[1:])
    path = Path("results/runs" if overridden else "results", name)
    path.mkdir(parents=True, exist_ok=True)
    return path


def save_table(name: str, stem: str, table: Table) -> None:
    table.show(output())
    (folder(name) / f"{stem}.md").write_text(table.markdown(), encoding="utf-8")
    (folder(name) / f"{stem}.tex").write_text(table.latex(), encoding="utf-8")


def run(main: Callable[[DictConfig], None], replications: int = 1, **defaults: Any) -> None:
    """Call `main` with the defaults, all whole numbers, under any KEY=VALUE of the command line."""
    defaults = {"seed": 0, "n_jobs": -1, "replications": replications} | defaults
    try:
        overrides = OmegaConf.from_cli()
        for key, value in overrides.items():
            check_choice("setting", key, defaults)
            check_count(str(key), value, least=min(defaults[key], 1))
        with threadpool_limits(1):
            main(OmegaConf.merge(defaults, overrides))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
