"""What a model's class declares about itself. The shell, saving and validation read it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from bar_sim._util.numeric import Ints
from bar_sim.errors import InputError, check_choice

#: "linear_predictor" is for a model whose mean is code of the user's, and so cannot be saved.
KINDS = ("mean", "probability", "count", "survival", "incidence", "recurrences", "linear_predictor")
OUTCOMES = (
    *("right_censored", "follow_up", "competing", "intervals", "visits", "recurrent"),
    *("quantity", "binary", "counted"),
)
#: By the name of its family, the class that declared it. Importing a class puts it here.
ESTIMATORS: dict[str, Any] = {}


@dataclass(frozen=True)
class Family:
    """A kind of model. An estimator's class holds one as `family`.

    Parameters
    ----------
    name : str
        What `--model` and a saved fit call it.
    title : str
        What a table calls it.
    outcome : str
        The columns that make its y: "right_censored", "follow_up", "competing", "intervals",
        "visits", "recurrent", "quantity", "binary" or "counted".
    kinds : tuple of str
        What it predicts: "mean", "probability", "count", "survival", "incidence" or "recurrences".
        It gets the measures and the figures of these.
    predictors : tuple of str
        The name of each linear predictor.
    effect : str
        What a covariate's effect is called. If this ends in "ratio", it is e to the coefficient.
    meaning : str
        A sentence that tells a reader what an effect means.
    submodels : tuple of str
        With several linear predictors, the word for each.
    longer_life : bool
        Whether a larger linear predictor means a later event.
    is_likelihood : bool
        Without a likelihood there are no criteria, and λ is chosen on held-out rows.
    settings : tuple of str
        The estimator's parameters that define the model, and not how its terms are selected.
    parameters : dict
        For each entry of `nuisance_` that a table should show, its symbol and what it means.
        The latter may name one of the `settings` in braces.
    """

    name: str
    title: str
    outcome: str
    kinds: tuple[str, ...]
    predictors: tuple[str, ...] = ("linear_predictor",)
    effect: str = "coefficient"
    meaning: str = ""
    submodels: tuple[str, ...] = ("",)
    longer_life: bool = False
    is_likelihood: bool = True
    settings: tuple[str, ...] = ()
    parameters: dict[str, tuple[str, str]] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        check_choice("outcome", self.outcome, OUTCOMES)
        for kind in self.kinds:
            check_choice("kinds", kind, KINDS)

    def unpenalised(self, settings: dict[str, Any]) -> Any:
        """An unfitted estimator of this family, without a penalty."""
        if self.name not in ESTIMATORS:
            raise InputError(f"{self.title} is not one of bar-sim's models: import its class first")
        return ESTIMATORS[self.name](penalty="none", checks=False, **settings)

    def predictor_of(self, outcome: str | None) -> int:
        """The place of the linear predictor that a user means. With one, none need be named."""
        if len(self.predictors) > 1:
            if outcome is None:
                raise InputError(
                    f"this model has several outcomes: give outcome={self.outcomes[0]!r} or "
                    f"{self.outcomes[-1]!r}"
                )
            check_choice("outcome", outcome, self.outcomes)
            return self.outcomes.index(str(outcome))
        if outcome is not None:
            raise InputError("this model has one outcome: leave out outcome")
        return 0

    @property
    def outcomes(self) -> list[str]:
        """With several linear predictors, the word for what each predicts."""
        pairs = zip(self.predictors, self.submodels, strict=True)
        return [own and (name.partition("_of_")[2] or own) for name, own in pairs]

    def prefixed(self, names: Sequence[str], blocks: Sequence[Ints]) -> list[str]:
        """For each coefficient, its column's name. Any submodel's comes first."""
        pairs = zip(self.submodels, blocks, strict=True)
        return [f"{one}:" * bool(one) + names[j] for one, block in pairs for j in block.tolist()]

    @property
    def takes_offset(self) -> bool:
        return self.outcome in ("follow_up", "competing", "quantity", "binary", "counted")

    @property
    def is_ratio(self) -> bool:
        return self.effect.endswith("ratio")

    @property
    def has_curves(self) -> bool:
        return "survival" in self.kinds or "incidence" in self.kinds


@dataclass(frozen=True)
class FamilyBySetting:
    """A class's `family`, if a setting changes what the model is called or what it means."""

    default: Family
    of_estimator: Callable[[Any, Family], Family]

    def __get__(self, estimator: Any, kind: type) -> Family:
        return self.default if estimator is None else self.of_estimator(estimator, self.default)
