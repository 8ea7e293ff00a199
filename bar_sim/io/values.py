"""From cells of text to numbers and event indicators. What is ambiguous is never guessed."""

import re
from collections.abc import Iterable

import numpy as np

from bar_sim._numeric import Floats
from bar_sim.errors import InputError, listed
from bar_sim.io.decoding import Notify
from bar_sim.io.sheet import Sheet, fold

MISSING = frozenset({"", ".", "na", "n/a", "#n/a", "nan", "null", "#null!", "<na>"})
TRUTH = {**dict.fromkeys(("true", "yes"), 1.0), **dict.fromkeys(("false", "no"), 0.0)}
_EVENTS = TRUTH | {"t": 1.0, "y": 1.0, "f": 0.0, "n": 0.0}
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)")


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+)"
    return re.compile(
        rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?", re.ASCII
    )


def packed_dates(numbers: Floats) -> bool:
    """Whether every number reads as a date, such as 20150131."""
    known = numbers[np.isfinite(numbers) & (numbers != 0)]
    if len(known) < 5 or known.min() < 1900_01_01 or known.max() > 2100_00_00:
        return False
    month, day = known // 100 % 100, known % 100
    return bool(np.isin(month, range(1, 13)).all() and np.isin(day, range(1, 32)).all())


class Values:
    """Reads the columns of one sheet, with one decimal mark for all that are `used`."""

    def __init__(self, sheet: Sheet, used: list[int], decimal: str | None) -> None:
        self.sheet = sheet
        self.decimal = decimal or self._decimal_mark(used)
        other = "," if self.decimal == "." else "."
        # Only with the mark given, or shown in one cell, does the other one group thousands.
        grouped = decimal or any(
            other in c and self.decimal in c for j in used for c in self._with(other, j)
        )
        self._grouping = " '’" + (other if grouped else "")
        self._number = _pattern(self.decimal, self._grouping)

    def parse(self, column: int) -> tuple[Floats, list[int]]:
        """The numbers, with NaN for the rest; and the rows that hold words."""
        cells = self.sheet.columns[column]
        joined = "".join(cells)
        if "_" not in joined and joined.isascii() and (self.decimal == "." or "." not in joined):
            try:
                return np.array([cell or "nan" for cell in cells], dtype=float), []
            except ValueError:
                pass
        known = {cell: self.number(cell) for cell in set(cells)}
        words = [row for row, cell in enumerate(cells) if known[cell] is None]
        return np.array([known[cell] for cell in cells], dtype=float), words

    def number(self, cell: str) -> float | None:
        text = fold(cell).replace("−", "-")
        if text in MISSING:
            return np.nan
        if _INFINITE.fullmatch(text):
            return -np.inf if text.startswith("-") else np.inf
        if not self._number.fullmatch(text):
            return None
        return float(text.translate(dict.fromkeys(map(ord, self._grouping))).replace(",", "."))

    def numbers(self, column: int, infinite: bool = False) -> Floats:
        """A column that must hold nothing but numbers and missing values."""
        values, words = self.parse(column)
        if words:
            raise self.not_a_number(column, words[0])
        if not infinite and np.isinf(values).any():
            raise InputError(
                f"{self.sheet.cell(column, int(np.argmax(np.isinf(values))))} is not finite"
            )
        return values

    def times(self, column: int, infinite: float = 0.0) -> Floats:
        """`infinite` is the infinity that may stand for an open end; −∞ is read as 0."""
        values = self.numbers(column, bool(infinite))
        if infinite < 0:
            if (values == np.inf).any():
                self.numbers(column)
            values[values == infinite] = 0.0
        if packed_dates(values):
            raise InputError(
                f"{self.sheet.cell(column, int(np.argmax(np.isfinite(values))))} looks like a "
                "date, as do the rest: give the time since entry, or --start-date and --end-date"
            )
        if (values < 0).any():
            raise InputError(
                f"{self.sheet.cell(column, int(np.argmax(values < 0)))} is a negative time"
            )
        return values

    def not_a_number(self, column: int, row: int, advice: str = "") -> InputError:
        cell = self.sheet.columns[column][row]
        if re.fullmatch(r"[+-]?\d*[.,][\d.,]+", cell):
            advice = f" with the decimal mark {self.decimal!r}; for thousands, give --decimal"
        return InputError(f"{self.sheet.cell(column, row)} is not a number{advice}")

    def events(self, column: int, option: str, meaning: str | None, notify: Notify) -> Floats:
        """1, 0 or NaN. `meaning` lists the values that are an event, as `option` gave them."""
        cells, name = self.sheet.columns[column], self.sheet.names[column]
        if meaning is not None:
            found = self.matching(column, option, meaning)
            others = self.shown(
                column, dict.fromkeys(c for c, hit in zip(cells, found, strict=True) if hit == 0)
            )
            notify(f"In {name}, {meaning} counts as an event, and {others or 'nothing'} as none")
            return found
        codes = self._codes(column)
        if strays := self.strays(column):
            first = self.sheet.lines[cells.index(strays[0])]
            raise InputError(
                f"column {name} holds {self.shown(column, codes)} (line {first} has {strays[0]}), "
                f"and not just 0/1, TRUE/FALSE or yes/no: say which value is an event with {option}"
            )
        if column in self.sheet.labels:
            shown = self.shown(column, sorted(codes))
            notify(f"{name} holds {shown}, and 1 counts as the event; {option} changes that")
        known = {cell: _EVENTS.get(str(code), code) for cell, code in codes.items()}
        return np.array([known.get(cell, np.nan) for cell in cells], dtype=float)

    def matching(self, column: int, option: str, meaning: str) -> Floats:
        """1 where a cell is among the values that `option` listed, NaN if missing, and else 0."""
        codes, labels = self._codes(column), self.sheet.labels.get(column, {})
        by_label = {fold(label): cell for cell, label in labels.items()}
        wanted = {v: self._code(v) for v in meaning.split(",")}
        for value, code in wanted.items():
            if code not in codes.values():
                wanted[value] = self._code(by_label.get(fold(value), value))
            if wanted[value] not in codes.values():
                raise InputError(
                    f"{option} {value} is not in column {self.sheet.names[column]}, which holds "
                    + self.shown(column, codes)
                )
        known = {cell: float(code in wanted.values()) for cell, code in codes.items()}
        return np.array([known.get(cell, np.nan) for cell in self.sheet.columns[column]])

    def shown(self, column: int, cells: Iterable[str]) -> str:
        """Cells for a message, each with its value label if it has one."""
        labels = self.sheet.labels.get(column, {})
        return listed(f"{cell} ({labels[cell]})" if cell in labels else cell for cell in cells)

    def _codes(self, column: int) -> dict[str, float | str]:
        """What each distinct cell stands for, but for the missing ones."""
        codes = {cell: self._code(cell) for cell in dict.fromkeys(self.sheet.columns[column])}
        return {cell: code for cell, code in codes.items() if code is not None}

    def strays(self, column: int) -> list[str]:
        """The values of a column that no standard coding of events has."""
        distinct = dict.fromkeys(self.sheet.columns[column])
        return [cell for cell in distinct if self._code(cell) not in (None, 0, 1, *_EVENTS)]

    def _code(self, cell: str) -> float | str | None:
        number = self.number(cell)
        return fold(cell) if number is None else None if np.isnan(number) else number

    def _with(self, mark: str, column: int) -> list[str]:
        cells = self.sheet.columns[column]
        return [cell for cell in cells if mark in cell] if mark in "".join(cells) else []

    def _decimal_mark(self, used: list[int]) -> str:
        """The mark for which more cells are numbers that they could not be with the other."""
        commas = [cell for j in used for cell in self._with(",", j)]
        if not commas and self.sheet.delimiter != ";":
            return "."
        patterns = {".": _pattern(".", ", '’"), ",": _pattern(",", ". '’")}
        votes, ambiguous = dict.fromkeys(patterns, 0), None
        for cell in {*commas, *(cell for j in used for cell in self._with(".", j))}:
            fits = [
                mark for mark, form in patterns.items() if form.fullmatch(fold(cell).lstrip("−"))
            ]
            if len(fits) == 1:
                votes[fits[0]] += 1
            elif fits:
                ambiguous = min(ambiguous or cell, cell)
        if ambiguous and not any(votes.values()):
            raise InputError(
                f"{ambiguous} could hold decimals or thousands: give the decimal mark with "
                "--decimal"
            )
        return max(votes, key=lambda mark: votes[mark])
