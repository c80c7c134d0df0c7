"""Places that repeat: the rate of distinct places, times the mean number of events at one."""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints
from .components import Block, ChainState, Component
from .intensity import EVERYWHERE
from .intercept import InterceptDraws


@dataclass(frozen=True, eq=False)
class MarkDraws(InterceptDraws):
    name = array = "marks"


class MarkSampler(Component):
    """Rubin's Bayesian bootstrap of each type's mean. The other components never see it."""

    draws, partition = MarkDraws, EVERYWHERE

    def __init__(self, sizes: list[Ints], state: ChainState) -> None:
        self._seen = [np.unique(own if len(own) else [1], return_counts=True) for own in sizes]

    def update(self, state: ChainState, block: Block) -> None:
        """Its posterior is known, so each kept draw has one of its own."""
        # A generator of its own, or the chain would depend on which draws are kept.
        self._seed = state.random.integers(2**63)

    def keep(self, state: ChainState, block: Block) -> Floats:
        random = np.random.default_rng(self._seed)
        means = [random.dirichlet(times, len(block.kept)) @ size for size, times in self._seen]
        return np.transpose(means)
