"""Which code a result comes from. It is worked out in the sandbox, which has that code loaded."""

import hashlib
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path

from bar_sim.study.execution import build
from bar_sim.study.execution.notebook_code import local_code
from bar_sim.study.execution.records import Code
from bar_sim.study.execution.user_code import module_code
from bar_sim.study.planning.plan import Method, Scenario

_PACKAGE = Path(__file__).resolve().parents[2]
#: What a stored row depends on. Tables, reports and the command line can change freely.
_COMPUTING = (
    *("_core", "as_computed", "data", "estimators", "fitted", "formulas", "models"),
    *("imputation", "penalties", "scenarios", "solvers", "tuning", "analysis.validation"),
)
_LIBRARIES = ("numpy", "scikit-learn", "scipy", "statsmodels")


def code_of(scenario: Scenario, method: Method) -> Code:
    """Our own code and its libraries, and whatever else this method's rows rest on."""
    code = dict(own_code())
    for target in scenario.targets(method):
        if not target.startswith(("bar_sim.", "hydra.")):
            code |= _target_code(target)
    return code | build.file_code(scenario, method)


@cache
def own_code() -> Code:
    code = {f"bar_sim.{name}": _hash(*_sources(name)) for name in _COMPUTING}
    tools = ("callbacks.py", "numeric.py", "wrappers.py")
    code["bar_sim._util"] = _hash(*(_PACKAGE / "_util" / name for name in tools))
    code["bar_sim.r_method"] = _hash(*sorted((_PACKAGE / "r_method").glob("*.[pR]*")))
    code["bar_sim.scores"] = _hash(_PACKAGE / "scores.py")
    recording = ("accuracy.py", "records.py", "replicate.py", "unwrapping.py")
    code["bar_sim.study"] = _hash(*map(Path(__file__).with_name, recording))
    return code | {library: version(library) for library in _LIBRARIES}


@cache
def _target_code(target: str) -> Code:
    """Kept for the life of the process, as the modules that it describes are."""
    module, _, name = target.partition(".")
    if module == "__main__":
        return local_code(target, vars(sys.modules[module]).get(name.partition(".")[0]))
    return module_code(target)


def _sources(folder: str) -> list[Path]:
    """A wheel has the core's source too, so that it gets the same hash as a checkout."""
    suffixes = ".py", ".pyx", ".pxd", ".h"
    files = _PACKAGE.joinpath(*folder.split(".")).rglob("*")
    return sorted(file for file in files if file.suffix in suffixes)


def _hash(*files: Path) -> str:
    text = b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return hashlib.sha256(text).hexdigest()[:12]
