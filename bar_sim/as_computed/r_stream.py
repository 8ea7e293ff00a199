"""The random numbers of R's default generator, from NumPy's Mersenne Twister."""

import numpy as np
from scipy.special import ndtri

from bar_sim._util.numeric import Floats


class RStream:
    """What R draws after `set.seed(seed)`."""

    def __init__(self, seed: int) -> None:
        words = []
        for _ in range(51 + 624):
            seed = (69069 * seed + 1) % 2**32
            words.append(seed)
        self._twister, self._ahead = np.random.MT19937(), np.empty(0)
        key = np.array(words[51:], dtype=np.uint32)
        self._twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}

    def peek(self, count: int) -> Floats:
        """The next uniforms, which stay in the stream."""
        if len(self._ahead) < count:
            fresh = self._twister.random_raw(count + 2**16) / 2**32
            self._ahead = np.append(self._ahead, np.maximum(fresh, 2.0**-33))  # Never 0.
        return self._ahead[:count]

    def uniforms(self, count: int) -> Floats:
        drawn = self.peek(count)
        self._ahead = self._ahead[count:]
        return drawn

    def normals(self, count: int) -> Floats:
        """By inversion. One uniform has too few digits for the tails, so each takes two."""
        coarse, fine = self.uniforms(2 * count).reshape(-1, 2).T
        return ndtri((np.floor(2**27 * coarse) + fine) / 2**27)

    def categories(self, count: int, chances: Floats) -> list[int]:
        """Each category but the last is tried in turn, given that none before it was drawn."""
        conditional = (chances / np.cumsum(chances[::-1])[::-1])[:-1]
        low = np.where(conditional > 0.5, 0.0, 1 - conditional)
        high = np.where(conditional > 0.5, conditional, 1.0)
        drawn = []
        for _ in range(count):
            tries = self.peek(len(conditional))
            drawn.append(int(np.append((low <= tries) & (tries < high), True).argmax()))
            self.uniforms(min(drawn[-1] + 1, len(conditional)))
        return drawn
