"""The modules that have moved since a release. Programs and stored configs still name them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    **{one: f"_util.{one}" for one in ("fit_cache", "progress", "progress_bar", "spreadsheet")},
    **{f"report.{one}": f"documents.{one}" for one in ("image", "latex", "style", "table", "word")},
    **{f"report.{one}": f"analysis.{one}" for one in ("cohort", "estimates", "paper_table")},
    **{one: f"study.{one}" for one in ("report", "runs")},
    **dict.fromkeys(("saved", "saved.fit"), "analysis.saving"),
    "validation": "analysis.validation",
    "_numeric": "_util.numeric",
    "io.formula": "formulas.formula",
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
