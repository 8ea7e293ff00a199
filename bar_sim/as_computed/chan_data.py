"""The data sets that Chan et al. simulated, drawn again from their seed."""

from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.as_computed.r_stream import RStream
from bar_sim.data import RecurrentEvents
from bar_sim.errors import InputError
from bar_sim.scenarios import JointScenario, Sample
from bar_sim.scenarios.ar1 import correlation
from bar_sim.scenarios.joint import RECURRENT_RATE, TERMINAL_RATE, cumulative_baseline, time_at

SEED = 2023


class AuthorsData(JointScenario):
    """Replication k is the authors' k-th data set, with their k-th starting values.

    That holds at n = 300 and 500 in their scenarios 1 and 2. The study's seed has no effect.
    """

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        if self.groups is not None or self.frailty != "normal":
            raise InputError("the authors' data sets are known only for their scenarios 1 and 2")
        self._data, self._starts_stream = RStream(SEED), RStream(SEED)
        self._samples: list[Sample] = []

    def _numbered_sample(self, number: int) -> Sample:
        """All come from one stream, so those before it are drawn first."""
        while len(self._samples) < number:
            self._samples.append(self._next_sample())
        return self._samples[number - 1]

    def _next_sample(self) -> Sample:
        redraws, (x, y) = 0, self._next_data()
        while y.counts.max() > self.max_events:
            if (redraws := redraws + 1) > 1000:
                raise InputError(f"max_events={self.max_events} is too low")
            x, y = self._next_data()
        coef, nuisance = np.append(self.recurrent, self.terminal), self._nuisance
        return Sample(x, y, coef, None, nuisance, extras=self._next_starts(coef), redraws=redraws)

    def _next_data(self) -> tuple[Floats, RecurrentEvents]:
        n, stream, x = self.n, self._data, self._next_covariates()
        censoring, frailty = self.censor_by * stream.uniforms(n), self.phi * stream.normals(n)
        hazard = -np.log(stream.uniforms(n)) / np.exp(x @ self.terminal + self.gamma * frailty)
        death = time_at(hazard, TERMINAL_RATE)
        follow_up, risk = np.minimum(death, censoring), np.exp(x @ self.recurrent + frailty)
        totals = risk * cumulative_baseline(follow_up, RECURRENT_RATE)
        reached = [self._next_recurrences(total) for total in totals]
        counts = np.array(list(map(len, reached)))
        times = time_at(np.concatenate(reached) / np.repeat(risk, counts), RECURRENT_RATE)
        return x, RecurrentEvents(times, counts, follow_up, death <= censoring, np.arange(n) + 1)

    def _next_recurrences(self, total: float) -> Floats:
        """One subject's cumulative hazards at the recurrences, until one is past `total`."""
        window = 16
        while (reached := np.cumsum(-np.log(self._data.peek(window))))[-1] <= total:
            window *= 4
        count = int(np.searchsorted(reached, total, "right"))
        self._data.uniforms(count + 1)
        return reached[:count]

    def _next_covariates(self) -> Floats:
        n_binary = self.d // 2
        values, vectors = np.linalg.eigh(correlation(self.d - n_binary, self.rho))
        root = vectors * np.sqrt(values) @ vectors.T
        normal = self._data.normals(self.n * len(root)).reshape(self.n, -1) @ root
        # The first binary covariate changes fastest, and 1 comes before 0.
        patterns = 1.0 - (np.arange(2**n_binary)[:, None] >> np.arange(n_binary)) % 2
        chances = np.where(np.diff(patterns) == 0, 1 + self.rho, 1 - self.rho).prod(axis=1)
        return np.hstack([normal, patterns[self._data.categories(self.n, chances)]])

    def _next_starts(self, coef: Floats) -> dict[str, dict[str, Any]]:
        """The seed is set again for each kind of start, so all have the same normals."""
        noise = self._starts_stream.normals(len(coef) + 12)
        of_coef, of_h, of_r, (of_gamma, of_phi) = np.split(noise, len(coef) + np.array([0, 5, 10]))

        def near_truth(sd: float) -> dict[str, Any]:
            return {
                "coef": coef + sd * of_coef,
                "r": RECURRENT_RATE + sd * of_r,
                "h": TERMINAL_RATE + sd * of_h,
                "gamma": self.gamma + sd * of_gamma,
                "phi": abs(self.phi + sd * of_phi),
            }

        return self._named_starts(near_truth)
