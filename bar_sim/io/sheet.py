"""A user's file as named columns of text, found by the names that they must include."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from io import StringIO
from pathlib import Path

from bar_sim.errors import InputError, listed, suggest
from bar_sim.io.decoding import Notify, decode, read_bytes, workbook_rows
from bar_sim.io.statistical import read_statistical

MAX_COLUMNS = 100_000
_HEADER_WITHIN = 100
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060"))
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_Rows = Iterable[tuple[int, list[str]]]


def tidy(text: str) -> str:
    """Text as it looks: one form of each accent, single spaces, and nothing invisible."""
    return " ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split())


def fold(text: str) -> str:
    """What is left of a name when letter case, width and spacing do not count."""
    return tidy(text).translate(_FULL_WIDTH).casefold()


@dataclass(frozen=True)
class Sheet:
    """`lines` holds each row's number as an editor or a spreadsheet shows it.

    `labels` has, for a column that carries value labels, the label of each cell's code.
    """

    names: list[str]
    columns: list[list[str]]
    lines: list[int]
    delimiter: str
    labels: dict[int, dict[str, str]] = field(default_factory=dict)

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

    def cell(self, column: int, row: int) -> str:
        return f"line {self.lines[row]}, column {self.names[column]}: {self.columns[column][row]!r}"


def read_sheet(
    path: Path,
    wanted: Sequence[str],
    notify: Notify,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Sheet:
    """The header is the first row, under any delimiter, that holds all the `wanted` names."""
    content = read_bytes(path)
    if found := read_statistical(path, content, encoding):
        names, columns, labels = found
        _check_width(path, names)
        if not (columns and columns[0]):
            raise InputError(f"{path} has no rows")
        lines = list(range(1, len(columns[0]) + 1))
        return Sheet(list(map(tidy, names)), columns, lines, "", labels)
    if content.startswith(b"PK\x03\x04"):
        pages = workbook_rows(path, content, sheet)
        scores = {name: _best_header(enumerate(rows, 1), wanted) for name, rows in pages.items()}
        whole = [name for name, (score, _) in scores.items() if score[0] == len(wanted)]
        if len(whole) > 1:
            raise InputError(
                f"the sheets {listed(whole)} all have these columns: choose with --sheet"
            )
        name = max(scores, key=lambda name: scores[name][0])
        return _assemble(path, enumerate(pages[name], 1), scores[name][1], "", wanted, notify)
    text = decode(path, content, encoding, wanted, notify)
    scores = {mark: _best_header(_split(text, mark, strict=False), wanted) for mark in ",;\t| "}
    mark = max(scores, key=lambda mark: scores[mark][0][0])
    if not scores[mark][0][0]:
        mark = max(",;\t|", key=lambda mark: scores[mark][0])
    return _assemble(path, _split(text, mark, strict=True), scores[mark][1], mark, wanted, notify)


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
            yield start, row
        if row:
            raise csv.Error("its last cell never ends")
    except csv.Error as error:
        if strict:
            raise InputError(
                f"line {start} cannot be read ({error}): is a quote left open?"
            ) from None


def _best_header(rows: _Rows, wanted: Sequence[str]) -> tuple[tuple[int, int], int]:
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
    path: Path, rows: _Rows, header_line: int, delimiter: str, wanted: Sequence[str], notify: Notify
) -> Sheet:
    header: list[str] = []
    body, lines, skipped = [], [], 0
    for line, row in rows:
        if line == header_line:
            header = list(map(tidy, row))
            _check_width(path, header)
            for name in wanted:
                Sheet(header, [], [], delimiter).find(name)
        elif any(cell.strip() for cell in row):
            if header:
                body.append(tuple(row))  # The garbage collector would rescan lists many times.
                lines.append(line)
            else:
                skipped += 1
    if not body:
        raise InputError(f"{path} has a header but no rows" if header else f"{path} is empty")
    if skipped:
        notify(f"The header is line {header_line}; what stands above it is ignored")
    if all(len(row) == len(header) + 1 and row[-1] for row in body) and _counts_up(body):
        header.insert(0, "")  # R's write.table gives the row names no heading.
    _check_widths(header, body, lines, delimiter)
    padded = itertools.zip_longest(*body, fillvalue="")
    columns = [list(map(str.strip, column)) for column in itertools.islice(padded, len(header))]
    columns += [[""] * len(body)] * (len(header) - len(columns))
    return Sheet(header, columns, lines, delimiter)


def _check_width(path: Path, header: list[str]) -> None:
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{path} has {len(header):,} columns; the limit is {MAX_COLUMNS:,}")


def _counts_up(body: list[tuple[str, ...]]) -> bool:
    numbers = [int(row[0]) if re.fullmatch(r"\d{1,9}", row[0]) else -1 for row in body]
    return all(0 <= a < b for a, b in itertools.pairwise(numbers))


def _check_widths(
    header: list[str], body: list[tuple[str, ...]], lines: list[int], delimiter: str
) -> None:
    """In a text file, a cell too many or too few shifts the rest of its row."""
    named = max(j for j, name in enumerate(header) if name) + 1
    for line, row in zip(lines, body, strict=True):
        if (delimiter and len(row) < named) or any(cell.strip() for cell in row[len(header) :]):
            raise InputError(f"line {line} has {len(row)} cells, but the header has {len(header)}")
