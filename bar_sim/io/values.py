"""From cells to numbers and event indicators. What is ambiguous is never guessed."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.data.suspects import packed_dates
from bar_sim.errors import InputError, listed
from bar_sim.io.cells import Cell, distinct, shown
from bar_sim.io.date_cells import looks_like_date, mostly_dates
from bar_sim.io.decoding import Notify
from bar_sim.io.sheet import Sheet, fold, tidy

#: The blanks of programs, and then the words of cancer registries such as TCGA and SEER.
MISSING = frozenset(
    {"", ".", "na", "n/a", "#n/a", "nan", "null", "#null!", "<na>"}
    | {f"[not {word}]" for word in ("available", "applicable", "evaluated", "reported")}
    | {"[unknown]", "[discrepancy]", "[pending]", "not available", "not reported"}
    | {"'--", "blank(s)"}
)
TRUTH = {**dict.fromkeys(("true", "yes"), 1.0), **dict.fromkeys(("false", "no"), 0.0)}
_EVENTS = TRUTH | {"t": 1.0, "y": 1.0, "f": 0.0, "n": 0.0}
#: Numbers with more values than this are a quantity, and not the codes of categories.
_MOST_CODES = 10
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)")


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+)"
    return re.compile(
        rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?", re.ASCII
    )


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
        if isinstance(cells, np.ndarray):
            return cells.copy(), []
        joined = self._joined(column)
        if "_" not in joined and joined.isascii() and (self.decimal == "." or "." not in joined):
            with suppress(ValueError, TypeError):
                return np.array(["nan" if cell == "" else cell for cell in cells], dtype=float), []
        different, places = distinct(cells)
        numbers = list(map(self.number, different))
        is_word = np.array([number is None for number in numbers])[places]
        return np.array(numbers, dtype=float)[places], np.flatnonzero(is_word).tolist()

    def number(self, cell: Cell) -> float | None:
        if isinstance(cell, float):
            return cell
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

    def holds_dates(self, column: int) -> bool:
        cells = distinct(self.sheet.columns[column])[0]
        return mostly_dates(cell for cell in cells if fold(cell) not in MISSING)

    def not_a_number(self, column: int, row: int, advice: str = "") -> InputError:
        """`advice` is for a word that is not recognised as a slip of a known kind."""
        sheet = self.sheet
        cell, name = shown(sheet.columns[column][row]), sheet.names[column]
        is_rare = sum(other == cell for other in sheet.columns[column]) <= len(sheet.lines) / 4
        as_missing = f"give --missing {shlex.quote(f'{name}={cell}')}"
        if looks_like_date(cell) and self.holds_dates(column):
            advice = ", but a date: give the time since an origin"
            advice += ", or for the follow-up, --start-date and --end-date"
        elif re.fullmatch(r"[+-]?\d*[.,][\d.,]+", cell):
            advice = f" with the decimal mark {self.decimal!r}; for thousands, give --decimal"
        elif self._is_row_of_words(row):
            advice = ", nor is the rest of that line: if it holds units or notes, delete the line"
        elif re.fullmatch(r"#[A-Z/0_]+[!?]?|Err:\d+", cell):
            advice = f", but a spreadsheet's error: mend it, or {as_missing}"
        elif re.fullmatch(r"[<>≤≥]=? ?[\d.,]+", cell) and is_rare:
            advice = f", but a limit: put a number in its place, or {as_missing}"
        elif re.fullmatch(r"[+-]?\d[\d.,]* ?[^\d\s+-][^\d]*", cell) and not advice:
            advice = ": take its unit or its note out of the cell"
        elif len(np.unique(self.parse(column)[0])) > _MOST_CODES or (is_rare and not advice):
            advice = f": mend it, or if it means missing, {as_missing}"
        elif advice:
            advice += f"; if {cell} means missing, {as_missing}"
        return InputError(f"{sheet.cell(column, row)} is not a number{advice}")

    def _is_row_of_words(self, row: int) -> bool:
        """Whether it has no number, although it has several words where other rows have numbers."""
        other = len(self.sheet.lines) // 2 if row != len(self.sheet.lines) // 2 else 0
        pairs = [(self.number(c[row]), self.number(c[other])) for c in self.sheet.columns[:1000]]
        own = [here for here, there in pairs if there is not None and np.isfinite(there)]
        return own.count(None) >= 2 and all(here is None or np.isnan(here) for here in own)

    def events(self, column: int, option: str, meaning: str | None, notify: Notify) -> Floats:
        """1, 0 or NaN. `meaning` lists the values that are an event, as `option` gave them."""
        (cells, places), name = distinct(self.sheet.columns[column]), self.sheet.names[column]
        if meaning is not None:
            found = self.matching(column, option, meaning)
            others = self.shown(column, (cells[k] for k in np.unique(places[found == 0])))
            notify(f"In {name}, {meaning} counts as an event, and {others or 'nothing'} as none")
            return found
        codes = self._codes(column)
        if strays := self.strays(column):
            first = self.sheet.lines[np.argmax(places == cells.index(strays[0]))]
            raise InputError(
                f"column {name} holds {self.shown(column, codes)} (line {first} has "
                f"{shown(strays[0])}), and not just 0/1, TRUE/FALSE or yes/no: say which value is "
                f"an event with {option}"
            )
        if column in self.sheet.labels:
            held = self.shown(column, sorted(codes, key=shown))
            notify(f"{name} holds {held}, and 1 counts as the event; {option} changes that")
        known = {cell: _EVENTS.get(str(code), code) for cell, code in codes.items()}
        return np.array([known.get(cell, np.nan) for cell in cells], dtype=float)[places]

    def matching(self, column: int, option: str, meaning: str) -> Floats:
        """1 where a cell is among the values that `option` listed, NaN if missing, and else 0."""
        codes, labels = self._codes(column), self.sheet.labels.get(column, {})
        by_label = {fold(label): codes.get(cell) for cell, label in labels.items()}
        present, wanted = set(codes.values()), set()
        # A value that holds a comma is taken whole, if the column has it.
        whole = self._code(meaning) in present and self.number(meaning) is None
        for value in [meaning] if whole or fold(meaning) in by_label else meaning.split(","):
            readings = codes.get(value.strip()), self._code(value), by_label.get(fold(value))
            if (code := next((one for one in readings if one in present), None)) is None:
                raise InputError(
                    f"{option} {value} is not in column {self.sheet.names[column]}, which holds "
                    + self.shown(column, codes)
                )
            wanted.add(code)
        cells, places = distinct(self.sheet.columns[column])
        return np.array([codes[c] in wanted if c in codes else np.nan for c in cells], float)[
            places
        ]

    def shown(self, column: int, cells: Iterable[Cell]) -> str:
        """Cells for a message, each with its value label if it has one."""
        labels = self.sheet.labels.get(column, {})
        return listed(
            shown(cell) + (f" ({labels[cell]})" if cell in labels else "") for cell in cells
        )

    def _codes(self, column: int) -> dict[Cell, float | str]:
        """What each distinct cell stands for, but for the missing ones."""
        cells = distinct(self.sheet.columns[column])[0]
        codes = {cell: code for cell in cells if (code := self._code(cell)) is not None}
        if column in self.sheet.labels or column in self.sheet.categories:
            uses = Counter(codes.values())  # The file itself tells M from m.
            codes |= {c: f"={tidy(shown(c))}" for c, code in codes.items() if uses[code] > 1}
        return codes

    def strays(self, column: int) -> list[Cell]:
        """The values of a column that no standard coding of events has."""
        return [cell for cell, code in self._codes(column).items() if code not in (0, 1, *_EVENTS)]

    def _code(self, cell: Cell) -> float | str | None:
        number = self.number(cell)
        return fold(cell) if number is None else None if np.isnan(number) else number

    def _texts(self, column: int) -> list[str]:
        """The cells that are still to be parsed."""
        cells: Any = self.sheet.columns[column]
        if isinstance(cells, np.ndarray):
            return []
        return cells if self.sheet.delimiter else [c for c in cells if isinstance(c, str)]

    def _joined(self, column: int) -> str:
        return "".join(self._texts(column))

    def _with(self, mark: str, column: int) -> list[str]:
        has_mark = mark in self._joined(column)
        return [cell for cell in self._texts(column) if mark in cell] if has_mark else []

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
