"""Tasks of a few replications, which are tried again if a fit kills their process."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bar_sim.study.execution.sandbox import DiedError, Sandbox
from bar_sim.study.planning.plan import Plan, Scenario

_PARTS = 400  # About how many files a whole run writes.


@dataclass(frozen=True)
class Workspace:
    """Where a sandbox finds the user's code: folders to import from, and pickled local objects."""

    folders: Sequence[str] = ()
    local_objects: bytes = b""


@dataclass(frozen=True)
class Setup:
    """What the tasks of a run share. `codes` has, by method key, the digest of its code."""

    seed: int
    workspace: Workspace
    codes: Mapping[str, str]
    time_limit: float | None = None
    #: A relative error to put on X, for finding the fits that rounding alone can change.
    jitter: float = 0.0


@dataclass(frozen=True)
class Task:
    """Some replications of one scenario, with only the methods that they lack.

    `fatal` has the cause for each (replication, position of a method) that ends its process, and
    so must not be run again; the position of the draw is -1. `attempt` counts from 1.
    """

    scenario: Scenario
    replications: list[int]
    setup: Setup
    attempt: int = 1
    fatal: Mapping[tuple[int, int], str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.replications) * len(self.scenario.methods)


def missing_tasks(
    plan: Plan,
    setup: Setup,
    stored: pd.DataFrame,
    shards: tuple[Sequence[int], int] = ((0,), 1),
    retry: bool = False,
) -> list[Task]:
    """The fits that are not among the `stored` rows; with `retry`, those that failed too.

    `shards` is (which, of how many). Each takes every K-th replication, so all have like work.
    """
    # The attempt that each fit needs: 1 if it has no row, and 0 if it is done.
    needed = np.where(retry & (stored["status"] == "failed"), stored["attempt"] + 1, 0)
    rows_of = stored.groupby("key").indices
    numbers, stored_numbers = np.arange(1, plan.replications + 1), stored["replication"].to_numpy()
    size = -(-plan.replications * len(plan.scenarios) // _PARTS)
    tasks = []
    for offset, scenario in enumerate(plan.scenarios):
        attempts = np.ones((plan.replications, len(scenario.methods)), dtype=int)
        for column, method in enumerate(scenario.methods):
            rows = rows_of.get(method.key, np.empty(0, dtype=int))
            rows = rows[stored_numbers[rows] <= plan.replications]
            attempts[stored_numbers[rows].astype(int) - 1, column] = needed[rows]
        mine = np.isin((numbers - 1 + offset) % shards[1], shards[0])
        for attempt in np.unique(attempts[mine & attempts.any(axis=1)]).tolist():
            lacking = (attempts == attempt) & mine[:, None] & (attempt > 0)
            alike = defaultdict(list)
            for row in np.flatnonzero(lacking.any(axis=1)).tolist():
                alike[lacking[row].tobytes()].append(row + 1)
            for pattern, group in alike.items():
                methods = [m for m, lacks in zip(scenario.methods, pattern, strict=True) if lacks]
                part = replace(scenario, methods=methods)
                starts = range(0, len(group), size)
                tasks += [Task(part, group[k : k + size], setup, attempt) for k in starts]
    # Low numbers first, so that a run that is cut short has some of every scenario.
    return sorted(tasks, key=lambda task: task.replications[0])


def carry_out(task: Task, sandbox: Sandbox) -> Iterator[tuple[bytes, int]]:
    """Yield encoded rows with their number. A fit that ends its process becomes a failed row.

    The fault may be that of earlier fits, which have leaked memory. So a fit fails only if it
    ends a fresh process, and the rows are the same however the work is shared out. If the process
    is told to stop, or a fresh one dies outside a fit, the rest is left missing.
    """
    waiting, killed_at = [task], set()
    while waiting:
        task = waiting.pop()
        try:
            yield sandbox.call("work", task, time_limit=task.setup.time_limit), len(task)
            continue
        except DiedError as error:
            death = error
        numbers, place = task.replications, (death.replication, death.method)
        in_a_fit = death.replication in numbers
        cut = numbers.index(death.replication) if in_a_fit else len(numbers) // 2
        on_its_own = death.was_fresh and cut == 0
        if death.stopped:
            return
        # A kill may have come from outside. It is the fit's own doing only if it comes again there.
        if death.killed and place not in killed_at:
            killed_at.add(place)
        elif in_a_fit and (on_its_own or death.overran):
            task = replace(task, fatal={**task.fatal, place: str(death)})
        elif on_its_own:
            return
        # Each side of the death goes apart, so that the next one does not undo this side too.
        sides = numbers[cut + 1 :], numbers[:cut], numbers[cut : cut + 1]
        waiting += [replace(task, replications=side) for side in sides if side]
