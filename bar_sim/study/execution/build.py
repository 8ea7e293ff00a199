"""The objects that `_target_` names."""

import copy
import inspect
import pickle
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

from bar_sim._util import study_files
from bar_sim.errors import InputError, check_keys, unknown_word
from bar_sim.study.execution.tasks import Workspace
from bar_sim.study.planning.plan import Method, Plan, Scenario, Settings

#: Scenarios and unfitted estimators by their settings: Hydra takes milliseconds to build one.
_built: dict[str, Any] = {}
#: What building each of them has warned of. A study says that once, and not in every worker.
_warned: dict[str, list[str]] = {}


def enter(workspace: Workspace) -> None:
    """Let `_target_` find the user's own modules, and the classes of their notebook."""
    sys.path.extend(folder for folder in workspace.folders if folder not in sys.path)
    study_files.folders = workspace.folders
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


def file_code(scenario: Scenario, method: Method) -> dict[str, str]:
    """The fingerprint of what these read, and that is not Python: a cohort, or a method in R."""
    code: dict[str, str] = {}
    for what, settings in (
        ("scenario", scenario.settings),
        (f"method {method.name}", method.settings),
    ):
        if str(settings.get("_target_")).startswith("bar_sim."):
            built = _build(what, settings)
            with _naming(what):
                code |= getattr(built, "_fingerprint", dict)()
    return code


def copier(original: Any) -> Callable[[], Any]:
    """Make fresh copies. Unpickling is far quicker than copying, but cannot make everything."""
    try:
        pickled = pickle.dumps(original, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError):
        return lambda: copy.deepcopy(original)
    return lambda: pickle.loads(pickled)


def scorers(method: Method) -> dict[str, Callable[[Any, Any], Any]]:
    functions: dict[str, Callable[[Any, Any], Any]] = {}
    for name, score in method.scores.items():
        settings = dict(score) if isinstance(score, dict) else {"_target_": score}
        with _naming(f"scores.{name}"):
            function = get_object(target := settings.pop("_target_"))
            if not callable(function):
                raise InputError(f"{target} is not a function")
            if settings and (known := _parameters(function)) is not None:
                check_keys(settings, known[2:])
        functions[name] = partial(function, **settings)
    return functions


def check_plan(plan: Plan) -> list[str]:
    """Build every scenario, method and score. Return what that has warned of."""
    notices = []
    for scenario, method in plan.fits():
        generator(scenario)
        notices += _warned[repr(scenario.settings)]
        scorers(method)
        estimator = estimator_factory(method)()
        notices += _warned[repr(method.settings)]
        with _naming(f"method {method.name}"):
            if not hasattr(estimator, "fit"):
                raise InputError(f"{type(estimator).__name__} has no fit")
            for parameter in dict(method.given.items() - {("X", "complete")}):
                is_ours = type(estimator).__module__.startswith("bar_sim.")
                if (
                    is_ours
                    and hasattr(estimator, "get_params")
                    and not hasattr(estimator, parameter)
                ):
                    raise InputError(f"given.{parameter} has no effect: it is not a parameter")
            getattr(estimator, "check_settings", lambda: None)()
    return list(dict.fromkeys(notices))


def _build(what: str, settings: Settings) -> Any:
    if "_target_" not in settings:
        raise InputError(f"{what} has no _target_")
    key = repr(settings)
    if key not in _built:
        if len(_built) > 256:
            _built.clear()
            _warned.clear()
        with _naming(what), warnings.catch_warnings(record=True, action="always") as caught:
            try:
                _built[key] = instantiate(settings, _convert_="all")
            except InstantiationException as error:
                if re.search("unexpected keyword argument|missing .* required", str(error)):
                    _check_arguments(settings)
                raise
        _warned[key] = [str(one.message) for one in caught if issubclass(one.category, UserWarning)]
    return _built[key]


def _check_arguments(settings: Any) -> None:
    """Say which key some `_target_` does not take or lacks, and the nearest that it takes."""
    items = settings.values() if isinstance(settings, dict) else settings
    for item in items if isinstance(settings, dict | list) else ():
        _check_arguments(item)
    if isinstance(settings, dict) and "_target_" in settings:
        target = get_object(settings["_target_"])
        if (known := _parameters(target)) is None and hasattr(target, "DEPARTURES"):
            known = list(target().get_params())
        given = [key for key in settings if not re.fullmatch("_.*_", str(key))]
        parameters = inspect.signature(target).parameters.values()
        required = [p.name for p in parameters if p.default is p.empty and p.kind.name[:3] != "VAR"]
        check_keys(given, given if known is None else known, required * ("_args_" not in settings))


def _parameters(function: Any) -> list[str] | None:
    """None if it takes any keyword."""
    parameters = inspect.signature(function).parameters.values()
    takes_any = any(one.kind is one.VAR_KEYWORD for one in parameters)
    return None if takes_any else [one.name for one in parameters]


@contextmanager
def _naming(what: str) -> Iterator[None]:
    """Turn any error into one line with its first cause, which Hydra wraps in others."""
    try:
        yield
    except (Exception, SystemExit) as outer:
        chain: list[BaseException] = [outer]
        while chain[-1].__cause__ and not isinstance(chain[-1], InputError):
            chain.append(chain[-1].__cause__)
        word = getattr(chain[-1], "_word", None)
        raise unknown_word(word, f"{what}: {_described(chain)}") from None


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
