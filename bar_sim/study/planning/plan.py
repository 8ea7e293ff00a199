"""A study, fully resolved: what is to be computed, and how it is to be shown."""

import hashlib
import json
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

Settings = dict[str, Any]


def digest(value: Any) -> str:
    """A short name for plain data, in which key order and 1 against 1.0 make no difference."""
    as_floats = json.loads(json.dumps(value), parse_int=float)
    return hashlib.sha256(json.dumps(as_floats, sort_keys=True).encode()).hexdigest()[:16]


def exact(value: Any) -> Any:
    """Plain data in a form that JSON gives back unchanged, although its keys need not be text."""
    if isinstance(value, list):
        return list(map(exact, value))
    if not isinstance(value, dict):
        return value
    if all(isinstance(key, str) for key in value):
        return {key: exact(item) for key, item in value.items()}
    return {"_items_": [[key, exact(item)] for key, item in value.items()]}


def from_exact(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(from_exact, value))
    if not isinstance(value, dict):
        return value
    return {key: from_exact(item) for key, item in value.get("_items_") or value.items()}


def targets(value: Any) -> Iterator[str]:
    """The classes and functions that settings name, at any depth."""
    if isinstance(value, dict):
        if "_target_" in value:
            yield str(value["_target_"])
            if str(value["_target_"]).startswith("hydra.utils.get_"):
                yield str(value.get("path"))
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from targets(item)


def folder_name(experiment: str, procedure: str | None) -> str:
    return f"{experiment}_described" if procedure == "described" else experiment


def flatten(value: Any, prefix: str = "") -> Settings:
    """Nested settings under dotted keys."""
    if not (isinstance(value, dict) and value):
        return {prefix.rstrip("."): value}
    return {k: v for key in value for k, v in flatten(value[key], f"{prefix}{key}.").items()}


@dataclass(frozen=True)
class Method:
    """An estimator in one scenario.

    `key` names its stored results and changes with anything that could change them. `given` maps
    the estimator's parameters to values of each sample. `printed_as` holds its labels in the
    paper, unless a setting differs from the paper's. `scores` names the functions that rate a fit.
    """

    name: str
    key: str
    settings: Settings
    given: dict[str, str] = field(default_factory=dict)
    printed_as: Settings | None = None
    scores: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Scenario:
    """One point of the design. `labels` are the values of the settings that vary."""

    labels: Settings
    settings: Settings
    methods: list[Method]

    @property
    def name(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in self.labels.items())

    @property
    def parameters(self) -> Settings:
        """The labels, then every other setting that is a single value."""
        plain = {
            key: value
            for key, value in self.settings.items()
            if isinstance(value, int | float | str) and not key.startswith("_")
        }
        return self.labels | plain

    def parameters_beside(self, columns: Collection[str]) -> Settings:
        """The parameters, each under a name that these columns do not have."""
        return {f"scenario.{k}" if k in columns else k: v for k, v in self.parameters.items()}

    def targets(self, method: Method) -> list[str]:
        """All the classes and functions that go into this method's rows."""
        return sorted({*targets([self.settings, method.settings]), *method.scores.values()})


@dataclass(frozen=True)
class Plan:
    experiment: str
    description: str
    paper: str | None
    seed: int
    replications: int
    scenarios: list[Scenario]
    tables: dict[str, Settings]
    claims: list[Settings]
    printed_replications: int | None
    #: The overrides that alter results, for the titles.
    changes: list[str]
    #: Which reading of a paper this is, if the experiment has two: computed or described.
    procedure: str | None = None

    @property
    def name(self) -> str:
        """Of its folder in results/."""
        return folder_name(self.experiment, self.procedure)

    def fits(self) -> Iterator[tuple[Scenario, Method]]:
        return ((scenario, method) for scenario in self.scenarios for method in scenario.methods)

    @property
    def n_fits(self) -> int:
        return self.replications * sum(len(scenario.methods) for scenario in self.scenarios)

    def to_dict(self) -> Settings:
        return exact(asdict(self))

    def same_as(self, other: "Plan") -> bool:
        """Unlike ==, this takes NaN to equal NaN."""
        return json.dumps(self.to_dict()) == json.dumps(other.to_dict())

    @classmethod
    def from_dict(cls, plan: Settings) -> Self:
        plan = from_exact(plan)
        scenarios = [
            Scenario(
                one["labels"], one["settings"], [Method(**method) for method in one["methods"]]
            )
            for one in plan["scenarios"]
        ]
        return replace(cls(**plan), scenarios=scenarios)
