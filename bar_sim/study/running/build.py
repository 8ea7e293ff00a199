"""The objects that `_target_` names."""

import json
import pickle
import sys
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

from bar_sim.errors import InputError
from bar_sim.study.planning.plan import Method, Plan, Scenario, Settings


def allow_imports(folders: Iterable[str]) -> None:
    """Let `_target_` find the user's own modules."""
    sys.path.extend(folder for folder in folders if folder not in sys.path)


def generator(scenario: Scenario) -> Callable[..., Any]:
    built = _build("scenario", json.dumps(scenario.settings))
    if not callable(built):
        raise InputError(
            "scenario._target_ must make a callable from a random generator to a Sample"
        )
    return built


def estimator_factory(method: Method) -> Callable[[], Any]:
    """Make fresh copies of the method's estimator; unpickling is far quicker than cloning."""
    pickled = pickle.dumps(_build(f"method {method.name}", json.dumps(method.settings)))
    return lambda: pickle.loads(pickled)


def scorers(method: Method) -> dict[str, Callable[[Any, Any], Any]]:
    return {name: get_object(target) for name, target in method.scores.items()}


def check_plan(plan: Plan) -> None:
    """Build every scenario and method, so that an impossible setting stops the run at once."""
    for scenario, method in plan.fits():
        generator(scenario)
        estimator = estimator_factory(method)()
        if not hasattr(estimator, "fit"):
            raise InputError(f"method {method.name}: {type(estimator).__name__} has no fit")
        try:
            getattr(estimator, "check_settings", lambda: None)()
        except InputError as error:
            raise InputError(f"method {method.name}: {error}") from None


@lru_cache(maxsize=256)
def _build(what: str, text: str) -> Any:
    settings: Settings = json.loads(text)
    if "_target_" not in settings:
        raise InputError(f"{what} has no _target_")
    try:
        return instantiate(settings, _convert_="all")
    except InstantiationException as error:
        cause = str(error.__cause__ or error).splitlines()[0]
        raise InputError(f"{what}: {cause}") from None
