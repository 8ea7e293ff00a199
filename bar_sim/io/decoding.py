"""From a file's bytes to text, or to a workbook's rows."""

import codecs
import gzip
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from bar_sim.errors import InputError, suggest
from bar_sim.io.cells import Cell
from bar_sim.io.typed import MAX_BYTES, as_cell, check_bytes

Notify = Callable[[str], None]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257")
_OTHER = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950")


def read_bytes(path: Path) -> bytes:
    try:
        check_bytes(path, size := path.stat().st_size)
        with path.open("rb") as file:
            content = file.read(-1 if size else MAX_BYTES + 1)  # A pipe has no size beforehand.
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=BytesIO(content)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} is a damaged gzip file: {error}") from None
    check_bytes(path, len(content))
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file: save it as plain xlsx or CSV")
    return content


def decode(
    path: Path, content: bytes, encoding: str | None, wanted: Sequence[str], notify: Notify
) -> str:
    """`wanted` are names that the text is known to hold."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _guess(path, content, wanted, notify)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"--encoding {encoding} is unknown") from None
    except UnicodeError as error:
        raise InputError(f"{path} is not valid {encoding} ({error}): give --encoding") from None
    if "\0" in text:
        raise InputError(
            f"{path} is not a text, xlsx or Parquet file, nor named as SAS, SPSS or Stata files are"
        )
    return text.rstrip("\x1a")


def _guess(path: Path, content: bytes, wanted: Sequence[str], notify: Notify) -> str:
    head = content[:2000]
    for offset, name in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > len(head) / 4 and not head[1 - offset :: 2].count(0):
            return name
    if b"\0" in head:
        return "latin-1"  # Which decodes, and is then refused as not being text.
    try:
        content.decode("utf-8")
    except UnicodeError:
        text = content.decode("utf-8", errors="replace")
        if len(re.findall("[^\0-\x7f\ufffd]", text)) > 10 * text.count("\ufffd"):
            line = text.count("\n", 0, text.index("\ufffd")) + 1
            raise InputError(f"{path} is UTF-8 except on line {line}: retype that line") from None
        name = _code_page(content, wanted)
        notify(
            f"{path.name} is not UTF-8, and is read as {name}; if names look wrong, give --encoding"
        )
        return name
    return "utf-8"


def _code_page(content: bytes, wanted: Sequence[str]) -> str:
    """One in which the wanted names can be read; failing that, the one that suits the words."""
    if telling := [name.strip().casefold() for name in wanted if not name.isascii()]:
        for page in (*_LATIN, *_OTHER):
            head = content[: 2**20].decode(page, errors="replace").casefold()
            if all(name in head for name in telling):
                return page
    # Lone accents tell a detector nothing, so they are read as Western European.
    words = b" ".join(re.findall(rb"[\x80-\xff]{3,}[^\s,;]*", content)[:1000])
    best = from_bytes(words, cp_isolation=[*_OTHER, "cp1252"]).best() if words else None
    return best.encoding if best else "cp1252"


def workbook_rows(path: Path, content: bytes, sheet: str | None) -> dict[str, list[list[Cell]]]:
    """The cells of one sheet, or of all. A formula gives its stored value."""
    from openpyxl import load_workbook

    try:
        check_bytes(
            path, sum(entry.file_size for entry in zipfile.ZipFile(BytesIO(content)).infolist())
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
            book = load_workbook(BytesIO(content), read_only=True, data_only=True)
            sheets = {page.title: page for page in book.worksheets}
            if sheet is not None and sheet not in sheets:
                raise InputError(f"{path} has no sheet {sheet}: {suggest(sheet, sheets)}")
            return {name: _rows(page) for name, page in sheets.items() if sheet in (None, name)}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        raise InputError(f"{path} is not a readable xlsx file: {error}") from None


def _rows(page: Any) -> list[list[Cell]]:
    page.reset_dimensions()  # Some programs write a wrong size.
    return [list(map(as_cell, row)) for row in page.values]
