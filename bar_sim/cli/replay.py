"""`bar-sim replay`: one replication again, in this process."""

import faulthandler
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bar_sim._util.spreadsheet import to_csv
from bar_sim.cli.console import notify
from bar_sim.cli.status import named_folder
from bar_sim.errors import InputError, check_choice, check_count, listed
from bar_sim.io.samples import fit_options, sample_frame
from bar_sim.study.execution import build
from bar_sim.study.execution.fingerprint import code_of
from bar_sim.study.execution.preparation import workspace_of
from bar_sim.study.execution.replicate import Replicator, Watch
from bar_sim.study.execution.store import Store
from bar_sim.study.planning.catalogue import own_folders
from bar_sim.study.planning.config import Request, requests
from bar_sim.study.planning.plan import Plan, Scenario


def main(arguments: Namespace) -> int:
    """Exit with 1 if a fit raises or does not converge."""
    search_path = list(sys.path)
    try:
        return _replay(_plan(arguments), arguments)
    finally:
        sys.path[:] = search_path


def _replay(plan: Plan, arguments: Namespace) -> int:
    check_count("replication", arguments.replication, most=plan.replications)
    scenario = _scenario(plan, arguments.scenario)
    methods = {method.name: method for method in scenario.methods}
    if arguments.method is not None:
        check_choice("--method", arguments.method, methods)
        methods = {arguments.method: methods[arguments.method]}

    if sys.stderr is sys.__stderr__:
        faulthandler.enable()  # So that a crash shows where it happened.
    replicator = Replicator(scenario, plan.seed, Watch(show_tracebacks=True))
    drawn = replicator.draw(arguments.replication)
    print(f"Replication {arguments.replication} of {plan.experiment}, {scenario.name}".rstrip(", "))
    print(f"truth: {_non_zero(drawn.sample.coef)}", flush=True)
    if arguments.save:
        _save(drawn.sample, drawn.seed, arguments.save)
    statuses = set()
    for name, method in methods.items():
        with threadpool_limits(1):
            fit = replicator.fit(method, drawn)
        statuses.add(fit.status)
        if fit.warnings:
            notify(f"Warning: {fit.warnings}")
        parts = [] if fit.coef is None else [_non_zero(fit.coef)]
        parts += [f"{score} {value:.6g}" for score, value in fit.scores.items()]
        remark = " (not converged)" * (fit.status == "not_converged")
        print(
            f"{name}: {'failed' if fit.status == 'failed' else '; '.join(parts)}{remark}",
            flush=True,
        )
    return int(statuses != {"ok"})


def _plan(arguments: Namespace) -> Plan:
    folder = named_folder(arguments.settings)
    manifest = Store(folder).manifest() if folder else None
    if folder and manifest:
        request = Request(
            Plan.from_dict(manifest["plan"]), folder, own_folders(arguments.config_dir)
        )
    else:
        request = requests(arguments.settings, arguments.config_dir, multirun=True)[0]
    plan = request.plan
    build.enter(workspace_of(request))
    code = {k: v for fit in plan.fits() for k, v in code_of(*fit).items()}
    build.check_plan(plan)
    if manifest and (changed := [k for k, v in code.items() if manifest["code"].get(k) != v]):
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
