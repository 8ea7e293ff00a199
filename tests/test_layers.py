import ast

import pytest

from tests.helpers import ROOT

LAYERS = [
    {"errors", "_numeric"},
    {"spreadsheet", "data"},
    {"models", "penalties"},
    {"solvers"},
    {"tuning"},
    {"estimators"},
    {"scenarios", "io"},
    {"study"},
    {"report"},
    {"cli"},
]
#: What a package must not import, although it lies below.
BLIND_TO = {
    "study": {"models", "penalties", "solvers", "tuning", "estimators", "scenarios"},
    "report": {"models", "penalties", "solvers", "tuning", "estimators"},
    "scenarios": {"solvers", "tuning", "estimators"},
    "io": {"solvers", "tuning", "estimators"},
    "solvers": {"data"},
}


@pytest.mark.parametrize("depth", range(len(LAYERS)))
def test_imports_point_down(depth):
    for package in LAYERS[depth]:
        allowed = set().union({package}, *LAYERS[:depth]) - BLIND_TO.get(package, set())
        files = [*ROOT.glob(f"bar_sim/{package}/*.py"), *ROOT.glob(f"bar_sim/{package}.py")]
        assert files
        for file in files:
            modules = (
                node.module
                for node in ast.walk(ast.parse(file.read_bytes()))
                if isinstance(node, ast.ImportFrom)
            )
            assert {
                module.split(".")[1] for module in modules if module.startswith("bar_sim.")
            } <= allowed, file
