"""Numbers and sums as a reader of an equation needs them."""

import numpy as np
from scipy.linalg import eigh

from bar_sim._util.numeric import Floats


def number(value: float, digits: int = 9) -> str:
    return f"{value:z.{digits}g}".replace("-", "−")


def numbers(values: Floats, digits: int) -> str:
    return ", ".join(number(value, digits) for value in values)


def less(text: str, value: float) -> str:
    return f"{text} {'+' if value < 0 else '−'} {number(abs(value))}"


def few_nodes(multipliers: Floats | None, chances: Floats | None) -> tuple[Floats, Floats]:
    """Gauss's rule for a frailty, with as few nodes as give every survival to 0.0001."""
    if multipliers is None or chances is None or np.ptp(multipliers) < 1e-9:
        return np.ones(1), np.ones(1)
    logs, root = np.log(multipliers.clip(1e-30)), np.sqrt(chances)
    hazards, basis = np.geomspace(1e-3, 1e3, 25)[:, None], root[:, None]
    exact = np.exp(-hazards * multipliers) @ chances
    for _ in range(len(np.unique(logs)) - 1):
        basis = np.linalg.qr(np.column_stack([basis, logs * basis[:, -1]]))[0]
        nodes, vectors = eigh(basis.T * logs @ basis)
        if np.abs(np.exp(-hazards * np.exp(nodes)) @ vectors[0] ** 2 - exact).max() < 1e-4:
            break
    matters = vectors[0] ** 2 > 1e-7
    return np.exp(nodes[matters]), vectors[0, matters] ** 2
