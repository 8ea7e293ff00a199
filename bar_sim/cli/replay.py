"""`bar-sim replay`."""

import traceback
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bar_sim.cli.console import notify
from bar_sim.cli.status import named_folder
from bar_sim.errors import InputError, check_choice, check_count, listed
from bar_sim.io.samples import fit_options, sample_frame
from bar_sim.spreadsheet import to_csv
from bar_sim.study.planning.config import requests
from bar_sim.study.planning.plan import Plan, Scenario
from bar_sim.study.running import build
from bar_sim.study.running.fingerprint import plan_code
from bar_sim.study.running.replicate import Replicator
from bar_sim.study.running.runner import import_folders
from bar_sim.study.running.store import Store


def main(arguments: Namespace) -> int:
    """Exit with 1 if a fit raises or does not converge."""
    plan = _plan(arguments)
    check_count("replication", arguments.replication, most=plan.replications)
    scenario = _scenario(plan, arguments.scenario)
    methods = {method.name: method for method in scenario.methods}
    if arguments.method is not None:
        check_choice("--method", arguments.method, methods)
        methods = {arguments.method: methods[arguments.method]}

    replicator = Replicator(scenario, plan.seed)
    sample, seed = replicator.draw(arguments.replication)
    print(f"Replication {arguments.replication} of {plan.experiment}, {scenario.name}".rstrip(", "))
    print(f"truth: {_non_zero(sample.coef)}")
    if arguments.save:
        _save(sample, seed, arguments.save)
    failed = False
    for name, method in methods.items():
        try:
            with threadpool_limits(1):
                estimator = replicator.estimate(method, sample, seed)
        except Exception:
            print(f"{name}: failed", flush=True)
            traceback.print_exc()
            failed = True
            continue
        converged = getattr(estimator, "converged_", True)
        print(f"{name}: {_non_zero(estimator.coef_)}{'' if converged else ' (not converged)'}")
        failed = failed or not converged
    return int(failed)


def _plan(arguments: Namespace) -> Plan:
    build.allow_imports(import_folders(arguments.config_dir))
    folder = named_folder(arguments.settings)
    manifest = Store(folder).manifest() if folder else None
    plan = (
        Plan.from_dict(manifest["plan"])
        if manifest
        else requests(arguments.settings, arguments.config_dir, multirun=True)[0].plan
    )
    build.check_plan(plan)
    if manifest and (
        changed := [k for k, v in plan_code(plan).items() if manifest["code"].get(k) != v]
    ):
        notify(f"The code has changed since this run ({listed(changed)}), so the result may differ")
    return plan


def _scenario(plan: Plan, labels: str | None) -> Scenario:
    wanted = set(filter(None, (labels or "").replace(" ", "").split(",")))
    matches = [s for s in plan.scenarios if wanted <= set(s.name.replace(" ", "").split(","))]
    if len(matches) != 1:
        raise InputError(
            f"--scenario must pick one of: {listed((f'({s.name})' for s in plan.scenarios), 12)}"
        )
    return matches[0]


def _save(sample: Any, seed: int, path: Path) -> None:
    path.write_text(to_csv(sample_frame(sample)), encoding="utf-8")
    if options := fit_options(sample):
        print(f"To fit it: bar-sim fit {path} {options} --seed {seed}")


def _non_zero(coef: Any) -> str:
    values = np.ravel(coef)
    return ", ".join(f"{j + 1}: {values[j]:.6g}" for j in np.flatnonzero(values)) or "all zero"
