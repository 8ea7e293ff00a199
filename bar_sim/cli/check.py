"""`bar-sim check`: whether stored results are still what the code gives."""

from argparse import Namespace
from pathlib import Path

from bar_sim.study.execution.store import runs_in
from bar_sim.study.execution.workers import Pool
from bar_sim.study.planning.catalogue import own_folders
from bar_sim.study.runs.recompute import what_changed


def main(arguments: Namespace) -> int:
    """Exit with 1 if any run has changed."""
    folders = [
        folder for root in arguments.folders or [Path("results")] for folder in runs_in(root)
    ]
    config_folders, changed = own_folders(arguments.config_dir), []
    with Pool() as pool:
        for folder in folders:
            change = what_changed(folder, config_folders, pool)
            print(f"{folder}: {f'CHANGED: {change}' if change else 'the same'}", flush=True)
            changed += [folder.name] * bool(change)
    if changed:
        print(f"{len(changed)} of {len(folders)} changed: {' '.join(changed)}")
    return int(bool(changed))
