"""Table 3 of Sun et al.: BJASS, then five penalties, on the DLBCL data.

As computed, each penalty is fitted at its printed tuning values. Five patients died at time 0,
which has no logarithm, and the paper does not say what it put there. Three choices are shown: as
SurvSet stores them, 1e-4 years, and the five times that make the printed LASSO column a solution.
"""

import numpy as np
import pandas as pd
import sun2022_table3_described as described
from common import run, save_table
from omegaconf import DictConfig

from bar_sim import RightCensored
from bar_sim.as_computed.sun_screening import screen, standardised
from bar_sim.documents.table import Row, Table
from bar_sim.io.open_data import lymphoma
from bar_sim.models.design import Design
from bar_sim.models.regression import LeastSquares
from bar_sim.models.synthetic import leurgans
from bar_sim.penalties import LASSO, MCP, SCAD, Penalty
from bar_sim.solvers import Problem, Solver
from bar_sim.study.planning.printed import printed_table
from bar_sim.tuning import GridRule

NAME = "sun2022_table3"
SCREENED = 43
#: The tuning values under the printed table. ALASSO's ridge value is printed as its γ.
LAMBDAS = {"BAR": 5.721, "LASSO": 0.197, "SCAD": 0.211, "MCP": 0.260, "ALASSO": 2.058}
XI, RIDGE = 43.0, 3.598


def printed_coefs() -> pd.DataFrame:
    return printed_table(NAME).set_index("gene").iloc[:-2, :-1].astype(float)


def solved_times(genes: pd.DataFrame, outcome: RightCensored, zero: np.ndarray) -> np.ndarray:
    """The five times, by least squares from the lasso's eight optimality equations.

    For each selected gene, x′(y − Xβ)/n = λ·sign(β), with x of mean square 1. Nobody is censored
    before those five deaths, so their responses are their log times, and the equations are linear.
    """
    coef, n = printed_coefs()["LASSO"], len(outcome)
    z = standardised(genes[coef.index].to_numpy())
    others = np.where(zero, 0.0, leurgans(outcome.log_time, outcome.event))
    pull = n * LAMBDAS["LASSO"] * np.sign(coef) * z.std(axis=0)
    return np.exp(np.linalg.lstsq(z[zero].T, pull - z.T @ (others - z @ coef))[0])


def fit(genes: pd.DataFrame, outcome: RightCensored) -> pd.DataFrame:
    """The screened genes' coefficients, for each standard deviation with divisor n − 1."""
    kept = genes.iloc[:, screen(genes.to_numpy(), outcome.log_time, outcome.event, SCREENED)]
    response, n = leurgans(outcome.log_time, outcome.event), len(outcome)
    model = LeastSquares(
        Design.of(standardised(kept.to_numpy())), response, outcome.event.sum(), whole_gram=True
    )
    problem = Problem.of(model)

    # glmnet divides a ridge penalty by the response's SD, and scales weights to a mean of 1.
    ridge = Solver(problem).ridge(np.array([n * RIDGE / response.std()])).params[0]
    adaptive = problem.adapted_to(ridge * np.mean(1 / np.abs(ridge)))
    problems: dict[str, tuple[Problem, Penalty]] = {
        "BAR": (problem, described.PAPERS_BAR),
        "LASSO": (problem, LASSO()),
        "SCAD": (problem, SCAD()),
        "MCP": (problem, MCP()),
        "ALASSO": (adaptive, LASSO()),
    }
    coefs = {}
    for name, (own, penalty) in problems.items():
        solver = Solver(own)
        grid = GridRule(LAMBDAS[name], XI * n / (n - 1)).grid(solver, penalty)[0]
        coefs[name] = solver.path(penalty, grid).params[-1] / model.scale
    return pd.DataFrame(coefs, index=kept.columns)


def versions() -> tuple[dict[str, pd.DataFrame], np.ndarray]:
    genes, stored = lymphoma()
    zero = stored.time < 0.01
    solved = solved_times(genes, stored, zero)
    fits = {}
    zero_times = {"solved": solved, "at 1e-4": np.array([1e-4]), "as stored": stored.time[zero]}
    for label, times in zero_times.items():
        time = stored.time.copy()
        time[zero] = times
        fits[label] = fit(genes, RightCensored(time, stored.event))
    return fits, solved


def table(fits: dict[str, pd.DataFrame], solved: np.ndarray) -> Table:
    printed = printed_table(NAME).set_index("gene")
    coefs = printed_coefs()
    genes = dict.fromkeys(
        [*coefs.index, *(g for f in fits.values() for g in f.index[f.any(axis=1)])]
    )
    rows = []
    for gene in genes:
        theirs = (
            printed.loc[gene] if gene in printed.index else dict.fromkeys([*LAMBDAS, "note"], "0")
        )
        marked = [theirs[p] + " ?" * theirs["note"].startswith(f"{p} is doubtful") for p in LAMBDAS]
        rows.append(Row([gene, "printed", *marked], first=True))
        for label, ours in fits.items():
            cells = (
                ours.loc[gene].map(described.digits) if gene in ours.index else ["-"] * len(LAMBDAS)
            )
            rows.append(Row(["", label, *cells], minor=True))
    rows.append(Row(["Selected", "printed", *printed.loc["n_selected", list(LAMBDAS)]], first=True))
    rows += [Row(["", label, *(f != 0).sum().astype(str)], minor=True) for label, f in fits.items()]

    coefs.loc["1456", "BAR"] = -0.591  # The doubtful cell, read with its decimal point moved.
    for number, (label, ours) in enumerate(fits.items()):
        gaps, lead = ours.sub(coefs, fill_value=0.0).abs().max(), "" if number else "Largest gap"
        rows.append(Row([lead, label, *(f"{gaps[p]:.4f}" for p in LAMBDAS)], first=bool(lead)))
    notes = [
        "The solved times are " + ", ".join(f"{time:.3e}" for time in solved) + " years. They come "
        "from the printed LASSO column, so under them that column is no test; the other four are.",
        "Which genes are selected rests on the values given to those five times.",
        "A dash is a gene that the screening did not keep. The cell marked ? looks like a misprint "
        "of -0.591, and the gaps are from that. No CV error is shown, since the tuning values "
        "are the printed ones.",
    ]
    title = "Sun et al. 2022, Table 3: DLBCL at the printed tuning values; as computed"
    return Table(title, ["Gene", "Zero times", *LAMBDAS], rows, 2, notes, n_blocks=1)


def main(settings: DictConfig) -> None:
    if settings.procedure == "described":
        described.main(settings)
    else:
        save_table(NAME, "table3", table(*versions()))


def first_fits(settings: DictConfig) -> list[pd.DataFrame]:
    if settings.procedure == "described":
        coefs = described.analyse(*lymphoma(), settings.seed)[0]
        return [coefs[coefs.any(axis=1)]]
    return [fit[fit.any(axis=1)] for fit in versions()[0].values()]


if __name__ == "__main__":
    run(NAME, main, first_fits, replications=20, procedure="computed")
