import ast
import re

import pytest

from tests.helpers import ROOT

LAYERS = [
    {"errors"},
    {"_util"},
    {"_core", "data"},
    {"models", "penalties", "formulas", "imputation"},
    {"solvers", "fitted"},
    {"tuning"},
    {"estimators"},
    {"io", "documents"},
    {"scenarios", "analysis"},
    {"as_computed", "scores", "r_method", "plots"},
    {"study"},
    {"cli"},
]
#: What a package must not import, although it lies below.
BLIND_TO = {
    "study": {"models", "penalties", "solvers", "tuning", "estimators", "scenarios", "as_computed"},
    "documents": {"models", "penalties", "solvers", "fitted", "tuning", "estimators"},
    "analysis": {"solvers"},
    "cli": {"as_computed"},
    "scenarios": {"solvers", "tuning", "estimators"},
    "io": {"solvers", "tuning", "estimators"},
    "solvers": {"data"},
}


STUDY_LAYERS = ["planning", "execution", "findings", "report", "runs"]


def imported_by(file):
    """The modules of ours that a file imports from, each as a list of names below bar_sim."""
    modules, text = [], file.read_text(encoding="utf-8")
    if file.suffix != ".py":  # Of Cython, only the imports are kept.
        text = "\n".join(f"import {one}" for one in re.findall(r"(?m)^from (\S+) c?import", text))
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            modules += [f"{node.module}.{alias.name}" for alias in node.names]
    paths = (module.split(".") for module in modules if module != "bar_sim.__version__")
    return [parts[1:] for parts in paths if parts[0] == "bar_sim" and parts[1:]]


@pytest.mark.parametrize(
    "line", ["import bar_sim.cli.fit", "from bar_sim import cli", "from bar_sim.cli import fit"]
)
def test_every_form_of_import_is_seen(line, tmp_path):
    (file := tmp_path / "module.py").write_text(f"def late():\n    {line}\n")
    assert [parts[0] for parts in imported_by(file)] == ["cli"]


@pytest.mark.parametrize("depth", range(len(LAYERS)))
def test_imports_point_down(depth):
    for package in LAYERS[depth]:
        allowed = set().union({package}, *LAYERS[:depth]) - BLIND_TO.get(package, set())
        files = [*ROOT.glob(f"bar_sim/{package}/**/*.py"), *ROOT.glob(f"bar_sim/{package}.py")]
        files += ROOT.glob(f"bar_sim/{package}/*.p[xy][dx]")
        assert files
        for file in files:
            assert {parts[0] for parts in imported_by(file)} <= allowed, file


@pytest.mark.parametrize("depth", range(len(STUDY_LAYERS)))
def test_a_study_goes_from_plan_to_rows_to_findings(depth):
    files = list(ROOT.glob(f"bar_sim/study/{STUDY_LAYERS[depth]}/*.py"))
    assert files
    for file in files:
        used = {parts[1] for parts in imported_by(file) if parts[0] == "study"}
        assert used <= set(STUDY_LAYERS[: depth + 1]), file


def private_names(package):
    """Those that it defines, and those that it reads from other objects than `self`."""
    own, read = set(), set()
    for file in [*ROOT.glob(f"bar_sim/{package}/**/*.py"), *ROOT.glob(f"bar_sim/{package}.py")]:
        text = file.read_text(encoding="utf-8")
        own |= {*re.findall(r"(?:def |self\.|cls\.|super\(\)\.|\n +)(_[a-z]\w*)", text)}
        read |= {*re.findall(r"(?:[\w\])]\.|attr\([^,]+, \")(_[a-z]\w*)", text)}
    return own, read - own


@pytest.mark.parametrize("package", sorted(set().union(*LAYERS) - {"estimators"}))
def test_no_other_package_reads_a_private_field_of_an_estimator(package):
    of_outcomes = private_names("data")[0]
    assert not private_names(package)[1] & (private_names("estimators")[0] - of_outcomes)
