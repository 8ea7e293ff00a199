import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bar_sim.models.design import Design
from bar_sim.models.regression import LeastSquares
from bar_sim.penalties import MIC
from bar_sim.solvers import Grid, Problem, Solver
from bar_sim.solvers.mic import local_minimum, minimise_mic
from bar_sim.solvers.neighbours import neighbours
from bar_sim.solvers.newton import fit_unpenalised
from tests.models.builders import build


def subsets(p):
    return np.array(list(itertools.product([False, True], repeat=p)))


def best_by_bic(x, y):
    (n, p), sets = x.shape, subsets(x.shape[1])
    x, y = x - x.mean(axis=0), y - y.mean()
    grams = np.where(sets[:, :, None] & sets[:, None, :], x.T @ x, np.eye(p))
    pulls = sets * (y @ x)
    explained = (np.linalg.solve(grams, pulls[..., None])[..., 0] * pulls).sum(axis=1)
    return sets[np.argmin(n * np.log(y @ y - explained) + np.log(n) * sets.sum(axis=1))]


def test_in_least_squares_the_moves_find_the_best_subset_and_a_plain_search_does_not():
    found = {"moves": 0, "plain": 0}
    for seed in range(100):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(200, 10))
        y = x[:, :3] @ [3, -2, 1] + rng.normal(0, 3, 200)
        solver, best = Solver(Problem.of(LeastSquares(Design.of(x), y, 200))), best_by_bic(x, y)
        for search in found:
            coef = solver.path(MIC(search=search), Grid(np.array([np.nan]))).params[0]
            found[search] += np.array_equal(coef != 0, best)
    assert found["moves"] >= 95 and found["plain"] < 50


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "p"), [("interval", 6), ("joint", 3)])
def test_in_a_likelihood_the_moves_end_where_an_exhaustive_search_does(name, p, seed):
    problem, penalty = Problem.of(build(name, p=p, signal=(0.8, -0.25), seed=seed)), MIC()
    minima = []
    for support in subsets(6):
        start = fit_unpenalised(problem, support).params
        start[:6] = penalty.ungated(start[:6], problem.model.n)
        minima.append(local_minimum(replace(problem, included=support), penalty, start))
    best = min(minima, key=lambda minimum: minimum.value)
    for start in (problem.initial(), Solver(problem).pilot()):
        ours = minimise_mic(problem, penalty, start)
        assert not ours.failure and ours.value == pytest.approx(best.value, abs=1e-3)
        np.testing.assert_array_equal(ours.params[:6] != 0, best.params[:6] != 0)


@given(st.integers(0, 1000), st.lists(st.booleans(), min_size=1, max_size=5))
def test_the_neighbours_are_the_fits_of_all_sets_one_move_away(seed, inside):
    rng, inside = np.random.default_rng(seed), np.array(inside)
    x, y = rng.normal(size=(20, len(inside))), rng.normal(size=20)
    rows = neighbours(x.T @ x, y @ x, inside, most=100)
    moves = [((s & ~inside).sum(), (inside & ~s).sum()) for s in subsets(len(inside))]
    assert len({tuple(row != 0) for row in rows}) == sum(max(move) == 1 for move in moves)
    for row in rows:
        np.testing.assert_allclose(row[row != 0], np.linalg.lstsq(x[:, row != 0], y)[0])


@given(st.floats(-5, 5).filter(lambda b: b == 0 or abs(b) > 1e-6), st.integers(4, 10_000))
def test_ungated_inverts_the_gate(coef, n):
    alpha = MIC().ungated(np.array([coef]), n)
    assert (alpha * MIC().gate(alpha, n)[0])[0] == pytest.approx(coef, rel=1e-9)
