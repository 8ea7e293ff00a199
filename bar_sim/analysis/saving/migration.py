"""Saved fits of earlier formats, as the present one."""

import ast
import keyword
import re
from typing import Any

from bar_sim.formulas.expression import function_name, text_of
from bar_sim.formulas.terms import terms_of
from bar_sim.formulas.values import STATEFUL


def from_format_1(content: dict[str, Any]) -> dict[str, Any]:
    """Format 2 added these entries and the unused categories, and names transforms as typed."""
    added: dict[str, Any] = {
        "classes": None,
        "recurrences": None,
        "settings": {},
        "estimates": None,
    }
    added |= {"has_offset": False, "offset_column": None, "is_exposure": False}
    content = content | added | {"encoding": content["encoding"] | {"unused": {}}}
    if formula := content["formula"]:
        expressions = terms_of(formula["text"]).expressions.values()
        calls = [c for one in expressions for c in one.calls() if function_name(c) in STATEFUL]
        columns = set(content["encoding"]["levels"])
        transforms = {text_of(c): _old_state(c, formula["transforms"], columns) for c in calls}
        content["formula"] = formula | {"transforms": transforms}
    return content


def _old_state(call: ast.Call, states: dict[str, Any], columns: set[str]) -> Any:
    """Format 1 spelt a name in backticks with underscores, and ten random letters on a clash."""
    pattern = ""
    for part in re.split("(`[^`]+`)", text_of(call)):
        if part.startswith("`"):
            name = plain = part[1:-1]
            if not (name.isidentifier() or keyword.iskeyword(name)):
                plain = re.sub(r"^(?=\d)|\W", "_", name)
            clashes = plain != name and plain in columns
            pattern += re.escape(plain) + "(_[a-z]{10})" + "?" * (not clashes)
        else:
            pattern += re.escape(part)
    return states[min((key for key in states if re.fullmatch(pattern, key)), key=len)]
