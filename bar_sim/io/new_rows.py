"""A file of new subjects, read in the terms of an earlier fit."""

import numpy as np
import pandas as pd

from bar_sim.data.frames import Encoding
from bar_sim.io.covariates import read_covariates
from bar_sim.io.decoding import Notify
from bar_sim.io.sheet import Sheet, fold
from bar_sim.io.values import Values


def read_as(sheet: Sheet, encoding: Encoding, decimal: str | None, notify: Notify) -> pd.DataFrame:
    """The columns of `encoding`, with each level that it knows in its own spelling."""
    places = {name: sheet.find(name) for name in encoding.levels}
    values = Values(sheet, list(places.values()), decimal)

    def meaning(level: str) -> float | str:
        number = values.number(level)
        return fold(level).removesuffix(".") if number is None else number

    columns = {}
    for name, levels in encoding.levels.items():
        j = places[name]
        one = read_covariates(values, [j], [j] if levels else [], False, notify)[0]
        if levels:
            known = {meaning(level): level for level in levels}
            spelt = [known.get(meaning(level), level) for level in one.levels or ()]
            columns[name] = np.array([*spelt, None])[np.nan_to_num(one.values, nan=-1).astype(int)]
        else:  # Value labels or text may have made it look like a factor.
            columns[name] = one.values if one.levels is None else values.numbers(j)
    return pd.DataFrame(columns, range(len(sheet.lines)))
