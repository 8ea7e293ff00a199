"""Score each candidate setting against the published values, on a seed that no table uses.

The rule is the same for all: the least mean z² over the printed cells.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from common import save_provenance, save_table

from bar_sim.documents.table import Row, Table
from bar_sim.study.execution.provenance import current_commit
from bar_sim.study.execution.store import Store
from bar_sim.study.findings.comparison import judge
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.config import requests
from bar_sim.study.planning.plan import Plan, Settings
from bar_sim.study.planning.printed import row_with

#: For each setting: the run that tries its candidates, their label there, and the printed tables.
EVIDENCE = {
    "Sun et al., rho": ("sun2022_rho", "rho", "sun2022_table1"),
    "Sun et al., BAR's grid": ("sun2022_grid", "grid", "sun2022_table1"),
    "Chan et al., last recurrent coefficient": ("chan2024_signs", "last", "chan2024_table9"),
}


@cache
def plan_of(experiment: str) -> Plan:
    return requests([f"experiment={experiment}"])[0].plan


def judged_cells(run: Results, key: str, plan: Plan, labels: Settings) -> Iterator[Settings]:
    for table in plan.tables.values():
        row = row_with(table, labels) or {}
        for column in filter(row.get, table["columns"]):  # Two rows are lost in our copy.
            if cell := judge(plan, table, row, column, run.estimates, key):
                yield cell


def scored(cells: list[Settings]) -> list[str]:
    mean_square = np.mean([cell["z"] ** 2 for cell in cells])
    n_differ = sum(cell["verdict"] == "differs" for cell in cells)
    return [str(len(cells)), f"{mean_square:.2f}", str(n_differ)]


def main() -> None:
    cells: dict[tuple[str, str], list[Settings]] = defaultdict(list)
    for setting, (name, label, experiment) in EVIDENCE.items():
        run = Results.open(Store(Path("results", name)))
        for scenario, method in run.plan.fits():
            labels = scenario.labels | {"method": method.name}
            # The package's grid was suggested by model 2, so model 1 is the test of it.
            part = f", model {labels['model']}" if label == "grid" else ""
            candidate = setting + part, str(labels.pop(label))
            cells[candidate] += judged_cells(run, method.key, plan_of(experiment), labels)
    rows = [Row([*candidate, *scored(own)]) for candidate, own in cells.items()]
    header = ["Setting", "Candidate", "Cells", "Mean z²", "Cells that differ"]
    table = Table("Candidate settings against the published values", header, rows, 2)
    save_table("inferred_settings", "table1", table)
    save_provenance("inferred_settings", current_commit())


if __name__ == "__main__":
    main()
