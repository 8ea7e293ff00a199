"""Covariates that are the rows of a real file."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats, Ints
from bar_sim._util.study_files import file_fingerprint, find_file
from bar_sim.data.checks import codes_for_missing
from bar_sim.errors import InputError, check_choice, check_flag, listed
from bar_sim.io.covariates import as_frame, encoding_of, read_covariates
from bar_sim.io.decoding import Notify
from bar_sim.io.row_filter import filtered, without_codes
from bar_sim.io.sheet import read_sheet
from bar_sim.io.values import Values
from bar_sim.scenarios.parts.covariates import Covariates


@dataclass
class RowsOf(Covariates, name="rows_of"):
    """Rows drawn from a file, which is read as `bar-sim fit` reads it. Text becomes dummies.

    Without `columns`, all are taken but identifiers and those in `exclude`. The settings from
    `missing` on are the command's options of those names.
    """

    file: str
    columns: Sequence[str] = ()
    exclude: Sequence[str] = ()
    factors: Sequence[str] = ()
    replace: bool = True
    drop_incomplete: bool = False
    missing: Any = ()
    where: Any = ()
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        check_flag("replace", self.replace)
        check_flag("drop_incomplete", self.drop_incomplete)
        check_choice("decimal", self.decimal, (None, ".", ","))
        notices: list[str] = []
        self._read(notices.append)
        for notice in notices:
            text = re.sub(r"--(\w+)", lambda flag: f"{flag[1]}:", notice.removeprefix("Warning: "))
            warnings.warn(f"{self.file}: {text.replace('covariates:', 'columns:')}", stacklevel=2)

    def _read(self, notify: Notify) -> None:
        chosen, excluded, factors = map(_texts, (self.columns, self.exclude, self.factors))
        self._hash = file_fingerprint(self.file, path := find_file(self.file))
        sheet = read_sheet(path, chosen or [*excluded, *factors], notify, self.sheet, self.encoding)
        sheet = without_codes(sheet, _texts(self.missing), self.decimal, notify)
        if self.where:
            sheet = filtered(sheet, _texts(self.where), self.decimal, notify)
        places = list(map(sheet.find, chosen)) or list(range(len(sheet.names)))
        places = [j for j in places if j not in set(map(sheet.find, excluded))]
        values, as_factors = Values(sheet, places, self.decimal), list(map(sheet.find, factors))
        if idle := [sheet.names[j] for j in as_factors if j not in places]:
            raise InputError(f"factors has no effect on {listed(idle)}, which is left out")
        if not (found := read_covariates(values, places, as_factors, not chosen, notify)):
            raise InputError(f"{self.file} has no covariates")
        table = np.column_stack([covariate.values for covariate in found])
        missing = np.isnan(table)
        if missing.any(axis=1).sum() > self.drop_incomplete * (len(table) - 2):
            where = listed(one.name for one, gap in zip(found, missing.T, strict=True) if gap.any())
            raise InputError(
                f"{self.file} has missing values in {where}: leave those columns out"
                + ", or set drop_incomplete: true" * (not self.drop_incomplete)
            )
        table = table[~missing.any(axis=1)]
        if missing.any():
            notify(
                f"Dropped {len(missing) - len(table)} of {len(missing)} rows with missing values"
            )
        encoding = encoding_of(found, table, lambda levels: None)
        numbers = encoding.numbers(as_frame(found, table))
        self._reference, self._names = np.ascontiguousarray(numbers), list(numbers.columns)
        self._terms = np.repeat(np.arange(len(found)), list(map(len, encoding.terms.values())))
        for fault in codes_for_missing(self._reference, self._names):
            notify(fault)
        if len(found) < len(places):
            notify(f"A list of coefficients is therefore for {listed(self._names)}, in this order")

    @property
    def size(self) -> int:
        return len(self._names)

    @property
    def terms(self) -> Ints:
        return self._terms

    @property
    def names(self) -> Sequence[str]:
        return self._names

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        """Without replacement, a row comes again only when all the others have been drawn."""
        n_rows = len(self._reference)
        if self.replace:
            return self._reference[rng.integers(n_rows, size=n)]
        rounds = [rng.permutation(n_rows) for _ in range(-(-n // n_rows))]
        return self._reference[np.concatenate(rounds)[:n]]

    def _fingerprint(self) -> dict[str, str]:
        return self._hash


def _texts(given: Any) -> list[str]:
    """One value or a list. A mapping is written as the shell has it: {age: 99} is age=99."""
    if isinstance(given, Mapping):
        return [f"{name}={','.join(_texts(codes))}" for name, codes in given.items()]
    return list(map(str, given if isinstance(given, list | tuple | np.ndarray) else [given]))
