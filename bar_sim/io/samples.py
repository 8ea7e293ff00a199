"""A simulated sample as the file that `bar-sim fit` reads."""

from typing import Any

import pandas as pd

from bar_sim.data import CompetingRisks, Intervals, Outcome, RecurrentEvents, RightCensored, Visits

_OPTIONS: dict[type, str] = {
    RightCensored: "--model aft --time time --event event",
    CompetingRisks: "--model finegray --time time --event status --event-value 1",
    Intervals: "--model interval --left left --right right",
    Visits: "--model casek --id id --visit visit --occurred occurred --follow-up follow_up",
    RecurrentEvents: "--model joint --id id --start start --stop stop --event event --death death",
}


def sample_frame(sample: Any) -> pd.DataFrame:
    covariates = pd.DataFrame(sample.X).reset_index(drop=True)
    if not isinstance(sample.X, pd.DataFrame):
        covariates = covariates.rename(columns=lambda j: f"x{j + 1}")
    outcome = (
        sample.y.to_frame()
        if isinstance(sample.y, Outcome)
        else pd.DataFrame(sample.y).rename(columns={0: "y"})
    )
    return outcome.join(covariates)


def fit_options(sample: Any) -> str | None:
    return _OPTIONS.get(type(sample.y))
