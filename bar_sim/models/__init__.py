"""Losses with their derivatives. A model knows its data and nothing of penalties."""

from bar_sim.models.base import Model
from bar_sim.models.design import Design
from bar_sim.models.losses import Loss

__all__ = ["Design", "Loss", "Model"]
