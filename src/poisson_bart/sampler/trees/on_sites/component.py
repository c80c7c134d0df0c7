"""Trees on sites in one chain."""

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.sampler.components import Block, ChainState
from poisson_bart.sampler.intensity import EVERYWHERE
from poisson_bart.sampler.jit import entry_point
from ..component import TreeSampler, TreeSet, count_leaves
from ..forest import NOWHERE, Forest
from ..sweep import SITE_RATES
from .masses import rebuild
from .tables import WORD, Sites, own_sites, set_counts

# No site's expected count is quite zero, so that the trees' value there can be read off.
LEAST_BASE = 1e-120


class TreesOnSites(TreeSampler):
    """Each type has a copy of the partition's sites, one after another."""

    fast_rates = SITE_RATES

    def __init__(self, own: TreeSet, sites: Sites, counts: Floats, state: ChainState) -> None:
        self._sites, self.values = own_sites(sites), np.ones(counts.shape)
        super().__init__(own, state)

    def _tables(self, forest: Forest) -> tuple[Sites, Sites]:
        return self._sites, self._sites

    def _expose(self, state: ChainState) -> None:
        sites, size = self._sites, self.values.size
        exposure = state.exposure(self.partition, self) * state.product(EVERYWHERE)
        np.maximum(exposure.ravel(), LEAST_BASE, out=sites.base[:size])
        _multiply_out(sites, self.forest)

    def update(self, state: ChainState, block: Block) -> None:
        super().update(state, block)
        _read_product(self._sites, self.values.reshape(-1))

    def recount(self, state: ChainState) -> None:
        assert state.counts is not None
        set_counts(self._sites, state.counts[self.partition].ravel())
        count_leaves(self._sites, self.forest)

    def scale(self, factors: Floats) -> None:
        self.values = self.values * factors


@entry_point
def _multiply_out(sites: Sites, forest: Forest) -> None:
    rebuild(sites, forest, NOWHERE)


@entry_point
def _read_product(sites: Sites, values: Floats) -> None:
    for first in range(0, len(values), WORD):
        factor = sites.word_factor[first // WORD] * sites.constant
        for site in range(first, min(first + WORD, len(values))):
            values[site] = sites.rate[site] * factor / sites.base[site]
