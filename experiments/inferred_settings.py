"""Score the candidates for two settings that the papers leave out, on seeds the tables do not use.

The rule is the same for both: the least mean z² against the printed cells.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import save_table

from bar_sim.report.table import Row, Table
from bar_sim.study.findings.comparison import judge, printed_row
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.config import requests
from bar_sim.study.planning.plan import Settings
from bar_sim.study.running.store import Store


def z_values(run: Results, key: str, experiment: str, labels: Settings) -> Iterator[float]:
    plan = requests([f"experiment={experiment}"])[0].plan
    table = plan.tables["table1"]
    row = printed_row(table, labels)
    for column in table["columns"]:
        yield judge(plan, table, row, column, run.estimates, key)["z"]


def main() -> None:
    scores = defaultdict(list)
    run = Results.open(Store(Path("results/sun2022_rho")))
    for scenario, method in run.plan.fits():
        labels = {"model": scenario.labels["model"], "p": 10, "method": method.name}
        candidate = "Sun et al., rho", str(scenario.labels["rho"])
        scores[candidate] += z_values(run, method.key, "sun2022_table1", labels)

    run = Results.open(Store(Path("results/chan2024_gcv")))
    for scenario, method in run.plan.fits():
        labels = scenario.labels | {"method": "BAR sd0.25"}
        scores["Chan et al., GCV", method.name] += z_values(
            run, method.key, "chan2024_table1", labels
        )

    rows = [
        Row([*candidate, str(len(z)), f"{np.mean(np.square(z)):.2f}", str(np.sum(np.abs(z) > 3))])
        for candidate, z in scores.items()
    ]
    header = ["Setting", "Candidate", "Cells", "Mean z²", "Cells that differ"]
    save_table("inferred_settings", "table1", Table("Candidates against print", header, rows, 2))


if __name__ == "__main__":
    main()
