"""The bladder cancer trial in the layout of Table 6 of Chan et al., whose MIMIC-III is not open."""

import pandas as pd
from common import run, save_table
from omegaconf import DictConfig

from bar_sim import JointFrailty, RecurrentEvents
from bar_sim.documents.table import Row, Table
from bar_sim.io.open_data import bladder_cancer

NAME = "chan2024_table6"
PENALTIES = {"BAR": "bar", "MIC": "mic", "No penalty": "none"}


def analyse() -> tuple[pd.DataFrame, RecurrentEvents, list[JointFrailty]]:
    covariates, history = bladder_cancer()
    # As in the paper, quantities are standardised and indicators are not.
    quantities = covariates[["number", "size"]]
    covariates[["number", "size"]] = (quantities - quantities.mean()) / quantities.std()
    fits = [
        JointFrailty(penalty, standardize=False).fit(covariates, history)
        for penalty in PENALTIES.values()
    ]
    return covariates, history, fits


def main(settings: DictConfig) -> None:
    covariates, history, fits = analyse()

    def cell(fit: JointFrailty, j: int) -> str:
        return f"{fit.coef_[j]:.3f} ({fit.coef_se_[j]:.3f})" if fit.coef_[j] else "0"

    p = covariates.shape[1]
    rows = [
        Row([name, *(cell(fit, j + shift) for shift in (0, p) for fit in fits)])
        for j, name in enumerate(covariates)
    ]
    header = [
        "Variable",
        *(f"{part}: {name}" for part in ("Recurrent", "Terminal") for name in PENALTIES),
    ]
    notes = [
        f"{name}: gamma {fit.nuisance_['gamma']:.3f}, phi {fit.nuisance_['phi']:.3f}"
        + (f", lambda {fit.lam_:.3g} by BIC." if fit.lam_ else ".")
        + " NOT CONVERGED." * (not fit.converged_)
        for name, fit in zip(PENALTIES, fits, strict=True)
    ]
    notes.append(
        "Log hazard ratios, against placebo or per standard deviation, with consistent knots. "
        "Standard errors are conditional on the selection. Data: bladder1 of R's survival package."
    )
    counts = len(history), len(history.times), history.event.sum()
    title = "In place of Table 6, bladder cancer: {} patients, {} recurrences, {} deaths".format(
        *counts
    )
    save_table(NAME, "table6", Table(title, header, rows, notes=notes))


if __name__ == "__main__":
    run(NAME, main, lambda _: [fit.coef_ for fit in analyse()[2]])
