"""Refusing a metric that no fit gives, before any work."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from bar_sim.errors import InputError, suggest, unknown_word
from bar_sim.study.execution.preparation import rows_of
from bar_sim.study.execution.tasks import Setup, Task
from bar_sim.study.execution.workers import Pool
from bar_sim.study.findings.metrics import (
    BUILT_IN,
    USUAL,
    asked_for,
    built_in,
    metric,
    of_parameters,
)
from bar_sim.study.findings.replicates import COEFFICIENT, STORED
from bar_sim.study.planning.formulas import references
from bar_sim.study.planning.imported import is_imported
from bar_sim.study.planning.plan import Plan


def check_metrics(plan: Plan, setup: Setup, pool: Pool) -> None:
    """Only a fit can say which parameters it has, so some first fits are tried if need be."""
    known = {name for _, method in plan.fits() for name in method.scores}
    if taken := [name for name in plan.measures if name in USUAL or name in known]:
        message = f"measures.{taken[0]} has the name of a score or a usual metric: rename it"
        raise unknown_word(taken[0], message)
    settings = {key for scenario in plan.scenarios for key in scenario.all_parameters}
    asked = asked_for(plan) if plan.tables else [str(claim["metric"]) for claim in plan.claims]
    # Each name that must be known, by the word of the config that has it.
    wanted = {name: metric(name).measure for name in asked}
    wanted |= {n: n for f in plan.measures.values() for n, _ in references(f) if n not in settings}
    certain, trials = True, _first_fits(plan, setup, pool)
    if is_imported(plan.scenarios[0].settings):
        known |= {name for _, names in trials for name in names}
        if clashes := sorted(known & {*USUAL}):
            raise InputError(
                f"the file's column {clashes[0]} has the name of a measure that is computed from "
                "the estimates: rename it, or exclude it"
            )
    while unseen := [word for word, name in wanted.items() if not _is_known(name, plan, known)]:
        if (found := next(trials, None)) is None:
            break
        certain, known = certain and found[0], known | found[1]
    if unseen and (certain or unseen[0] == wanted[unseen[0]]):
        own = [name for name in known if not name.startswith("true_")]
        ours = [name for name in (*USUAL, *BUILT_IN) if not name.startswith("X_")]
        hint = suggest(unseen[0], dict.fromkeys([*ours, *plan.measures, *own, *of_parameters(own)]))
        raise unknown_word(unseen[0], f"no metric, method or score gives {unseen[0]}: {hint}")


def _is_known(name: str, plan: Plan, known: Collection[str]) -> bool:
    """A parameter whose true value the scenario gives may belong to a method that is left out."""
    if name in (*known, *plan.measures, *STORED) or f"true_{name}" in known:
        return True
    if COEFFICIENT.fullmatch(name):
        return True
    if not (ours := built_in(name)) or not (estimand := ours.estimand):
        return bool(ours)
    parts = references(ours.formula or "")
    return all(_is_known(part.replace("X", estimand), plan, known) for part, _ in parts)


def _first_fits(plan: Plan, setup: Setup, pool: Pool) -> Iterator[tuple[bool, set[str]]]:
    """For each method in turn: whether its first fit succeeds, and the names that it has."""
    for scenario, method in {m.name: (s, m) for s, m in reversed(list(plan.fits()))}.values():
        rows = rows_of([Task(replace(scenario, methods=[method]), [1], setup)], pool)
        columns = {"nuisance": "", "scores": "", "true_nuisance": "true_"}
        names = {
            prefix + name
            for column, prefix in columns.items()
            for pairs in rows[column].dropna()
            for name, _ in pairs
        }
        yield len(rows) == 1 and rows["status"].iloc[0] != "failed", names
