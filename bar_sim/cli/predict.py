"""`bar-sim predict`: a saved fit's predictions for a file."""

import sys
from argparse import Namespace
from dataclasses import replace

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats
from bar_sim._util.spreadsheet import to_csv
from bar_sim.analysis.saving import load_fit
from bar_sim.cli.console import notify, warnings_to
from bar_sim.cli.fit_settings import times_of
from bar_sim.cli.targets import check_target
from bar_sim.data.outcome import prediction_times
from bar_sim.errors import listed
from bar_sim.fitted.model import FittedModel
from bar_sim.io.covariates import identifiers
from bar_sim.io.new_rows import read_as, with_helpers
from bar_sim.io.row_filter import missing_entry, without_codes
from bar_sim.io.rows import count
from bar_sim.io.sheet import Sheet, fold, read_sheet


def main(arguments: Namespace) -> int:
    if arguments.output:
        check_target(arguments.output, arguments.file, (".csv",))
    fit = load_fit(arguments.fit)
    times = _times(arguments.times, fit)
    if not fit.converged:
        notify("Warning: this fit did not converge")
    needed, strata_column = fit.coding.needed(fit.used), fit.strata_column or "strata"
    by_stratum = bool(times.size and fit.strata)
    if by_stratum:
        strata = {strata_column: list(map(str, fit.strata or ()))}
        needed = replace(needed, levels=strata | needed.levels)
    if fit.offset_column:
        needed = replace(needed, levels={fit.offset_column: None} | needed.levels)
    sheet = read_sheet(
        arguments.file, list(needed.levels), notify, arguments.sheet, arguments.encoding
    )
    # The codes for missing that the fit was made with still hold, in the columns that are here.
    names = {"", *map(fold, sheet.names)}
    codes = [entry for entry in fit.missing if fold(missing_entry(sheet, entry)[0]) in names]
    sheet = without_codes(sheet, codes + arguments.missing, arguments.decimal, notify)
    helpers = fit.coding.needed(fit.gaps.columns if fit.gaps else [])
    frame = read_as(sheet, with_helpers(sheet, needed, helpers), arguments.decimal)

    required = [name for name in needed.levels if name not in helpers.levels]
    complete = frame.dropna(subset=required)
    if filled := complete[list(needed.levels)].isna().any(axis=1).sum():
        notify(f"Filled the missing values of {count(filled, 'row')} from their other covariates")
    if lost := frame.index.difference(complete.index).tolist():
        where = listed(name for name in required if frame[name].isna().any())
        notify(f"No prediction for line {listed(lost)}, for missing values in {where}")
    with warnings_to(notify):
        table = fit.predict(complete)
        if times.size:
            own = {str(level): level for level in fit.strata or ()}
            given = (
                [own.get(cell, cell) for cell in complete[strata_column]] if by_stratum else None
            )
            survival = fit.predict_survival(complete, times, given)
            falls = "incidence" not in fit.family.kinds
            found = {"survival": survival} if falls else {"incidence": 1 - survival}
            if fit.recurrences:
                found["recurrences"] = fit.predict_events(complete, times)
            for name, values in found.items():
                columns = [f"{name}_at_{t:.12g}" for t in times]
                table = table.join(pd.DataFrame(values, table.index, columns))
    text = to_csv(pd.concat([_who(sheet, arguments.id), table], axis=1))
    if arguments.output:
        arguments.output.write_text(text, encoding="utf-8")
    else:
        sys.stdout.write(text)
    return 0


def _times(listing: str | None, fit: FittedModel) -> Floats:
    numbers = times_of(listing)
    if fit.follow_up and (late := [time for time in numbers if time > fit.follow_up]):
        notify(
            f"Warning: follow-up ended at {fit.follow_up:g}, so the data say nothing about the "
            f"time {listed(f'{time:g}' for time in late)}"
        )
    return prediction_times(numbers) if numbers else np.empty(0)


def _who(sheet: Sheet, names: str | None) -> pd.DataFrame:
    """Each row's line, and its identifiers."""
    columns = sheet.find_all(names) if names else identifiers(sheet)
    own = {sheet.names[j] or "row": sheet.texts(j) for j in columns}
    return pd.DataFrame({"line": sheet.lines} | own, sheet.lines)
