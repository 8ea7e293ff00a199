"""Figures 1 and 2 of Cai et al., on the nki70 breast cancer data in place of their cohort.

Their appendix gives only the captions, so the design is ours: the lasso on Gehan's loss, and
`replications` splits into two thirds for training and one for validation.
"""

import numpy as np
import pandas as pd
from common import folder, run, save_table
from joblib import Parallel, delayed
from matplotlib.figure import Figure
from omegaconf import DictConfig
from sklearn.model_selection import StratifiedShuffleSplit
from statsmodels.duration.survfunc import survdiff

from bar_sim import GehanAFT, RightCensored
from bar_sim._util.numeric import Ints
from bar_sim._util.spreadsheet import to_csv
from bar_sim.documents.style import COLOURS, GREY, panels
from bar_sim.documents.table import Row, Table
from bar_sim.io.open_data import breast_cancer

NAME = "cai2009_figures"


def lasso(seed: int) -> GehanAFT:
    return GehanAFT("lasso", min_ratio=0.02, random_state=seed)


def validate(x: pd.DataFrame, y: RightCensored, train: Ints, test: Ints, seed: int) -> float:
    """The log-rank p-value. Scaling, λ and the cut-off all come from the training part."""
    fit = lasso(seed).fit(x.iloc[train], y[train])
    high_risk = fit.predict(x.iloc[test]) < np.median(fit.predict(x.iloc[train]))
    if high_risk.all() or not high_risk.any():
        return 1.0  # An empty model tells nobody apart.
    return float(survdiff(y.time[test], y.event[test], high_risk)[1])


def cv_figure(fits: list[GehanAFT]) -> Figure:
    figure, ((panel,),) = panels(1, 1, width=6, height=4)
    for number, (fit, colour) in enumerate(zip(fits, COLOURS, strict=False), 1):
        panel.plot(fit.lambdas_, fit.tuning_scores_, color=colour, label=f"Repeat {number}")
        panel.plot(fit.lam_, fit.cv_error_, "o", color=colour)
    panel.set(xscale="log", xlabel="λ (dots: chosen)", ylabel="Held-out Gehan loss")
    panel.set_title("Five-fold cross-validation, clinical factors and genes")
    panel.legend(frameon=False)
    return figure


def p_value_figure(p_values: pd.DataFrame) -> Figure:
    figure, ((panel,),) = panels(1, 1, width=6, height=4)
    for name, colour, line in zip(p_values, COLOURS, ("-", "--", "-."), strict=False):
        panel.ecdf(p_values[name], color=colour, linestyle=line, label=name)
    panel.axvline(0.05, color=GREY, linewidth=0.8)
    panel.set(
        xscale="log", xlabel="Log-rank p-value (line: 0.05)", ylabel="Share of splits at or below"
    )
    panel.set_title(f"High against low risk in {len(p_values)} validation samples")
    panel.legend(frameon=False, loc="upper left")
    return figure


def main(settings: DictConfig) -> None:
    clinical, genes, y = breast_cancer()
    predictors = {"Clinical factors": clinical, "Genes": genes, "Both": clinical.join(genes)}
    with Parallel(settings.n_jobs) as parallel:
        fits = parallel(
            delayed(lasso(settings.seed + k).fit)(predictors["Both"], y) for k in range(5)
        )
        splitter = StratifiedShuffleSplit(
            settings.replications, test_size=1 / 3, random_state=settings.seed
        )
        splits = list(enumerate(splitter.split(genes, y.event)))
        p_values = pd.DataFrame(
            {
                name: parallel(delayed(validate)(x, y, *rows, k) for k, rows in splits)
                for name, x in predictors.items()
            }
        )
    cv_figure(fits).savefig(folder(NAME) / "figure1.png")
    p_value_figure(p_values).savefig(folder(NAME) / "figure2.png")
    (folder(NAME) / "p_values.csv").write_text(to_csv(p_values, "%.4g"), encoding="utf-8")
    rows = [
        Row([name, f"{p.median():.3f}", f"{(p < 0.05).mean():.0%}", str((p == 1).sum())])
        for name, p in p_values.items()
    ]
    header = ["Predictors", "Median p", "p < 0.05", "Splits with one group"]
    note = "A split that puts everyone in one group counts as p = 1. Data: nki70 of SurvSet."
    save_table(
        NAME,
        "table1",
        Table(f"Log-rank tests in {len(splits)} validation samples", header, rows, notes=[note]),
    )


def first_fits(settings: DictConfig) -> list[np.ndarray]:
    clinical, _, y = breast_cancer()
    fit = lasso(settings.seed).fit(clinical, y)
    return [fit.coef_, fit.tuning_scores_]


if __name__ == "__main__":
    run(NAME, main, first_fits, replications=100)
