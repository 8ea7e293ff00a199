"""Laws of errors and of random coefficients: any continuous one of SciPy's, or a mixture."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from bar_sim._numeric import Floats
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

    `loc` and `scale` shift and stretch any law. A uniform one takes `low` and `high` instead.
    """

    def __init__(self, setting: str, spec: Spec) -> None:
        entries = spec["mixture"] if isinstance(spec, Mapping) and "mixture" in spec else None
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
        means, variances = np.array([law.stats() for law in self._laws], dtype=float).T
        with np.errstate(invalid="ignore"):
            self.mean = float(self._shares @ means)
            self.sd = math.sqrt(self._shares @ (variances + (means - self.mean) ** 2))

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        drawn = np.array([law.rvs(n, random_state=rng) for law in self._laws])
        if len(drawn) == 1:
            return drawn[0]
        return drawn[rng.choice(len(drawn), n, p=self._shares), np.arange(n)]


def _frozen(setting: str, spec: Spec) -> Any:
    spec = {spec: None} if isinstance(spec, str) else spec
    if not (isinstance(spec, Mapping) and len(spec) == 1):
        raise InputError(f"{setting}={spec} is impossible: write a law as t3 or {{t: {{df: 3}}}}")
    [(name, own)] = spec.items()
    if str(name)[:1] == "t" and name[1:].isdecimal():
        name, own = "t", {"df": int(name[1:])}
    known = [k for k, law in vars(stats).items() if isinstance(law, stats.rv_continuous)]
    check_choice(setting, name, [*_SCIPY_NAMES, "t", "laplace", "logistic", "cauchy", *known])
    law = getattr(stats, _SCIPY_NAMES.get(name, str(name)))
    shapes = law.shapes.split(", ") if law.shapes else []
    keys = ["low", "high"] if name == "uniform" else [*shapes, "loc", "scale"]
    own = dict(own) if isinstance(own, Mapping) else {} if own is None else {keys[0]: own}
    try:
        check_keys(own, keys, shapes)
        for key, value in own.items():
            check_number(key, value)
    except InputError as error:
        raise error.prefixed(f"{setting}.{name}: ") from None
    if name == "uniform":
        own = {"loc": own.get("low", 0), "scale": own.get("high", 1) - own.get("low", 0)}
    if np.isnan(law.support(**own)).any():
        raise InputError(f"{setting}={spec} is impossible: there is no such law")
    return law(**own)
