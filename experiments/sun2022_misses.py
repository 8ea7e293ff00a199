"""Two things that the R package of Sun et al. does otherwise, tried as causes of our misses.

It starts BAR in every fold from the ridge fit to the whole sample, and it starts BJASS from zero.
Neither is an option of the estimator, so each is patched in here for the length of one fit.
"""

from contextlib import AbstractContextManager, nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np
from common import run, save_table
from joblib import Parallel, delayed
from omegaconf import DictConfig

from bar_sim import SyntheticAFT
from bar_sim.estimators import screening
from bar_sim.models.design import Design
from bar_sim.models.least_squares import LeastSquares
from bar_sim.report.table import Row, Table
from bar_sim.scenarios import Sample
from bar_sim.solvers import Problem, Solver
from bar_sim.study.findings.comparison import printed_row
from bar_sim.study.planning.config import requests
from bar_sim.study.planning.plan import Scenario
from bar_sim.study.running.replicate import Replicator

COLUMNS = {"fp": "FP", "fn": "FN", "tm_percent": "TM %", "mspe": "MSPE"}


def whole_sample_start(sample: Sample) -> AbstractContextManager[Any]:
    whole = Solver(Problem.of(LeastSquares(Design.of(sample.X), sample.response, 0)))
    ridge = Solver._ridge_coefs
    return patch.object(Solver, "_ridge_coefs", lambda _, xis: ridge(whole, xis))


def zero_start(sample: Sample) -> AbstractContextManager[Any]:
    zeros = np.zeros(len(sample.coef))
    return patch.multiple(screening, _cv_lasso=lambda *_: zeros, _latest={})


STUDIES = {
    "table1": (["p=[50,80,90]"], "Whole-sample ridge start", whole_sample_start),
    "table2": ([], "BJASS from zero", zero_start),
}


def both_ways(scenario: Scenario, table: str, seed: int, number: int) -> list[list[float]]:
    replicator = Replicator(scenario, seed)
    sample, fold_seed = replicator.draw(number)
    scores = []
    for context in (nullcontext(), STUDIES[table][2](sample)):
        with context:
            fit: SyntheticAFT = replicator.estimate(scenario.methods[0], sample, fold_seed)
        selected, signal = fit.coef_ != 0, sample.coef != 0
        wrong = (selected & ~signal).sum(), (~selected & signal).sum()
        scores.append([*wrong, 100 * (not any(wrong)), fit.cv_error_])
    return scores


def main(settings: DictConfig) -> None:
    numbers = range(1, settings.replications + 1)
    for table, (overrides, label, _) in STUDIES.items():
        plan = requests([f"experiment=sun2022_{table}", "only=BAR", *overrides])[0].plan
        rows = []
        for scenario in plan.scenarios:
            jobs = (delayed(both_ways)(scenario, table, settings.seed, k) for k in numbers)
            scores = np.array(Parallel(settings.n_jobs)(jobs))
            means, errors = scores.mean(axis=0), scores.std(axis=0, ddof=1) / len(scores) ** 0.5
            for k, name in enumerate(("Ours", label)):
                cells = (f"{m:.2f} ± {e:.2f}" for m, e in zip(means[k], errors[k], strict=True))
                rows.append(Row([scenario.name * (not k), name, *cells], first=not k))
            printed = printed_row(plan.tables[table], scenario.methods[0].printed_as)
            rows.append(Row(["", "printed", *(printed[c] for c in COLUMNS)], minor=True))
        note = f"{len(numbers)} replications, the same for both; ± one Monte Carlo standard error."
        header = ["Scenario", "BAR", *COLUMNS.values()]
        title = f"Sun et al. 2022, BAR in Table {table[-1]}, with one step as in their package"
        save_table("sun2022_misses", table, Table(title, header, rows, 2, [note]))


if __name__ == "__main__":
    run(main, replications=300)
