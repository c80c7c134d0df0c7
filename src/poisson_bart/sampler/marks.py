"""Places that repeat: the rate of distinct places, times the mean number of events at one."""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints
from .components import Block, ChainState, Component
from .intensity import EVERYWHERE
from .intercept import InterceptDraws

SWEEPS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class MarkDraws(InterceptDraws):
    name = array = "marks"


class MarkSampler(Component):
    """Rubin's Bayesian bootstrap of each type's mean. The other components never see it."""

    draws, partition = MarkDraws, EVERYWHERE

    def __init__(self, sizes: list[Ints], state: ChainState) -> None:
        self._seen = [np.unique(own if len(own) else [1], return_counts=True) for own in sizes]
        self._first, self._means = 0, np.empty((0, len(sizes)))

    def update(self, state: ChainState, block: Block) -> None:
        """Its posterior is known, so each sweep has a draw of its own, whether kept or not."""
        if block.sweeps[-1] > self._first + len(self._means):
            self._first, size = block.sweeps[0] - 1, max(len(block.sweeps), SWEEPS_AT_ONCE)
            means = [state.random.dirichlet(times, size) @ sizes for sizes, times in self._seen]
            self._means = np.transpose(means)

    def keep(self, state: ChainState, block: Block) -> Floats:
        return self._means[np.array(block.kept) - self._first - 1]
