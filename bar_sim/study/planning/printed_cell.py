"""One cell of a paper's table: a number or a bound, and what follows it in brackets."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from bar_sim.errors import InputError
from bar_sim.io.sheet import fold, tidy
from bar_sim.io.values import MISSING

#: What a paper puts in a cell that has no value.
_BLANK = MISSING | {"-", "--", "---", "...", "·", "n.a.", "nr", "ne", "nd"}
_BOLD = re.compile(r"\*\*(.+?)\*\*|__(.+?)__|\\(?:text|math)(?:bf|it)\{(.+?)\}|<b>(.+?)</b>")
_DASHES = str.maketrans("−–—‐‑‒∙⋅‧", "------···")
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_POWER = re.compile(
    rf"(?:(?<=\d) ?[×x*·] ?|(?<![\d.,·])(?P<alone>))10(?:\^[{{(]?(?P<typed>[+-]?\d+)[}})]?"
    rf"|(?P<raised>[⁺⁻]?[{_RAISED}]+))|(?<=\d) ?[×x] ?10(?P<flat>-\d+)"
)
#: What points to a footnote, after a number or a bracket.
_MARKS = re.compile(rf"(?<=[\d%)\]])(?: ?(?:[*†‡§¶#{_RAISED}ᵃᵇᶜᵈᵉᶠ]|\^\{{?[a-z*]+\}}?)|[a-d]\b)+")
_WITH_BRACKETS = re.compile(r"(.+?) ?(?:\((.+)\)|\[(.+)\]|(?:±|\+/-|\+-)(.+))")
_BOUND = re.compile(r"([<>]=?|[≤≥]) ?(.+)")
_BETWEEN_ENDS = re.compile(r" ?(?:[,;]|to|(?<=[\d% ])-) ?")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:e[+-]?\d{1,3})?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
#: A label that repeats the one above.
DITTO = ("", '"', "''", "″", "〃", "”")


@dataclass(frozen=True)
class Printed:
    """A number stays text, to show its rounding."""

    #: Empty if the cell says too little to be judged, as >1000 does.
    digits: str = ""
    #: Such as <0.001. `digits` is then the middle of what it allows.
    bound: str = ""


def plain(text: str) -> str:
    """Without the marks of bold type."""
    return _BOLD.sub(lambda found: found[found.lastindex or 0], tidy(text))


def _in_one_spelling(text: str) -> str:
    def power(found: re.Match[str]) -> str:
        exponent = found["typed"] or found["raised"] or found["flat"]
        return "1" * (found["alone"] is not None) + f"e{exponent}".translate(
            str.maketrans(_RAISED + "⁺⁻", "0123456789+-")
        )

    text = plain(text).translate(_DASHES).replace("$", "")
    for latex, sign in {r"\pm": "±", r"\%": "%", r"\times": "×", r"\,": " ", "{,}": ","}.items():
        text = text.replace(latex, sign)
    text = _MARKS.sub("", _POWER.sub(power, text))
    # A raised digit that is left must not become an ordinary one.
    return fold("".join(c if c in _RAISED else unicodedata.normalize("NFKC", c) for c in text))


def _parts(text: str) -> tuple[str, str]:
    """The value, and what its brackets hold."""
    text = _in_one_spelling(text)
    value, *rest = found.groups("") if (found := _WITH_BRACKETS.fullmatch(text)) else [text]
    return value.strip(), "".join(rest).strip()


def _readings(text: str) -> dict[str, str]:
    """The number that a text is, under each decimal mark that makes one of it."""
    text = re.sub(r"^([+-]) ", r"\1", text.removesuffix("%").strip())
    marks = "." if "·" in text else ".,"
    text = text.replace("·", ".")
    return {
        mark: "".join(c for c in text if c == mark or c not in "., '’").replace(",", ".")
        for mark in marks
        if _NUMBER[mark].fullmatch(text)
    }


def _value_readings(cell: str) -> dict[str, str]:
    return _readings(_parts(cell)[0].lstrip("<>=≤≥ "))


def has_number(cell: str) -> bool:
    return bool(_value_readings(cell))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The mark of all the cells that can be read with only one. None if they leave it open."""
    readings = list(map(_value_readings, cells))
    if shown := {mark for one in readings if len(one) == 1 for mark in one}:
        return shown.pop() if len(shown) == 1 else None
    # No cell shows its mark. 1.234 is then a decimal, but for where commas are usual or present.
    with_comma = any("." in one.get(",", "") for one in readings)
    return None if with_comma or delimiter == ";" else "."


