"""Hashes of the user's code that a class or function rests on.

They change with anything that it refers to, in its own module or in those that it imports. They do
not change with comments, layout, or definitions that it never reaches. An installed library
counts by its version.
"""

import ast
import hashlib
import importlib
import importlib.machinery
import importlib.util
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from bar_sim._util.study_files import USED_BY

#: Stands for every name of a module.
ALL = "*"
_DYNAMIC = {"globals", "eval", "exec"}  # With these, code can reach any name of its module.
_INSTALLED = {Path(sysconfig.get_path(name)) for name in ("purelib", "platlib")}


def module_code(target: str) -> dict[str, str]:
    """For a dotted name. Its modules are imported, so that a later edit cannot reach them."""
    parts = target.split(".")
    depth = next((k for k in range(len(parts) - 1, 0, -1) if source_of(".".join(parts[:k]))), 1)
    reach = Reach()
    reach.add(".".join(parts[:depth]), parts[depth] if parts[depth:] else ALL)
    return reach.code(target)


class Reach:
    """The top-level statements that some names lead to, module by module."""

    def __init__(self) -> None:
        self.statements: dict[str, set[int]] = defaultdict(set)
        self.libraries: dict[str, str] = {}
        self._seen: set[tuple[str, str]] = set()

    def code(self, target: str) -> dict[str, str]:
        for module in self.statements:
            with suppress(Exception, SystemExit):  # Building the target reports this properly.
                importlib.import_module(module)
        return self.libraries | {
            f"{module}{USED_BY}{target}": short_hash(
                [_statements(module)[k][2] for k in sorted(places)]
            )
            for module, places in self.statements.items()
        }

    def add(self, module: str, name: str) -> None:
        if (module, name) in self._seen:
            return
        self._seen.add((module, name))
        if not source_of(module):
            self.libraries |= _library(module.partition(".")[0])
            return
        if parent := module.rpartition(".")[0]:
            self.add(parent, "")  # Importing a module runs its package's own statements.
        if name and name != ALL and source_of(f"{module}.{name}"):
            self.add(f"{module}.{name}", ALL)
        reached = self.statements[module]
        for place, (node, defines, _) in enumerate(_statements(module)):
            if place not in reached and (name in (ALL, *defines) or not defines):
                reached.add(place)
                self._follow(module, node)

    def _follow(self, module: str, statement: ast.stmt) -> None:
        for node in ast.walk(statement):
            if isinstance(node, ast.Name):
                self.add(module, ALL if node.id in _DYNAMIC else node.id)
            elif isinstance(node, ast.Import):
                for alias in node.names:
                    self.add(alias.name, ALL)
            elif isinstance(node, ast.ImportFrom):
                source = source_of(module)
                package = (
                    module if source and source.stem == "__init__" else module.rpartition(".")[0]
                )
                with suppress(ImportError):
                    relative = "." * node.level + (node.module or "")
                    for alias in node.names:
                        self.add(importlib.util.resolve_name(relative, package), alias.name)


@cache
def source_of(module: str) -> Path | None:
    """The Python file of a module that is the user's own, and not an installed library's."""
    top = module.partition(".")[0]
    if top in ("bar_sim", "__main__", *sys.stdlib_module_names) or _library(top):
        return None
    spec = _spec(module)
    if not (spec and spec.origin and spec.origin.endswith(".py")):
        return None
    if module not in sys.modules:
        # Python trusts its compiled copy if the size and the second of the edit are the same.
        with suppress(OSError):
            Path(importlib.util.cache_from_source(spec.origin)).unlink()
    return Path(spec.origin)


@cache
def _spec(module: str) -> Any:
    """Found part by part, since asking for a submodule outright would import its package."""
    if not (parent := module.rpartition(".")[0]):
        with suppress(ImportError, ValueError):
            return importlib.util.find_spec(module)
        return None
    outer = _spec(parent)
    places = list(outer.submodule_search_locations or ()) if outer else []
    try:
        return importlib.machinery.PathFinder.find_spec(module, places)
    except KeyError:  # A folder without __init__.py inside a package that is not imported yet.
        return importlib.util.find_spec(module)


@cache
def _library(top: str) -> dict[str, str]:
    """The version of the installed distribution that holds this top-level module, if any does."""
    spec = None if top in ("bar_sim", "__main__", *sys.stdlib_module_names) else _spec(top)
    place = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
    if not place or not any(
        folder in _INSTALLED or folder.name.endswith("-packages") for folder in Path(place).parents
    ):
        return {}
    with suppress(metadata.PackageNotFoundError):
        name = {"sklearn": "scikit-learn"}.get(top, top)
        return {name: metadata.version(name)}
    return {name: metadata.version(name) for name in _distributions().get(top, ())}


_distributions = cache(metadata.packages_distributions)


@cache
def _statements(module: str) -> list[tuple[ast.stmt, set[str], str]]:
    """Each top-level statement, the names that it merely defines, and its text without layout.

    A statement that may do more than define has no names, and always counts.
    """
    source = source_of(module)
    try:
        body = ast.parse(source.read_bytes()).body if source else []
    except (SyntaxError, ValueError):
        return []
    own = {node.name for node in body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    found = []
    for node in (single for statement in body for single in _one_import_each(statement)):
        for inner in ast.walk(node):
            if isinstance(inner, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(inner):
                inner.body = inner.body[1:]
        is_text = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        is_script = isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'"
        if not (is_text or is_script):
            found.append((node, _defined(node, own), ast.unparse(node)))
    return found


def _one_import_each(node: ast.stmt) -> Iterator[ast.stmt]:
    if isinstance(node, ast.Import):
        yield from (ast.Import([alias]) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (ast.ImportFrom(node.module, [alias], node.level) for alias in node.names)
    else:
        yield node


def _defined(node: ast.stmt, own: set[str]) -> set[str]:
    match node:
        case ast.FunctionDef() | ast.ClassDef():
            # One's own decorator may enter it in a registry.
            names = {
                n.id for d in node.decorator_list for n in ast.walk(d) if isinstance(n, ast.Name)
            }
            return set() if names & own else {node.name}
        case ast.Import([alias]) if not source_of(alias.name):
            return {alias.asname or alias.name.partition(".")[0]}
        case ast.ImportFrom(_, [alias]) if alias.name != ALL:
            return {alias.asname or alias.name}
        case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
            calls = value and any(isinstance(inner, ast.Call) for inner in ast.walk(value))
            return set() if calls else {name}
    return set()


def short_hash(plain: Any) -> str:
    return hashlib.sha256(repr(plain).encode()).hexdigest()[:12]
