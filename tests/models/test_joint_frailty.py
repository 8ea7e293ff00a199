import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from bar_sim import RecurrentEvents
from tests.helpers import check_derivatives, simulate
from tests.models.builders import joint_model


def somewhere(model, a, b):
    params = (
        model.start + np.random.default_rng(1).normal(0, 0.2, len(model.start)) * model.estimable
    )
    params[-2:] = a, b
    return params


def brute_force(model, params):
    """The paper's formula in (γ, φ), summed over a fine grid of u."""
    history, (a, b) = model.history, params[-2:]
    u, du = np.linspace(-40 * a, 12 * a, 20_001, retstep=True)
    density = (
        stats.loggamma(1 / a**2, np.log(a**2)) if model.frailty.log_gamma else stats.norm(0, a)
    )
    log_density, total = density.logpdf(u), 0.0
    for i, recurrences in enumerate(np.split(history.times, np.cumsum(history.counts)[:-1])):
        end, integrand = history.follow_up[i], log_density.copy()
        for m, times, effect in (
            (0, recurrences, u),
            (1, [end] * int(history.event[i]), b / a * u),
        ):
            rates = np.exp(params[model.rate_places[m]]) * model.estimable[model.rate_places[m]]
            edges = [0, *model.pieces[m].cuts, np.inf]
            cumulative = sum(
                r * max(0, min(end, edges[q + 1]) - edges[q]) for q, r in enumerate(rates)
            )
            eta = model.designs[m].z[i] @ params[model.coef_places[m]] + effect
            integrand += sum(np.log(rates[np.digitize(t, edges) - 1]) for t in times)
            integrand += len(times) * eta - cumulative * np.exp(eta)
        total += logsumexp(integrand) + np.log(du)
    return total


@pytest.mark.parametrize("log_gamma", [False, True])
@pytest.mark.parametrize(("a", "b"), [(0.8, 0.9), (0.7, -0.5), (0.1, 0.3), (0.003, 0.5)])
def test_likelihood_and_derivatives(log_gamma, a, b):
    model = joint_model(*simulate("joint", n=40, p=2), log_gamma, nodes=120)
    params = somewhere(model, a, b)
    assert -model.loss(params) == pytest.approx(brute_force(model, params), abs=1e-5)
    check_derivatives(model, params, tol=1e-4)


@pytest.mark.parametrize(("log_gamma", "nodes"), [(False, 16), (True, 40)])
def test_default_nodes_suffice_even_with_500_events_in_one_subject(log_gamma, nodes):
    x, y = simulate("joint", n=40, p=2)
    times = np.append(np.linspace(0.001, 1, 500) * y.follow_up[0], y.times[y.counts[0] :])
    busy = RecurrentEvents(times, np.append(500, y.counts[1:]), y.follow_up, y.event, y.subjects)
    model = joint_model(x, busy, log_gamma, nodes)
    params = somewhere(model, 1.0, 0.8)
    assert -model.loss(params) == pytest.approx(brute_force(model, params), abs=5e-3)


def test_published_knots_have_their_own_derivatives():
    model = joint_model(*simulate("joint", n=40, p=2), knots="published")
    check_derivatives(model, somewhere(model, 0.8, 0.5), tol=1e-4)
