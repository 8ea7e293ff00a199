"""Forward, backward and exhaustive searches among the terms of a model, for any smooth loss.

A term is a column, or a group. Every model on the way is fitted without a penalty.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.errors import InputError
from bar_sim.penalties.subsets import Stepwise, SubsetSearch
from bar_sim.solvers.base import BaseSolver
from bar_sim.solvers.newton import fit_unpenalised
from bar_sim.solvers.problem import Path, Point, Problem
from bar_sim.solvers.profile import profile_at
from bar_sim.solvers.separation import SEPARATED

#: The most terms of an exhaustive search, in least squares and in other models.
MAX_QUADRATIC_TERMS, MAX_TERMS = 30, 20
#: The most columns of a backward search, and that one forward step looks at.
MAX_COLUMNS = 500
MOST_FORWARD_STEPS = 100
#: In a likelihood, this many of the best moves by the score or Wald test are fitted.
_TRIALS = 5


class SubsetFit(NamedTuple):
    """The unpenalised fit of some terms, with the parameters of the whole model."""

    terms: tuple[int, ...]
    params: Floats
    loss: float
    failure: str


def largest_size(problem: Problem, search: SubsetSearch) -> int:
    """Where the path ends: in terms for a stepwise search, and else in columns."""
    if not isinstance(search, Stepwise):
        return len(problem.penalised)
    if search.direction == "backward":
        return len(problem.blocks)
    return int(min(len(problem.blocks), MOST_FORWARD_STEPS, problem.model.n_events // 2))


def stages(solver: BaseSolver, search: SubsetSearch, sizes: Floats) -> Iterator[Path]:
    """The model of each size; or if there is none, the largest that is smaller."""
    terms = _Terms(solver.problem)
    if isinstance(search, Stepwise) and search.direction == "forward":
        fit = terms.fit((), solver.problem.initial())
        for size in sizes:
            while len(fit.terms) < size and (larger := terms.best_addition(fit)):
                fit = larger
            yield Path(fit.params[None], [fit.failure])
        return
    full = terms.full_fit(search)
    if isinstance(search, Stepwise):
        fits = {len(full.terms): (fit := full)}
        while len(fit.terms) > sizes[0]:
            fits[len(fit.terms) - 1] = fit = terms.best_removal(fit)
    else:
        fits = terms.best_of_each_size(full)
    chosen = [fits[max(k for k in fits if k <= size)] for size in sizes]
    yield Path(np.array([fit.params for fit in chosen]), [fit.failure for fit in chosen])


class _Terms:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.blocks = problem, [problem.penalised[b] for b in problem.blocks]
        self.widths = np.array(list(map(len, self.blocks)), dtype=int)
        self._trials = 1 if problem.model.quadratic else _TRIALS

    def _columns(self, terms: tuple[int, ...] | Ints) -> Ints:
        return np.concatenate([np.empty(0, dtype=int), *(self.blocks[k] for k in terms)])

    def _support(self, terms: tuple[int, ...] | Ints) -> Bools:
        support = np.zeros(self.problem.model.n_coef, dtype=bool)
        support[self._columns(terms)] = True
        return support

    def fit(self, terms: tuple[int, ...], start: Floats) -> SubsetFit:
        smaller, places = self.problem.within(self._support(terms))
        point, params = fit_unpenalised(smaller, True, start[places]), np.zeros(len(start))
        params[places] = point.params
        return SubsetFit(terms, params, point.loss, point.failure)

    def full_fit(self, search: SubsetSearch) -> SubsetFit:
        model, n_columns = self.problem.model, len(self.problem.penalised)
        most = MAX_QUADRATIC_TERMS if model.quadratic else MAX_TERMS
        if not isinstance(search, Stepwise) and len(self.blocks) > most:
            raise InputError(
                f"best subset takes up to {most} terms in this model, not {len(self.blocks)}: "
                "use forward, or BAR"
            )
        if n_columns > MAX_COLUMNS or len(self.problem.moving) >= model.n - 1:
            raise InputError(
                f"{search.name} starts from all {n_columns} columns, and so takes fewer than there "
                f"are subjects, and at most {MAX_COLUMNS}: use forward, or BAR"
            )
        return self.fit(tuple(range(len(self.blocks))), self.problem.initial())

    def _quadratic(self, fit: SubsetFit, others: Ints) -> tuple[Floats, Floats]:
        """At the fit: the information and the score of its terms and then the `others`."""
        columns = np.append(self._columns(fit.terms), self._columns(others))
        smaller, places = self.problem.within(
            self._support(np.append(fit.terms, others).astype(int))
        )
        point, own = Point.at(smaller, fit.params[places]), np.searchsorted(places, columns)
        rank = np.zeros(smaller.model.n_coef)
        rank[own] = np.arange(len(own))
        ordered = replace(smaller, rank=rank, groups=None)
        return profile_at(ordered, point).gram, -point.gradient[own]

    def _spans(self, terms: tuple[int, ...] | Ints) -> list[slice]:
        ends = np.cumsum(self.widths[list(terms)]).tolist()
        return list(map(slice, [0, *ends], ends))

    def _best(self, fits: list[SubsetFit]) -> SubsetFit:
        """Terms of unequal width are compared by AIC."""
        return min(fits, key=lambda fit: (fit.failure not in ("", SEPARATED), self._aic(fit)))

    def _aic(self, fit: SubsetFit) -> float:
        deviance = self.problem.model.criteria(fit.params[None])[0]
        return deviance + 2 * self.widths[list(fit.terms)].sum()

    def best_addition(self, fit: SubsetFit) -> SubsetFit | None:
        """None if no term is left that adds anything, or if this fit has already failed."""
        model, size = self.problem.model, int(self.widths[list(fit.terms)].sum())
        others = np.setdiff1d(np.arange(len(self.blocks)), fit.terms)
        others = others[
            size + len(self.problem.unpenalised_places) + self.widths[others] < model.n - 1
        ]
        if fit.failure or not others.size:
            return None
        if self.widths[others].sum() > MAX_COLUMNS:
            gradient = self.problem.sizes(model.gradient(fit.params)[1][self.problem.penalised])
            strength = gradient[np.cumsum(self.widths) - 1] / np.sqrt(self.widths)
            others = others[np.argsort(-strength[others])]
            others = others[: max(np.searchsorted(np.cumsum(self.widths[others]), MAX_COLUMNS), 1)]
        information, score = self._quadratic(fit, others)
        inside, cross = information[:size, :size], information[:size, size:]
        rest = information[size:, size:] - cross.T @ np.linalg.lstsq(inside, cross)[0]
        gains = np.array(
            [_score_test(rest[s, s], score[size:][s], model.n) for s in self._spans(others)]
        )
        gains = gains / model.dispersion(fit.loss) - 2 * self.widths[others]
        best = [k for k in np.argsort(-gains)[: self._trials] if np.isfinite(gains[k])]
        trials = [self.fit((*fit.terms, int(others[k])), fit.params) for k in best]
        return self._best(trials) if trials else None

    def _covariance(self, fit: SubsetFit) -> Floats:
        information = self._quadratic(fit, np.empty(0, dtype=int))[0]
        slight = 1e-11 * self.problem.model.n  # So that a column that others span is first to go.
        return np.linalg.inv(information + slight * np.eye(len(information)))

    def _wald(self, fit: SubsetFit, covariance: Floats) -> Floats:
        """For each of the fit's terms, about how much the deviance rises without it."""
        coef = fit.params[self._columns(fit.terms)]
        if len(coef) == len(fit.terms):
            return coef**2 / covariance.diagonal()
        return np.array(
            [coef[s] @ np.linalg.solve(covariance[s, s], coef[s]) for s in self._spans(fit.terms)]
        )

    def best_removal(self, fit: SubsetFit) -> SubsetFit:
        losses = self._wald(fit, self._covariance(fit)) / self.problem.model.dispersion(fit.loss)
        best = np.argsort(losses - 2 * self.widths[list(fit.terms)])[: self._trials]
        return self._best([self._without(fit, k) for k in best])

    def _without(self, fit: SubsetFit, place: int) -> SubsetFit:
        start = self.problem.initial() if fit.failure else fit.params
        return self.fit(fit.terms[:place] + fit.terms[place + 1 :], start)

    def best_of_each_size(self, full: SubsetFit) -> dict[int, SubsetFit]:
        """Branch and bound (Furnival and Wilson 1974): no subset fits better than its set."""
        least, best = np.full(self.widths.sum() + 1, np.inf), dict[int, SubsetFit]()
        # Each entry is a fit, its covariance if that is known, and the terms that may still go.
        waiting: list[tuple[SubsetFit, Floats | None, list[int]]] = [(full, None, list(full.terms))]
        while waiting:
            fit, covariance, optional = waiting.pop()
            size = self.widths[list(fit.terms)].sum()
            if fit.loss < least[size]:
                least[size:], best[int(size)] = np.minimum(least[size:], fit.loss), fit
            if not optional or fit.loss >= least[size - self.widths[optional].sum()]:
                continue
            covariance = self._covariance(fit) if covariance is None else covariance
            rises = dict(zip(fit.terms, self._wald(fit, covariance).tolist(), strict=True))
            # The most useful term heads the largest branch, which can then mostly be cut.
            optional = sorted(optional, key=rises.__getitem__, reverse=True)
            for k, term in enumerate(optional):
                smallest, place = size - self.widths[optional[k:]].sum(), fit.terms.index(term)
                if not self.problem.model.quadratic:
                    if fit.loss < least[smallest]:
                        waiting.append((self._without(fit, place), None, optional[k + 1 :]))
                elif (loss := fit.loss + rises[term] / 2) < least[smallest]:
                    waiting.append((*self._swept(fit, covariance, place, loss), optional[k + 1 :]))
        # A size at which some smaller model fits as well has no entry. The others are made exact.
        improving = (size for size, fit in best.items() if size == 0 or fit.loss < least[size - 1])
        return {size: self.fit(best[size].terms, best[size].params) for size in improving}

    def _swept(
        self, fit: SubsetFit, covariance: Floats, place: int, loss: float
    ) -> tuple[SubsetFit, Floats]:
        """Least squares without one term, from the fit with it."""
        span = self._spans(fit.terms)[place]
        columns = self._columns(fit.terms)
        params = fit.params.copy()
        slopes = np.linalg.solve(covariance[span, span], covariance[span])
        params[columns] -= params[columns[span]] @ slopes
        params[columns[span]] = 0.0
        rest = np.r_[: span.start, span.stop : len(columns)]
        smaller = (covariance - covariance[:, span] @ slopes)[rest[:, None], rest]
        return SubsetFit(fit.terms[:place] + fit.terms[place + 1 :], params, loss, ""), smaller


def _score_test(information: Floats, score: Floats, n: float) -> float:
    """−∞ for a term that the model already spans."""
    if len(score) == 1:
        return score[0] ** 2 / information[0, 0] if information[0, 0] > 1e-9 * n else -np.inf
    if np.linalg.eigvalsh(information)[0] <= 1e-9 * n:
        return -np.inf
    return float(score @ np.linalg.solve(information, score))
