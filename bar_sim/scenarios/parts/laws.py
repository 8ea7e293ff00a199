"""Laws of errors and of random coefficients: any continuous one of SciPy's, or a mixture."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError, check_choice, check_keys, check_number
from bar_sim.scenarios.parts.base import Spec

_SCIPY_NAMES = {
    "normal": "norm",
    "exponential": "expon",
    "lognormal": "lognorm",
    "extreme-value": "gumbel_l",  # The log of a standard exponential, as in a Weibull model.
}


class Law:
    """Written as "laplace", {t: {df: 3}}, or {mixture: [{share: 0.9, normal: {}}, ...]}.

    `loc` and `scale` shift and stretch any law. A uniform one may take `low` and `high` instead.
    """

    def __init__(self, setting: str, spec: Spec) -> None:
        entries = spec["mixture"] if isinstance(spec, Mapping) and "mixture" in spec else None
        if entries is not None:
            check_keys(spec, ["mixture"])
        if entries is None:
            self._shares, self._laws = np.ones(1), [_frozen(setting, spec)]
        elif isinstance(entries, list) and all(isinstance(one, Mapping) for one in entries):
            for entry in entries:
                check_number(f"{setting}: share", entry.get("share"), low=0, high=1)
            self._shares = np.array([entry["share"] for entry in entries])
            if abs(self._shares.sum() - 1) > 1e-9:
                raise InputError(f"{setting}: the shares of a mixture must add up to 1")
            named = ({k: v for k, v in entry.items() if k != "share"} for entry in entries)
            self._laws = [_frozen(setting, one) for one in named]
        else:
            raise InputError(f"{setting}: a mixture is a list of laws, each with its share")
        #: The settings that centring and scaling the draws would undo.
        self.placed_by = [] if self._laws[1:] else _placing(spec)
        means, variances = np.array([law.stats() for law in self._laws], dtype=float).T
        with np.errstate(invalid="ignore"):
            self.mean = float(self._shares @ means)
            self.sd = math.sqrt(self._shares @ (variances + (means - self.mean) ** 2))

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        drawn = np.array([law.rvs(n, random_state=rng) for law in self._laws])
        if len(drawn) == 1:
            return drawn[0]
        return drawn[rng.choice(len(drawn), n, p=self._shares), np.arange(n)]


def _placing(spec: Spec) -> list[str]:
    """A uniform law's ends are not among them: they are the usual way to name that law."""
    own = next(iter(spec.values())) if isinstance(spec, Mapping) else None
    return [key for key in ("loc", "scale") if isinstance(own, Mapping) and key in own]


def _frozen(setting: str, spec: Spec) -> Any:
    spec = {spec: None} if isinstance(spec, str) else spec
    if not (isinstance(spec, Mapping) and len(spec) == 1):
        raise InputError(f"{setting}={spec} is impossible: write a law as t3 or {{t: {{df: 3}}}}")
    [(written, own)] = spec.items()
    name, implied = str(written), {}
    if name[:1] == "t" and name[1:].isdecimal():
        name, implied = "t", {"df": int(name[1:])}
    known = [k for k, law in vars(stats).items() if isinstance(law, stats.rv_continuous)]
    check_choice(setting, name, [*_SCIPY_NAMES, "t", "laplace", "logistic", "cauchy", *known])
    law = getattr(stats, _SCIPY_NAMES.get(name, name))
    shapes = [key for key in (law.shapes or "").split(", ") if key and key not in implied]
    try:
        parameters = implied | _parameters(name, own, shapes)
    except InputError as error:
        raise error.prefixed(f"{setting}.{written}: ") from None
    if np.isnan(law.support(**parameters)).any():
        raise InputError(f"{setting}={spec} is impossible: there is no such law")
    return law(**parameters)


def _parameters(name: str, own: Any, shapes: list[str]) -> dict[str, float]:
    """As SciPy takes them. A bare number is the law's shape, if it has one."""
    if name == "uniform" and isinstance(own, list) and len(own) == 2:
        own = {"low": own[0], "high": own[1]}
    if not isinstance(own, Mapping | None) and not shapes:
        raise InputError(
            f"{own} could be its loc or its scale: write {{scale: {own}}}, or {{loc: {own}}}"
        )
    own = dict(own) if isinstance(own, Mapping) else {} if own is None else {shapes[0]: own}
    by_ends = name == "uniform" and not own.keys() & {"loc", "scale"}
    check_keys(own, ["low", "high"] if by_ends else [*shapes, "loc", "scale"], shapes)
    for key, value in own.items():
        check_number(key, value)
    if by_ends:
        return {"loc": own.get("low", 0), "scale": own.get("high", 1) - own.get("low", 0)}
    return own
