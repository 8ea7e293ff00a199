"""Saved fits of earlier formats, as the present one."""

import ast
import keyword
import re
from typing import Any

from bar_sim.analysis.saving.plain import from_plain, to_plain
from bar_sim.fitted.coding import Coding
from bar_sim.fitted.family import ESTIMATORS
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


def from_format_3(content: dict[str, Any]) -> dict[str, Any]:
    """Formats 2 and 3 held no family, and of the selection and the refit only the summary."""
    coding = from_plain(Coding, {key: content[key] for key in ("encoding", "formula")})
    family, stored = _family_of(content), content.pop("estimates")
    content["stored_summary"] = stored
    names = stored["covariates"] if stored else None
    blocks = [
        [name.removeprefix(f"{one}:") for name in names if name.startswith(f"{one}:")]
        if one and names
        else coding.names
        for one in family.submodels
    ]
    is_shrunk = content["penalty"].lower() not in ("none", "unpenalised", "oracle")
    added = {
        "family": to_plain(family),
        "blocks": [coding.places(block).tolist() for block in blocks],
        "are_named": any(name != f"x{j}" for j, name in enumerate(coding.encoding.levels)),
        "no_and_yes": {},
        "selection": {"penalty": content["penalty"] if is_shrunk else None, "is_shrunk": is_shrunk},
        "sample": {"labels": content.pop("classes")},
        "refitted": stored and _refit_in(stored),
    }
    return content | added


def _family_of(content: dict[str, Any]) -> Any:
    """That of a subclass is known by what it predicts."""
    by_class = {kind.__name__: kind.family for kind in ESTIMATORS.values()}
    alike = [one for one in by_class.values() if [*one.predictors] == [*content["coefficients"]]]
    is_sieve = (content["curves"] or {}).get("kind") == "bernstein"
    alike.sort(key=lambda one: (one.outcome == "intervals") != is_sieve)
    return by_class.get(content["model"]) or alike[0]


def _refit_in(stored: dict[str, Any]) -> dict[str, Any]:
    rows = [stored["rows"].get(name, stored["other_rows"]) for name in stored["covariates"]]
    coef, se = (
        [row[stored["columns"].index(key)] for row in rows] for key in ("refit", "refit_se")
    )
    return {"places": list(range(len(rows))), "coef": coef, "se": se}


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
