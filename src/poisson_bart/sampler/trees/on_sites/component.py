"""Trees on sites in one chain."""

import numpy as np

from poisson_bart.base import Bools, Floats
from poisson_bart.sampler.components import Block, ChainState
from poisson_bart.sampler.intensity import EVERYWHERE
from poisson_bart.sampler.jit import entry_point
from ..component import TreeSampler, TreeSet, count_leaves
from ..forest import NOWHERE, Forest
from ..sweep import SITE_RATES
from .masses import gather_members, rebuild, settle
from .tables import Sites, count_tables, own_sites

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

    def update(self, state: ChainState, block: Block) -> None:
        sites, size = self._sites, self.values.size
        exposure = state.exposure(self.partition, self) * state.product(EVERYWHERE)
        np.maximum(exposure.ravel(), LEAST_BASE, out=sites.base[:size])
        _multiply_out(sites, self.forest, True)
        super().update(state, block)
        _multiply_out(sites, self.forest, False)
        self.values = (sites.rate[:size] / sites.base[:size]).reshape(self.values.shape)

    def recount(self, state: ChainState) -> None:
        assert state.counts is not None
        vars(self._sites).update(count_tables(state.counts[self.partition].ravel()))
        count_leaves(self._sites, self.forest)

    def choose_step(self, partition: int) -> tuple[int, Bools] | None:
        if partition != self.partition or not len(nodes := self.nodes):
            return None
        _gather_members(self._sites, self.forest, node := self.state.random.choice(nodes))
        inside = np.unpackbits(self._sites.members.view(np.uint8), bitorder="little")
        return node, inside[: self.values.size].view(np.bool_).reshape(self.values.shape)

    def scale_step(self, inside: Bools, gain: float) -> None:
        self.values[inside] *= gain


@entry_point
def _multiply_out(sites: Sites, forest: Forest, afresh: bool) -> None:
    if afresh:
        rebuild(sites, forest, NOWHERE)
    else:
        settle(sites)


@entry_point
def _gather_members(sites: Sites, forest: Forest, node: int) -> None:
    gather_members(sites, forest, node)
