"""A user's file as named columns of cells, found by the names that they must include."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bar_sim.errors import InputError, listed, suggest
from bar_sim.io.cells import Cell, Cells, distinct, shown
from bar_sim.io.decoding import Notify, decode, read_bytes, workbook_rows
from bar_sim.io.statistical import READERS, read_statistical
from bar_sim.io.typed import TypedColumn

MAX_COLUMNS = 100_000
_HEADER_WITHIN = 100
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060"))
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
NumberedRows = Iterable[tuple[int, Sequence[Cell]]]


def tidy(text: str) -> str:
    """Text as it looks: one form of each accent, single spaces, and nothing invisible."""
    return " ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split())


def fold(cell: Cell) -> str:
    """What is left of a name when letter case, width and spacing do not count."""
    return tidy(shown(cell)).translate(_FULL_WIDTH).casefold()


@dataclass(frozen=True)
class Sheet:
    """`lines` holds each row's number as an editor or a spreadsheet shows it.

    `labels` has, for a column that carries value labels, the label of each cell's code.
    `categories` has, for one that is declared categorical, the levels whose order the file gives.
    """

    names: list[str]
    columns: list[Cells]
    lines: list[int]
    delimiter: str
    labels: dict[int, dict[Cell, str]] = field(default_factory=dict)
    categories: dict[int, list[Cell]] = field(default_factory=dict)

    def find(self, name: str) -> int:
        """The column with exactly this name, or else in any letter case, or with _ for a space."""
        for same in (str.strip, fold, lambda text: fold(text.replace("_", " "))):
            found = [j for j, own in enumerate(self.names) if same(own) == same(name)]
            if len(found) > 1:
                raise InputError(f"{len(found)} columns are named {name}: rename all but one")
            if found:
                return found[0]
        raise InputError(f"there is no column {name}: {suggest(name, filter(None, self.names))}")

    def find_all(self, names: str | None) -> list[int]:
        """The columns in a comma-separated list; a name that holds a comma goes in quotes."""
        if names is None:
            return []
        if fold(names) in map(fold, filter(None, self.names)):
            return [self.find(names)]
        return list(dict.fromkeys(self.find(n) for n in next(csv.reader([names]), []) if n.strip()))

    def texts(self, column: int) -> NDArray[Any]:
        """A column as it would be shown, for identifiers."""
        cells, places = distinct(self.columns[column])
        return np.array(list(map(shown, cells)), dtype=object)[places]

    def title(self, column: int) -> str:
        return (
            self.names[column]
            or f"the unnamed {f'column {column + 1}' if column else 'first column'}"
        )

    def cell(self, column: int, row: int) -> str:
        value = shown(self.columns[column][row])
        return f"line {self.lines[row]}, column {self.names[column]}: {value!r}"


def read_sheet(
    path: Path,
    wanted: Sequence[str],
    notify: Notify,
    sheet: str | None = None,
    encoding: str | None = None,
    screen: Callable[[NumberedRows, int], NumberedRows] = lambda rows, header_line: rows,
) -> Sheet:
    """The header is the first row, under any delimiter, that holds all the `wanted` names.

    `screen` may drop or mend rows. It gets them all, and the header's line.
    """
    content = read_bytes(path)
    if (typed := _typed_columns(path, content, encoding, notify)) is not None:
        return _of_typed(path, typed, notify)
    if content.startswith(b"PK\x03\x04"):
        pages = workbook_rows(path, content, sheet)
        scores = {name: _best_header(enumerate(rows, 1), wanted) for name, rows in pages.items()}
        whole = [name for name, (score, _) in scores.items() if score[0] == len(wanted)]
        if len(whole) > 1:
            raise InputError(
                f"the sheets {listed(whole)} all have these columns: choose with --sheet"
            )
        name = max(scores, key=lambda name: scores[name][0])
        line = scores[name][1]
        return _assemble(path, screen(enumerate(pages[name], 1), line), line, "", wanted, notify)
    text = decode(path, content, encoding, wanted, notify)
    mark, line = _delimiter(text, wanted)
    return _assemble(
        path, screen(_split(text, mark, strict=True), line), line, mark, wanted, notify
    )


def text_rows(path: Path, likely: Sequence[str]) -> tuple[NumberedRows, str]:
    """A text file's rows and its delimiter, when only some words of its header are known."""
    text = decode(path, read_bytes(path), None, likely, lambda _: None)
    mark = _delimiter(text, likely, ",;\t|")[0]
    return _split(text, mark, strict=True), mark


def _delimiter(text: str, wanted: Sequence[str], marks: str = ",;\t| ") -> tuple[str, int]:
    """With the header's line."""
    scores = {mark: _best_header(_split(text, mark, strict=False), wanted) for mark in marks}
    mark = max(scores, key=lambda mark: scores[mark][0][0])
    if not scores[mark][0][0]:
        mark = max(",;\t|", key=lambda mark: scores[mark][0])
    return mark, scores[mark][1]


def _typed_columns(
    path: Path, content: bytes, encoding: str | None, notify: Notify
) -> list[TypedColumn] | None:
    """None unless it is a Parquet, SAS, SPSS or Stata file."""
    kind = READERS.get(Path(path.name.lower().removesuffix(".gz")).suffix)
    try:
        if content.startswith(b"PAR1") and b"\0" in content[:10_000]:  # Text may begin so too.
            from bar_sim.io.parquet import read_parquet

            kind = "Parquet"
            return read_parquet(path, content)
        return read_statistical(path, content, kind, encoding, notify) if kind else None
    except InputError:
        raise
    except Exception as error:  # Both libraries have many kinds of error.
        raise InputError(f"{path} cannot be read as {kind}: {error}") from None


