"""`bar-sim predict`."""

import sys
from argparse import Namespace

import numpy as np
import pandas as pd

from bar_sim._numeric import Floats
from bar_sim.cli.console import notify
from bar_sim.cli.targets import check_target
from bar_sim.data.frames import Encoding
from bar_sim.data.outcome import prediction_times
from bar_sim.errors import InputError, listed
from bar_sim.io.covariates import identifiers
from bar_sim.io.new_rows import read_as
from bar_sim.io.row_filter import without_codes
from bar_sim.io.sheet import Sheet, fold, read_sheet
from bar_sim.saved import SavedFit, load_fit
from bar_sim.spreadsheet import to_csv


def main(arguments: Namespace) -> int:
    if arguments.output:
        check_target(arguments.output, arguments.file, (".csv",))
    fit = load_fit(arguments.fit)
    times = _times(arguments.times, fit)
    if not fit.converged:
        notify("Warning: this fit did not converge")
    levels = fit._needed.levels
    if by_stratum := times.size and fit.strata is not None:
        levels = levels | {fit.strata_column or "strata": list(map(str, fit.strata or ()))}
    sheet = read_sheet(arguments.file, list(levels), notify, arguments.sheet, arguments.encoding)
    # The codes for missing that the fit was made with still hold, in the columns that are here.
    names = {"", *map(fold, sheet.names)}
    codes = [entry for entry in fit.missing if fold(entry.rpartition("=")[0]) in names]
    sheet = without_codes(sheet, codes + arguments.missing, arguments.decimal, notify)
    frame = read_as(sheet, Encoding(levels), arguments.decimal, notify)

    complete = frame.dropna()
    if lost := np.array(sheet.lines)[~frame.index.isin(complete.index)].tolist():
        where = listed(frame.columns[frame.isna().any()])
        notify(f"No prediction for line {listed(lost)}, for missing values in {where}")
    table = fit.predict(complete)
    if times.size:
        strata = None
        if by_stratum:
            own = {str(level): level for level in fit.strata or ()}
            strata = [own.get(cell, cell) for cell in complete[fit.strata_column or "strata"]]
        survival = fit.predict_survival(complete, times, strata)
        name, values = (
            ("incidence", 1 - survival) if fit.model == "FineGray" else ("survival", survival)
        )
        table = table.join(
            pd.DataFrame(values, table.index, [f"{name}_at_{t:.12g}" for t in times])
        )
    text = to_csv(pd.concat([_who(sheet, arguments.id), table], axis=1))
    if arguments.output:
        arguments.output.write_text(text, encoding="utf-8")
    else:
        sys.stdout.write(text)
    return 0


def _times(listing: str | None, fit: SavedFit) -> Floats:
    try:
        numbers = [] if listing is None else list(dict.fromkeys(map(float, listing.split(","))))
    except ValueError:
        raise InputError(f"--times {listing} must be numbers with commas between") from None
    if fit.follow_up and (late := [time for time in numbers if time > fit.follow_up]):
        notify(
            f"Warning: follow-up ended at {fit.follow_up:g}, so the data say nothing about the "
            f"time {listed(f'{time:g}' for time in late)}"
        )
    return prediction_times(numbers) if numbers else np.empty(0)


def _who(sheet: Sheet, names: str | None) -> pd.DataFrame:
    """Each row's line, and its identifiers."""
    columns = sheet.find_all(names) if names else identifiers(sheet)
    own = {sheet.names[j] or "row": sheet.columns[j] for j in columns}
    return pd.DataFrame({"line": sheet.lines} | own)
