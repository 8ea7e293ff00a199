"""Table 3 of Sun et al. as described: BJASS, then five cross-validated penalties.

Five patients died at time 0, which SurvSet stores as about 0.001 years. Their log times weigh
heavily, so the analysis is shown as stored and with those times at 0.05. `replications` is the
number of draws of the folds; the first gives the table, and all give the stability of its genes.
"""

from typing import cast

import numpy as np
import pandas as pd
from common import folder, save_table
from joblib import Parallel, delayed
from omegaconf import DictConfig

from bar_sim import RightCensored, SyntheticAFT
from bar_sim._util.fit_cache import FitCache
from bar_sim._util.spreadsheet import to_csv
from bar_sim.documents.table import Row, Table
from bar_sim.io.open_data import lymphoma
from bar_sim.models.synthetic import leurgans
from bar_sim.penalties import ALASSO, BAR
from bar_sim.study.planning.printed import printed_table

NAME = "sun2022_table3_described"
PAPERS_BAR = BAR(zero=1e-4, tol=1e-5, max_iter=500)
PENALTIES = {
    "BAR": PAPERS_BAR,
    "LASSO": "lasso",
    "SCAD": "scad",
    "MCP": "mcp",
    "ALASSO": ALASSO("cv_ridge"),
}


def analyse(
    genes: pd.DataFrame, outcome: RightCensored, seed: int
) -> tuple[pd.DataFrame, list[float], list[str]]:
    """Each penalty's coefficients and CV error, and the genes that screening kept."""
    fits, screenings = {}, FitCache()
    for name, penalty in PENALTIES.items():
        fit = SyntheticAFT(penalty, screen=True, checks=False, random_state=seed)
        fit.fit_cache = screenings  # The penalties have the same folds.
        fits[name] = fit.fit(genes, outcome)
    coefs = pd.DataFrame({name: fit.coef_ for name, fit in fits.items()}, index=genes.columns)
    return (
        coefs,
        [cast("float", fit.cv_error_) for fit in fits.values()],
        list(genes.columns[fits["BAR"].screened_]),
    )


def digits(coef: float) -> str:
    return f"{coef:.3f}" if coef else "0"


def beside_print(
    title: str, coefs: pd.DataFrame, errors: list[float], printed: pd.DataFrame
) -> Table:
    ours = coefs.map(digits)
    ours.loc["n_selected"] = (coefs != 0).sum().astype(str)
    ours.loc["cv_error"] = [f"{error:.3f}" for error in errors]
    rows = []
    for name, theirs in printed.iterrows():
        label = {"n_selected": "Genes selected", "cv_error": "CV error"}.get(name, name)
        marked = [
            theirs[p] + " ?" * theirs["note"].startswith(f"{p} is doubtful") for p in PENALTIES
        ]
        rows += [
            Row([label, *ours.loc[name]], first=name == "n_selected"),
            Row(["printed", *marked], minor=True),
        ]
    notes = [
        "The genes are the printed ones; coefficients.csv has all that we select. ? is doubtful "
        "in print.",
        "Each fold does its own screening, which the printed CV error does not allow for.",
    ]
    return Table(title, ["Gene", *PENALTIES], rows, notes=notes)


def main(settings: DictConfig) -> None:
    genes, stored = lymphoma()
    printed = printed_table("sun2022_table3").set_index("gene")
    moved = RightCensored(np.where(stored.time < 0.01, 0.05, stored.time), stored.event)
    versions = {
        "table3": ("as stored", stored),
        "table3_moved": ("with the five zero times at 0.05", moved),
    }
    seeds, selected, stability = range(settings.seed, settings.seed + settings.replications), {}, []
    for stem, (label, outcome) in versions.items():
        draws = Parallel(settings.n_jobs)(delayed(analyse)(genes, outcome, seed) for seed in seeds)
        coefs, errors, _ = draws[0]
        save_table(
            NAME,
            stem,
            beside_print(
                f"Sun et al. 2022, Table 3: DLBCL {label}; as described", coefs, errors, printed
            ),
        )
        selected[label] = coefs[coefs.any(axis=1)]
        response = pd.Series(leurgans(outcome.log_time, outcome.event))
        ranks = genes.corrwith(response).abs().rank(ascending=False)
        for number, gene in enumerate(printed.index[:-2]):
            shares = np.mean([[gene in kept, *(c.loc[gene] != 0)] for c, _, kept in draws], axis=0)
            cells = [
                label * (not number),
                gene,
                f"{ranks[gene]:.0f}",
                *(f"{share:.0%}" for share in shares),
            ]
            stability.append(Row(cells, first=not number))
    header = ["Times", "Gene", "Marginal rank", "Screened in", *PENALTIES]
    title = f"How often the printed genes are selected, over {len(seeds)} draws of the folds"
    save_table(NAME, "stability", Table(title, header, stability, 2))
    table = pd.concat(selected, names=["times", "gene"]).reset_index()
    (folder(NAME) / "coefficients.csv").write_text(to_csv(table, "%.4g"), encoding="utf-8")
