"""Which code a result came from."""

import hashlib
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path

from hydra.utils import get_object

from bar_sim.study.planning.plan import Plan, digest, flatten

_PACKAGE = Path(__file__).resolve().parents[2]
#: What a stored row depends on. Tables, reports and the command line can change freely.
_COMPUTING = (
    "as_computed",
    "data",
    "estimators",
    "models",
    "penalties",
    "scenarios",
    "solvers",
    "tuning",
)
_LIBRARIES = ("numba", "numpy", "scikit-learn", "scipy", "statsmodels")


def _hash(*files: Path) -> str:
    text = b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return hashlib.sha256(text).hexdigest()[:12]


@cache
def own_code() -> dict[str, str]:
    """A hash of each package that computes, and the version of each library under them."""
    code = {
        f"bar_sim.{name}": _hash(*sorted((_PACKAGE / name).glob("*.py"))) for name in _COMPUTING
    }
    code["bar_sim._numeric"] = _hash(_PACKAGE / "_numeric.py")
    code["bar_sim.study"] = _hash(
        *(Path(__file__).with_name(f) for f in ("replicate.py", "rows.py", "scores.py"))
    )
    return code | {library: version(library) for library in _LIBRARIES}


def code_digest() -> str:
    return digest(own_code())


def plan_code(plan: Plan) -> dict[str, str]:
    """`own_code`, and a hash of every other module that a `_target_` of the plan names."""
    code = dict(own_code())
    settings = [
        flatten({"s": scenario.settings, "m": method.settings}) for scenario, method in plan.fits()
    ]
    targets = {value for one in settings for key, value in one.items() if key.endswith("_target_")}
    for target in sorted(targets):
        module = getattr(get_object(target), "__module__", "")
        file = getattr(sys.modules.get(module), "__file__", None)
        if file and module.split(".")[0] not in ("bar_sim", "sklearn"):
            code[module] = _hash(Path(file))
    return code
