"""The onset of ascites in PBC in the layout of Table 5 of Du et al., whose ADNI is not open.

`replications` is the number of bootstrap samples.
"""

import numpy as np
import pandas as pd
from common import run, save_table
from omegaconf import DictConfig

from bar_sim import IntervalCox, Visits, bootstrap
from bar_sim.documents.table import Row, Table
from bar_sim.io.open_data import ascites

NAME = "du2021_table5"
PENALTIES = ("LASSO", "ALASSO", "SCAD", "SELO", "SICA", "BAR")


def standardised_data() -> tuple[pd.DataFrame, Visits]:
    covariates, visits = ascites()
    quantities = covariates.loc[:, covariates.nunique() > 2]
    covariates[quantities.columns] = (quantities - quantities.mean()) / quantities.std()
    return covariates, visits


def estimator(penalty: str, settings: DictConfig) -> IntervalCox:
    return IntervalCox(penalty, xi=200, random_state=settings.seed)


def first_fits(settings: DictConfig) -> list[np.ndarray]:
    data = standardised_data()
    return [estimator(penalty, settings).fit(*data).coef_ for penalty in PENALTIES]


def main(settings: DictConfig) -> None:
    covariates, visits = standardised_data()
    columns, notes = [], []
    for name in PENALTIES:
        fit = estimator(name, settings).fit(covariates, visits)
        samples = bootstrap(
            fit,
            covariates,
            visits,
            settings.replications,
            n_jobs=settings.n_jobs,
            random_state=settings.seed,
        )
        estimates = zip(fit.coef_, samples.se, samples.selection_frequency, strict=True)
        columns.append(
            [f"{f'{b:.3f} ({se:.3f})' if b else '-'} {share:4.0%}" for b, se, share in estimates]
        )
        notes.append(
            f"{name}: lambda {fit.lam_:.3g}, latent {fit.nuisance_['latent']:.3f}, "
            f"{sum(samples.failures.values())} bootstrap samples failed."
            + " NOT CONVERGED."
            * (not fit.converged_)
        )
    notes.append(
        "Log hazard ratio, per standard deviation for a quantity; its standard error over "
        f"{settings.replications} bootstrap samples; and the share of them that select it. "
        "A dash is a covariate that was not selected. Latent is the coefficient of the hidden "
        "trait that also drives the visits. Data: pbcseq of R's survival package."
    )
    rows = [Row(list(cells)) for cells in zip(covariates.columns, *columns, strict=True)]
    counts = len(visits), len(visits.times), visits.event.sum()
    title = "In place of Table 5, the onset of ascites: {} patients, {} visits, {} onsets".format(
        *counts
    )
    save_table(NAME, "table5", Table(title, ["Covariate", *PENALTIES], rows, notes=notes))


if __name__ == "__main__":
    run(NAME, main, first_fits, replications=100)
