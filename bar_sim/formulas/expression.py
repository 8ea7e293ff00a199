"""One factor of a formula, such as `log(age + 1)`: its syntax tree, and what that may hold."""

import ast
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from bar_sim.errors import InputError, listed

FUNCTIONS = (
    *("C", "Treatment", "I", "log", "log2", "log10", "exp", "sqrt", "abs"),
    *("center", "scale", "poly", "bs", "cr"),
)
_SYNTAX = (
    *(ast.Name, ast.Load, ast.Constant, ast.Call, ast.keyword, ast.List, ast.Tuple),
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow),
    *(ast.BitAnd, ast.BitOr, ast.BitXor, ast.UnaryOp, ast.UAdd, ast.USub, ast.Invert),
    *(ast.Compare, ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.In, ast.NotIn),
)
_TEXT = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""


@dataclass(frozen=True)
class Expression:
    """A checked tree. A name that was in backticks keeps them, so that it prints as typed."""

    tree: ast.expr

    @classmethod
    def parse(cls, text: str) -> Self:
        tree = _tree(text, caret="^")
        # Between two conditions, ^ is "either, but not both". Anywhere else it means a power.
        carets = [n for n in ast.walk(tree) if isinstance(getattr(n, "op", None), ast.BitXor)]
        if not all(isinstance(n, ast.BinOp) and _is_condition(n) for n in carets):
            tree = _tree(text, caret="**")
        if not all(map(_is_allowed, ast.walk(tree))):
            raise InputError(
                f"--formula: {text} may use only arithmetic and {listed(FUNCTIONS, 20)}"
            )
        return cls(tree)

    @classmethod
    def of_column(cls, name: str) -> Self:
        return cls(ast.Name(f"`{name}`", ast.Load()))

    @property
    def name(self) -> str:
        return column_name(self.tree) if isinstance(self.tree, ast.Name) else text_of(self.tree)

    @property
    def typed(self) -> str:
        """As it would be typed inside a call."""
        return self.name if self.name.isidentifier() else text_of(self.tree)

    @property
    def variables(self) -> list[str]:
        return variables_of(self.tree)

    def calls(self) -> Iterator[ast.Call]:
        return (node for node in ast.walk(self.tree) if isinstance(node, ast.Call))


def text_of(node: ast.expr) -> str:
    return ast.unparse(node).replace("\n", " ")


def column_name(node: ast.Name) -> str:
    return node.id[1:-1] if node.id.startswith("`") else node.id


def function_name(node: ast.Call) -> str:
    return node.func.id if isinstance(node.func, ast.Name) else ""


def variables_of(tree: ast.expr) -> list[str]:
    nodes = list(ast.walk(tree))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    names = (node for node in nodes if isinstance(node, ast.Name) and id(node) not in called)
    return list(dict.fromkeys(map(column_name, names)))


def _tree(text: str, caret: str) -> ast.expr:
    quoted: dict[str, str] = {}
    stem = "_" * (1 + max(map(len, re.findall("_+", text)), default=0))  # No typed name has this.

    def plain(found: re.Match[str]) -> str:
        if found[0].startswith("`"):
            quoted[stand_in := f"{stem}{len(quoted)}"] = found[0]
            return f" {stand_in} "
        return caret if found[0] == "^" else found[0]

    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(re.sub(rf"{_TEXT}|`[^`]+`|\^", plain, text).strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"--formula: {text} cannot be read") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = quoted.get(node.id, node.id)
    return tree


def _is_condition(node: ast.expr) -> bool:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr | ast.BitXor):
        return _is_condition(node.left) and _is_condition(node.right)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Invert):
        return _is_condition(node.operand)
    return isinstance(node, ast.Compare)


def _is_allowed(node: ast.AST) -> bool:
    match node:
        case ast.Call():
            return function_name(node) in FUNCTIONS
        case ast.keyword(arg=name):
            return name is not None and not name.startswith("_")
        case ast.Constant(value=value):
            return value is None or isinstance(value, int | float | str)
    return isinstance(node, _SYNTAX)