def as_setting(cell: str, mark: str | None) -> str:
    """A level such as 1,000 or 20% in one spelling. Any other text stays."""
    text = fold(cell.translate(_DASHES))
    readings = _readings(text)
    if not readings or (mark == "." and mark not in readings):
        return cell
    return f"{float(_chosen(readings, mark)):.15g}" + "%" * text.endswith("%")


def read_cell(cell: str, mark: str | None, is_percent: bool) -> tuple[Printed, Printed, str]:
    """The value, and the spread or else the interval that follows it.

    The message of an error continues a sentence that has named the cell.
    """
    value, brackets = _parts(cell)
    if value in _BLANK and brackets in _BLANK:
        return Printed(), Printed(), ""
    if "%" in value + brackets and not is_percent:
        raise InputError(
            "is not a number of this column: a share in percent is a column NAME_percent"
        )
    main, own = _printed(value, mark, is_percent), _value_readings(cell)
    if brackets in _BLANK:
        return main, Printed(), ""
    mark = next(iter(own)) if len(own) == 1 else mark
    ends = _interval(brackets, mark)
    if ends and not _readings(brackets):
        return main, Printed(), ", ".join(ends)
    if ends and main.digits and float(ends[0]) <= float(main.digits) <= float(ends[1]):
        if mark == "." and mark not in _readings(brackets):
            return main, Printed(), ", ".join(ends)
        # After a decimal comma, another comma is one too.
        if mark != "," or "," not in value:
            raise InputError(
                f"could end in one number or in an interval: write ({ends[0]} to {ends[1]}), or "
                f"({_readings(brackets).get(mark or ',') or brackets})"
            )
    spread = _printed(brackets, mark, is_percent)
    if spread.digits.startswith("-") or (
        mark and not spread.bound and mark not in _readings(brackets)
    ):
        raise InputError("has brackets that hold neither a standard error nor an interval round it")
    return main, spread, ""


def _interval(text: str, mark: str | None) -> tuple[str, str] | None:
    for between in _BETWEEN_ENDS.finditer(text):
        if re.match(r"0\d", text[between.end() :]):  # 0,03 is no interval from 0 to 3.
            continue
        ends = _readings(text[: between.start()]), _readings(text[between.end() :])
        for one in mark or ".,":
            if all(one in end for end in ends) and float(ends[0][one]) <= float(ends[1][one]):
                return ends[0][one], ends[1][one]
    return None


def _printed(text: str, mark: str | None, is_percent: bool) -> Printed:
    relation, number = found.groups() if (found := _BOUND.fullmatch(text)) else ("", text)
    if not (readings := _readings(number)):
        raise InputError("is not a number as 0.54, 0.54 (0.03), 0.54 (0.48, 0.60) or <0.001")
    digits = _chosen(readings, mark)
    if not relation:
        return Printed(digits)
    limit, whole = Decimal(digits), 100 if is_percent else 1
    if relation[0] in "<≤":
        return Printed(f"{limit / 2:f}" if limit > 0 else "", f"<{digits}")
    # As >0.999 does, this means that a share rounds to the whole.
    is_share = 0.9 * whole <= float(limit) < whole
    return Printed(f"{(limit + whole) / 2:f}" if is_share else "", f">{digits}")


def _chosen(readings: dict[str, str], mark: str | None) -> str:
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if mark is None:
        raise InputError(
            f"could be {' or '.join(readings.values())}: use one decimal mark in the whole file, "
            "and none for thousands; if that is a point, separate the columns by commas"
        )
    return readings[mark]


def spelt(name: str) -> str:
    """Folded, and with a Greek letter written out."""
    if len(text := fold(plain(name))) == 1 and unicodedata.name(text, "").startswith("GREEK"):
        return unicodedata.name(text).split()[-1].lower()
    return text
