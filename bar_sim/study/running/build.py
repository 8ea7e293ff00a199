"""The objects that `_target_` names."""

import copy
import pickle
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from hydra.utils import get_object, instantiate

from bar_sim.errors import InputError
from bar_sim.study.planning.plan import Method, Plan, Scenario, Settings
from bar_sim.study.running.tasks import Workspace

#: Scenarios and unfitted estimators by their settings: Hydra takes milliseconds to build one.
_built: dict[str, Any] = {}


def enter(workspace: Workspace) -> None:
    """Let `_target_` find the user's own modules, and the classes of their notebook."""
    sys.path.extend(folder for folder in workspace.folders if folder not in sys.path)
    if workspace.local_objects:
        with _naming("a class or function of the notebook"):
            vars(sys.modules["__main__"]).update(pickle.loads(workspace.local_objects))


def generator(scenario: Scenario) -> Callable[..., Any]:
    built = _build("scenario", scenario.settings)
    if not callable(built):
        raise InputError(
            "scenario._target_ must make a callable from a random generator to a Sample"
        )
    return built


def estimator_factory(method: Method) -> Callable[[], Any]:
    return copier(_build(f"method {method.name}", method.settings))


def copier(original: Any) -> Callable[[], Any]:
    """Make fresh copies. Unpickling is far quicker than copying, but cannot make everything."""
    try:
        pickled = pickle.dumps(original, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError):
        return lambda: copy.deepcopy(original)
    return lambda: pickle.loads(pickled)


def scorers(method: Method) -> dict[str, Callable[[Any, Any], Any]]:
    functions = {}
    for name, target in method.scores.items():
        with _naming(f"scores.{name}"):
            functions[name] = get_object(target)
        if not callable(functions[name]):
            raise InputError(f"scores.{name}: {target} is not a function")
    return functions


def check_plan(plan: Plan) -> None:
    """Build every scenario, method and score."""
    for scenario, method in plan.fits():
        generator(scenario)
        scorers(method)
        estimator = estimator_factory(method)()
        with _naming(f"method {method.name}"):
            if not hasattr(estimator, "fit"):
                raise InputError(f"{type(estimator).__name__} has no fit")
            for parameter in method.given:
                if type(estimator).__module__.startswith("bar_sim.") and not hasattr(
                    estimator, parameter
                ):
                    raise InputError(f"given.{parameter} has no effect: it is not a parameter")
            getattr(estimator, "check_settings", lambda: None)()


def _build(what: str, settings: Settings) -> Any:
    if "_target_" not in settings:
        raise InputError(f"{what} has no _target_")
    key = repr(settings)
    if key not in _built:
        if len(_built) > 256:
            _built.clear()
        with _naming(what):
            _built[key] = instantiate(settings, _convert_="all")
    return _built[key]


@contextmanager
def _naming(what: str) -> Iterator[None]:
    """Turn any error into one line with its first cause, which Hydra wraps in others."""
    try:
        yield
    except (Exception, SystemExit) as outer:
        chain: list[BaseException] = [outer]
        while chain[-1].__cause__ and not isinstance(chain[-1], InputError):
            chain.append(chain[-1].__cause__)
        raise InputError(f"{what}: {_described(chain)}") from None


def _described(chain: list[BaseException]) -> str:
    error = chain[-1]
    text = (str(error).splitlines() or [""])[0]
    if isinstance(error, InputError):
        return text
    if isinstance(error, SyntaxError):
        return f"{type(error).__name__}: {error.msg} ({error.filename}, line {error.lineno})"
    frames = traceback.extract_tb(error.__traceback__)
    in_modules = [f for f in frames if f.name == "<module>"]
    loading = next((str(e).splitlines()[0] for e in chain if "Error loading" in str(e)), "")
    where = f" ({in_modules[-1].filename}, line {in_modules[-1].lineno})" if in_modules else ""
    return f"{loading} {type(error).__name__}: {text}{where}".strip()