def _of_typed(path: Path, columns: list[TypedColumn], notify: Notify) -> Sheet:
    names = [tidy(column.name) for column in columns]
    _check_width(path, names)
    if not (columns and len(columns[0].cells)):
        raise InputError(f"{path} has no rows")
    if durations := [column.name for column in columns if column.is_duration]:
        notify(f"Read the durations in {listed(durations)} as days")
    return Sheet(
        names,
        [column.cells for column in columns],
        list(range(1, len(columns[0].cells) + 1)),
        "",
        {j: column.labels for j, column in enumerate(columns) if column.labels},
        {j: column.categories for j, column in enumerate(columns) if column.categories is not None},
    )


def _split(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    lines: Iterable[str] = StringIO(text, newline="")
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    # A last, blank line is a row of its own unless an open quote swallows it.
    reader = csv.reader(itertools.chain(lines, ["\n"]), delimiter=delimiter, skipinitialspace=True)
    start, end, row = 1, 0, [""]
    try:
        for row in reader:
            start, end = end + 1, reader.line_num
            if end > start and any(cell.count(delimiter) >= len(row) - 1 > 0 for cell in row):
                raise csv.Error("one cell holds whole rows")
            yield start, list(map(str.strip, row))
        if row:
            raise csv.Error("its last cell never ends")
    except csv.Error as error:
        if strict:
            raise InputError(
                f"line {start} cannot be read ({error}): is a quote left open?"
            ) from None


def _best_header(rows: NumberedRows, wanted: Sequence[str]) -> tuple[tuple[int, int], int]:
    """((how many of the wanted names, how many cells), line) of the likeliest header."""
    best = (0, 0), 0
    for line, row in itertools.islice(rows, _HEADER_WITHIN):
        names = set(map(fold, row)) - {""}
        score = sum(fold(name) in names for name in wanted), len(row) if names else 0
        if score > best[0]:
            best = score, line
        elif score[0] == 0 and best[0][0] == len(wanted):
            break
    return best


def _assemble(
    path: Path,
    rows: NumberedRows,
    header_line: int,
    delimiter: str,
    wanted: Sequence[str],
    notify: Notify,
) -> Sheet:
    header: list[str] = []
    body: list[tuple[Cell, ...]] = []
    lines, skipped = [], 0
    for line, row in rows:
        if line == header_line:
            header = [tidy(shown(cell)) for cell in row]
            _check_width(path, header)
        elif row.count("") < len(row):
            if header:
                body.append(tuple(row))  # The garbage collector would rescan lists many times.
                lines.append(line)
            else:
                skipped += 1
    if _is_data(header, body):
        raise InputError(f"{path} has no header: add a first line with the names of its columns")
    for name in wanted if header else ():
        Sheet(header, [], [], delimiter).find(name)
    if not body:
        raise InputError(f"{path} has a header but no rows" if header else f"{path} is empty")
    if skipped:
        notify(f"The header is line {header_line}; what stands above it is ignored")
    if _has_row_names(header, body):
        header.insert(0, "")
    _check_widths(header, body, lines, delimiter)
    padded = itertools.zip_longest(*body, fillvalue="")
    columns: list[Cells] = list(map(list, itertools.islice(padded, len(header))))
    columns += [[""] * len(body)] * (len(header) - len(columns))
    return Sheet(header, columns, lines, delimiter)


def _is_data(header: list[str], body: list[tuple[Cell, ...]]) -> bool:
    """Whether the would-be header is a row like the rest: numbers, and words that recur below."""
    numbers = [name for name in header if _NUMBER.fullmatch(name)]
    counting = [int(name) for name in header if name.isdecimal() and len(name) < 10]
    if not numbers or (len(counting) == len(header) and counting == sorted(set(counting))):
        return False
    words = ((j, name) for j, name in enumerate(header) if name and not _NUMBER.fullmatch(name))
    for j, name in words:
        below = [shown(row[j]) for row in body[:1000] if j < len(row)]
        # Above numbers, a word is a name. Above words, it is one unless it recurs, or none does.
        if name not in below and (
            len(set(below)) < len(below) or any(map(_NUMBER.fullmatch, below))
        ):
            return False
    return bool(body)


def _has_row_names(header: list[str], body: list[tuple[Cell, ...]]) -> bool:
    """R's write.table gives them no heading. A delimiter at the end of each line looks alike."""
    if any(len(row) != len(header) + 1 for row in body):
        return False
    filled = sum(row[-1] != "" for row in body)
    names = [shown(row[0]) for row in body]
    # Decimal commas would split numbers alike, but their whole parts would not all differ.
    return len(set(names)) == len(names) and filled > len(body) / 4


def _check_width(path: Path, header: list[str]) -> None:
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{path} has {len(header):,} columns; the limit is {MAX_COLUMNS:,}")


def _check_widths(
    header: list[str], body: list[tuple[Cell, ...]], lines: list[int], delimiter: str
) -> None:
    """In a text file, a cell too many or too few shifts the rest of its row."""
    named = max(j for j, name in enumerate(header) if name) + 1
    for line, row in zip(lines, body, strict=True):
        if (delimiter and len(row) < named) or any(cell != "" for cell in row[len(header) :]):
            raise InputError(f"line {line} has {len(row)} cells, but the header has {len(header)}")
