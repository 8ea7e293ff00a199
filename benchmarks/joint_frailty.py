"""The compiled joint frailty likelihood beside the same one in vectorised NumPy."""

from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
from timing import Line, timed

from bar_sim import JointFrailty
from bar_sim._util.numeric import Floats
from bar_sim.models.joint_frailty import JointLikelihood
from bar_sim.scenarios import JointScenario, Sample


class NumPyLikelihood(JointLikelihood):
    """The normal frailty on (subject, node) arrays, with no loop over either."""

    def _evaluate(self, params: Floats, order: int) -> tuple[float, Floats, Floats]:
        (counts, died), (a, b), hazards, jacobians = self._counts, params[-2:], [], []
        for m in range(2):
            parts = self._exposure[m] * np.exp(params[self.rate_places[m]])
            baseline, z = parts.sum(axis=1), self.designs[m].z
            hazards.append(baseline * np.exp(z @ params[self.coef_places[m]]))
            jacobians.append(np.hstack([z, parts / baseline[:, None]]))
        drift, mode = counts * a + died * b, np.zeros(self.n)
        for _ in range(50):
            first, second = hazards[0] * np.exp(a * mode), hazards[1] * np.exp(b * mode)
            curvature = a * a * first + b * b * second + 1
            step = np.clip((drift - a * first - b * second - mode) / curvature, -1.5, 1.5)
            mode += step
            if np.abs(step).max() < 1e-6:
                break
        nodes, log_weights = self.frailty.rule
        w = mode[:, None] + nodes / np.sqrt(curvature)[:, None]
        first, second = hazards[0][:, None] * np.exp(a * w), hazards[1][:, None] * np.exp(b * w)
        height = log_weights + drift[:, None] * w - first - second - w * w / 2
        peak = height.max(axis=1)
        mass = np.exp(height - peak[:, None])
        integral = mass.sum(axis=1)
        mass /= integral[:, None]
        loglik = np.sum(peak + np.log(integral / np.sqrt(2 * np.pi * curvature)))

        score = np.stack(
            [-first, -second, w * (counts[:, None] - first), w * (died[:, None] - second)], axis=1
        )
        weighted = score * mass[:, None]
        mean = weighted.sum(axis=2)
        local = weighted @ score.transpose(0, 2, 1) - mean[:, :, None] * mean[:, None, :]
        for m in range(2):
            once = (weighted[:, m] * w).sum(axis=1)
            local[:, m, m] += mean[:, m]
            local[:, m, m + 2] += once
            local[:, m + 2, m] += once
            local[:, m + 2, m + 2] += (weighted[:, m] * w * w).sum(axis=1)

        jacobians += [np.ones((self.n, 1))] * 2
        places = [*map(np.append, self.coef_places, self.rate_places)]
        places += [[len(params) - 2], [len(params) - 1]]
        gradient, hessian = np.zeros(len(params)), np.zeros((len(params),) * 2)
        for m, (jacobian, place) in enumerate(zip(jacobians, places, strict=True)):
            gradient[place] = mean[:, m] @ jacobian
            for k in range(m + 1):
                block = (jacobian.T * local[:, m, k]) @ jacobians[k]
                hessian[np.ix_(place, places[k])], hessian[np.ix_(places[k], place)] = (
                    block,
                    block.T,
                )
        for m, rates in enumerate(self.rate_places):
            shares = jacobians[m][:, -len(rates) :]
            hessian[np.ix_(rates, rates)] += (
                np.diag(gradient[rates]) - (shares.T * mean[:, m]) @ shares
            )
        return -(loglik + self._linear @ params), -gradient - self._linear, -hessian


def _samples(n: int) -> list[Sample]:
    scenario = JointScenario(n, [1], [-1], [1, -0.5], [], d=10)
    return [scenario(np.random.default_rng(seed)) for seed in range(5)]


def _fit_all(samples: list[Sample]) -> tuple[float, Floats]:
    estimator = JointFrailty(lam=[2, 2.5, 3, 3.5, 4], xi=0, tuning="gcv", standardize=False)
    seconds, coefs = timed(lambda: [estimator.fit(sample.X, sample.y).coef_ for sample in samples])
    return seconds / len(samples), np.array(coefs)


def tuned_bar() -> Iterator[Line]:
    ours, coefs = _fit_all(_samples(300))
    with patch("bar_sim.estimators.joint_frailty.JointLikelihood", NumPyLikelihood):
        theirs, their_coefs = _fit_all(_samples(300))
    gap = np.abs(coefs - their_coefs).max()
    work = "Joint frailty BAR, n = 300, p = 20, 5 λ"
    yield Line(
        work, "NumPy likelihood", ours, theirs, 3, f"same coefficients (to {gap:.0e})", gap < 1e-5
    )
    yield Line(
        "The same at n = 3,000",
        "12 times n = 300",
        _fit_all(_samples(3000))[0],
        12 * ours,
        1,
        "scaling",
    )
