"""The modules that have moved since a release. Programs and stored configs still name them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_INTO = {
    "_util.": ("fit_cache", "progress", "progress_bar", "spreadsheet", "study_files"),
    "analysis.": ("validation",),
    "study.": ("report", "runs"),
}
_FROM_REPORT = {
    "documents": ("image", "latex", "style", "table", "word"),
    "analysis": ("cohort", "estimates", "paper_table", "performance"),
}
_MOVED = {
    **{name: folder + name for folder, names in _INTO.items() for name in names},
    **{f"report.{one}": f"{to}.{one}" for to, names in _FROM_REPORT.items() for one in names},
    "_numeric": "_util.numeric",
    "io.formula": "formulas.formula",
    "saved": "analysis.saving",
    "saved.fit": "analysis.saving",
}


class MovedModules:
    """A finder and loader for `sys.meta_path`. An old name gives the very module of today."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        first, dot, rest = old.partition(".")
        if package != "bar_sim" or not (old in _MOVED or first in _MOVED):
            return None
        new = _MOVED.get(old) or _MOVED[first] + dot + rest
        return ModuleSpec(name, self, loader_state=f"bar_sim.{new}")  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)
