"""Extra variation in counts: a Gamma factor with mean 1 on each row, so negative binomial counts.

Its variance is inversely proportional to the row's exposure, as that of a mean of small parts is.
So large rows weigh more than small ones, and the expected events add up to those recorded.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from poisson_bart.base import CheckedArchive, Floats, Ints, require
from .components import Block, ChainState, Component
from .intensity import EVERYWHERE, Layout
from .intercept import InterceptDraws
from .likelihoods.aggregated import Aggregated, log_rising
from .metropolis import walk_logs

# The factor's standard deviation has a Gamma prior, cut off where no count could tell it from 0.
SD_SHAPE, SD_RATE, LEAST_SD = 0.5, 2.0, 1e-5
FIRST_SD, TRIES = 0.05, 4
# Large counts would lock the field into its first roughness. So a floor under the standard
# deviation falls between these two, over this share of the sweeps that adapt (annealing).
FIRST_FLOOR, LAST_FLOOR, ANNEALING = 0.2, 0.005, 0.3


@dataclass(frozen=True, eq=False)
class DispersionDraws(InterceptDraws):
    """Each type's standard deviation in a row of average exposure. It is no part of the rate."""

    name = array = "dispersion"

    @classmethod
    def load(cls, header: Mapping[str, Any], archive: CheckedArchive, layout: Layout) -> Self:
        loaded = super().load(header, archive, layout)
        require(loaded.drawn > 1e-100, loaded.drawn < 1e100)
        return loaded

    def values(self, partition: int, keys: Ints, kind: int) -> None:
        return None

    def parameters(self, names: Sequence[str]) -> dict[str, Floats]:
        several = len(self.drawn) > 1
        return {"extra_sd" + f"[{kind}]" * several: own for kind, own in enumerate(self.drawn)}


def feels_annealing(likelihood: Aggregated) -> bool:
    """Whether the first floor at least doubles the variance of the average event's row."""
    counts = likelihood.row_counts
    return likelihood.are_whole and bool(FIRST_FLOOR**2 * np.square(counts).sum() > counts.sum())


def annealed_sd(block: Block, least: float = LAST_FLOOR) -> float:
    """The floor in this block; 0 once the annealing is over."""
    last = ANNEALING * block.adapting
    if block.sweeps[-1] >= last:
        return 0.0
    return float(FIRST_FLOOR * (least / FIRST_FLOOR) ** (block.sweeps[-1] / last))


class DispersionSampler(Component):
    """Random-walk steps of each type's log standard deviation, with the factors integrated out."""

    draws, partition = DispersionDraws, EVERYWHERE

    def __init__(self, likelihood: Aggregated, scales: Floats, state: ChainState) -> None:
        self.likelihood, self._scales = likelihood, scales
        self._sd = FIRST_SD * np.exp(state.random.standard_normal(len(likelihood.totals)))
        state.sizes = scales * self._sd[likelihood.row_kinds] ** -2
        rows = np.column_stack([likelihood.row_kinds, likelihood.row_counts, scales])
        self._distinct, self._times = np.unique(rows[rows[:, 1] > 0], axis=0, return_counts=True)

    def update(self, state: ChainState, block: Block) -> None:
        own, random, (kinds, counts, scales) = self.likelihood, state.random, self._distinct.T
        means = own.row_means(state) * state.product(EVERYWHERE)[own.row_kinds, 0]
        kinds, floor = kinds.astype(int), max(annealed_sd(block), LEAST_SD)

        def log_density(sd: Floats) -> Floats:
            sizes = self._scales * (sd**-2)[own.row_kinds]
            summed = own.by_type(means + own.log_dispersed(means, sizes))
            of_counts = self._times * log_rising(counts, scales * (sd**-2)[kinds])
            summed += np.bincount(kinds, of_counts, len(sd))
            return np.where(sd >= floor, summed + SD_SHAPE * np.log(sd) - SD_RATE * sd, -np.inf)

        # It is free near 0, and else held by the number of rows.
        narrow = 1.7 / np.sqrt(np.maximum(np.diff(own.first_row), 1))
        shares = (np.arange(TRIES)[:, None] + random.random()) / TRIES
        widths = narrow * (3 / narrow) ** shares
        self._sd = walk_logs(log_density, np.maximum(self._sd, floor), widths, random)
        state.sizes = self._scales * self._sd[own.row_kinds] ** -2

    def keep(self, state: ChainState, block: Block) -> Floats:
        return np.tile(self._sd, (len(block.kept), 1))
