"""Refusing a metric that no fit gives, before any work."""

from dataclasses import replace

from bar_sim.errors import InputError, check_choice, suggest
from bar_sim.study.findings.metrics import (
    METRICS,
    asked_for,
    available,
    metric,
    subject,
    with_derived,
)
from bar_sim.study.planning.plan import Plan
from bar_sim.study.running.runner import rows_of
from bar_sim.study.running.tasks import Setup, Task
from bar_sim.study.running.workers import Pool


def check_metrics(plan: Plan, setup: Setup, pool: Pool) -> None:
    """Only a fit can say which parameters it has, so some first fits are tried if need be."""
    scores = {name for _, method in plan.fits() for name in method.scores}
    known = available(f"{name}_estimate" for name in scores)
    known = [name for name in known if name in METRICS or not name.endswith("_bias")]
    asked = asked_for(plan) if plan.tables else [str(claim["metric"]) for claim in plan.claims]
    for name in asked:
        if metric(name) is None:
            check_choice("metric", name, known)
    unseen = [name for name in asked if name not in known]
    tried, certain = set(), True
    for scenario, method in plan.fits():
        if not unseen:
            return
        if method.name in tried:
            continue
        tried.add(method.name)
        rows = rows_of([Task(replace(scenario, methods=[method]), [1], setup)], pool)
        certain = certain and len(rows) == 1 and rows["status"].iloc[0] != "failed"
        true = {name for pairs in rows["true_nuisance"].dropna() for name, _ in pairs}
        fitted = with_derived(rows[rows["status"] != "failed"]).columns
        known += [n for n in available(fitted) if (m := metric(n)) and m.column in fitted]
        unseen = [name for name in unseen if name not in known and subject(name) not in true]
    if unseen and certain:
        raise InputError(f"no method or score gives {unseen[0]}: {suggest(unseen[0], known)}")
