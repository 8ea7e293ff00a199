"""Covariates that are the rows of a real file."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bar_sim._numeric import Floats, Ints
from bar_sim.errors import InputError, check_flag, listed
from bar_sim.io.covariates import as_frame, encoding_of, read_covariates
from bar_sim.io.sheet import read_sheet
from bar_sim.io.values import Values
from bar_sim.scenarios.parts.covariates import Covariates
from bar_sim.study_files import file_fingerprint, find_file


@dataclass
class RowsOf(Covariates, name="rows_of"):
    """Rows drawn from a file, which is read as `bar-sim fit` reads it. Text becomes dummies.

    Without `columns`, all are taken but identifiers and those in `exclude`.
    """

    file: str
    columns: Sequence[str] = ()
    exclude: Sequence[str] = ()
    factors: Sequence[str] = ()
    replace: bool = True
    drop_incomplete: bool = False

    def __post_init__(self) -> None:
        check_flag("replace", self.replace)
        check_flag("drop_incomplete", self.drop_incomplete)
        chosen, excluded, factors = (
            list(map(str, np.ravel(names))) for names in (self.columns, self.exclude, self.factors)
        )
        path, quietly = find_file(self.file), list[str]().append
        self._hash, sheet = file_fingerprint(self.file, path), read_sheet(path, chosen, quietly)
        places = list(map(sheet.find, chosen)) or list(range(len(sheet.names)))
        places = [j for j in places if j not in set(map(sheet.find, excluded))]
        values, as_factors = Values(sheet, places, None), list(map(sheet.find, factors))
        if not (found := read_covariates(values, places, as_factors, not chosen, quietly)):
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
        encoding = encoding_of(found, table, quietly)
        numbers = encoding.numbers(as_frame(found, table))
        self._reference, self._names = np.ascontiguousarray(numbers), list(numbers.columns)
        self._terms = np.repeat(np.arange(len(found)), list(map(len, encoding.terms.values())))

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
