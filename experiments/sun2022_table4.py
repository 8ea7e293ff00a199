"""The Dutch breast cancer data in the layout of Table 4 of Sun et al., whose TCGA data is not open.

BJASS comes first, and then five cross-validated penalties, as described. `replications` is the
number of draws of the folds; the first gives the estimates, and all give each gene's stability.
"""

import numpy as np
import pandas as pd
from common import run, save_table
from joblib import Parallel, delayed
from omegaconf import DictConfig
from sun2022_table3_described import PENALTIES, analyse

from bar_sim.documents.table import Row, Table
from bar_sim.io.open_data import dutch_breast_cancer

NAME = "sun2022_table4"


def first_fits(settings: DictConfig) -> list[np.ndarray]:
    coefs, errors, _ = analyse(*dutch_breast_cancer(), settings.seed)
    return [coefs.abs().sum().to_numpy(), np.array(errors)]


def main(settings: DictConfig) -> None:
    genes, outcome = dutch_breast_cancer()
    genes = (genes - genes.mean()) / genes.std()
    seeds = range(settings.seed, settings.seed + settings.replications)
    draws = Parallel(settings.n_jobs)(delayed(analyse)(genes, outcome, seed) for seed in seeds)
    coefs, errors, screened = draws[0]
    shares = pd.concat([own != 0 for own, _, _ in draws]).groupby(level=0, sort=False).mean()

    def cell(gene: str, penalty: str) -> str:
        coef = coefs.loc[gene, penalty]
        return f"{f'{coef:.3f}' if coef else '-'} {shares.loc[gene, penalty]:4.0%}"

    shown = genes.columns[coefs.any(axis=1) | (shares.max(axis=1) >= 0.5)]
    rows = [Row([gene, *(cell(gene, penalty) for penalty in PENALTIES)]) for gene in shown]
    rows.append(Row(["Genes selected", *map(str, (coefs != 0).sum())], first=True))
    rows.append(Row(["CV error", *(f"{error:.3f}" for error in errors)]))
    notes = [
        f"The log time ratio per standard deviation, and the share of {len(draws)} draws of the "
        f"folds that select the gene. Screening kept {len(screened)} genes, and was done again in "
        "each fold. A dash is a gene that was not selected. "
        "Data: DBCD (van Houwelingen et al. 2006), from SurvSet."
    ]
    title = (
        f"In place of Table 4, death after breast cancer: {len(outcome)} patients, "
        f"{outcome.event.sum()} deaths, {genes.shape[1]:,} genes"
    )
    save_table(NAME, "table4", Table(title, ["Gene", *PENALTIES], rows, notes=notes))


if __name__ == "__main__":
    run(NAME, main, first_fits, replications=10)
