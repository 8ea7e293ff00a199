"""Estimates from a file, as a scenario that holds them and methods that look them up."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim._util.study_files import file_fingerprint, find_file
from bar_sim.errors import FitError, InputError
from bar_sim.io.estimates import Source, read_estimates
from bar_sim.scenarios.parts.base import block_labels
from bar_sim.scenarios.parts.coefficients import fixed_coefficients
from bar_sim.scenarios.parts.covariates import SideBySide
from bar_sim.scenarios.sample import Sample


class ImportedScenario:
    """`_number` is its place among the file's scenarios.

    The other settings give the truth, as those of a `ComposedScenario` do.
    """

    def __init__(
        self,
        estimates: Any,
        _number: int,
        coefficients: Any = None,
        covariates: Any = None,
        groups: Any = None,
    ) -> None:
        source = Source.of(estimates)
        self._name, self._path = source.file, find_file(source.file)
        self._file = read_estimates(self._path, source)
        self._rows, self._size = self._file.rows[_number], self._file.size(_number)
        every = np.arange(self._size)
        self._groups = None if groups is None else block_labels("groups", groups, self._size)
        self._covariance = None
        if covariates is not None:
            if (law := SideBySide(covariates)).size != self._size:
                raise InputError(f"there are {law.size} covariates, but {self._size} estimates")
            self._covariance = law.covariance(every, every)
        if (coefficients is None) == ("true" not in self._file.parts):
            raise InputError(
                "give the true values once: as coefficients (--truth), or in the columns "
                "true_b1, true_b2 and so on"
            )
        names, labels = (
            self._file.names[: self._size],
            every if self._groups is None else self._groups,
        )
        self._coef = (
            None
            if coefficients is None
            else fixed_coefficients("coefficients", coefficients, names, labels)
        )
        for number in range(len(self._rows)) if coefficients is None else ():
            self._truth(number)

    def _truth(self, number: int) -> Floats:
        if self._coef is not None:
            return self._coef
        given = self._file.parts["true"][list(self._rows[number].values()), : self._size]
        if not np.array_equal(coef := np.fmax.reduce(given), np.fmin.reduce(given)):
            raise InputError(
                "each coefficient needs one true value in each replication, in the columns "
                "true_b1, true_b2 and so on"
            )
        return coef

    def _fingerprint(self) -> dict[str, str]:
        return file_fingerprint(self._name, self._path)

    def __call__(self, rng: np.random.Generator) -> Sample:
        return self._numbered_sample(1)

    def _numbered_sample(self, replication: int) -> Sample:
        if replication > len(self._rows):
            raise FitError(f"the file has only {len(self._rows)} replications of this scenario")
        file, rows = self._file, self._rows[replication - 1]
        arrays = {"coef": file.coef, **file.parts}
        estimates = {
            method: {name: own[row, : self._size] for name, own in arrays.items()}
            | {"only_selects": method in file.selectors}
            | {
                "others": {
                    k: own[row] for k, own in file.others.items() if not k.startswith("true_")
                }
            }
            for method, row in rows.items()
        }
        truths = {
            name.removeprefix("true_"): float(np.fmax.reduce(own[list(rows.values())]))
            for name, own in file.others.items()
            if name.startswith("true_")
        }
        groups = None if self._groups is None else self._groups.tolist()
        extras = {"estimates": estimates}
        return Sample(
            np.empty((0, self._size)),
            None,
            self._truth(replication - 1),
            self._covariance,
            truths,
            groups,
            extras,
        )


class ImportedMethod:
    """A study gives it the `estimates` of all the methods in one replication."""

    estimates: Mapping[str, Any]

    def __init__(self, method: str) -> None:
        self.method = method

    def fit(self, X: Any, y: Any) -> Self:
        if (own := self.estimates.get(self.method)) is None:
            raise FitError("the file has no row for it")
        if np.isnan(own["coef"]).all():
            raise FitError("the file has no estimates for it")
        if own["only_selects"]:
            self.support_ = own["coef"] == 1
        else:
            self.coef_, self.coef_se_ = own["coef"], own.get("se", ())
        if "lower" in own and not np.isnan(own["lower"]).all():
            self.coef_interval_ = np.column_stack([own["lower"], own["upper"]])
        others = dict(own["others"])
        by_role = {
            name.lower(): others.pop(name)
            for name in list(others)
            if name.lower() in ("converged", "lambda", "lam")
        }
        self.converged_ = by_role.pop("converged", 1) != 0
        self.lam_ = next(iter(by_role.values()), None)
        # Otherwise the time of this look-up would pass for that of the fit.
        self.nuisance_ = {"seconds": np.nan} | others
        return self
