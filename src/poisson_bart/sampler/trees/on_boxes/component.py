"""Trees on boxes in one chain. Their exposure is a mass for each segment of each axis."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.sampler.components import Block, ChainState
from poisson_bart.sampler.intensity import EVERYWHERE
from poisson_bart.sampler.jit import entry_point
from ..component import TreeSampler, TreeSet, count_leaves
from ..draws import KeptTrees
from ..forest import LEAF, NOWHERE, Forest
from ..sweep import FAST_RATES
from .count_tables import Counts, new_counts
from .masses import careful_mass
from .product import Product, new_product, rebuild, refresh
from .weights import Weights


class TreesOnBoxes(TreeSampler):
    """`segments` has, for each axis with a curve, the grid segment of each of the curve's sites."""

    fast_rates = FAST_RATES

    def __init__(
        self,
        own: TreeSet,
        counts: Counts,
        weights: Weights,
        segments: Sequence[Ints],
        cells_of: Callable[[Floats], Ints],
        state: ChainState,
    ) -> None:
        self._counts, self._weights, self._segments = counts, weights, segments
        self._cells_of = cells_of
        super().__init__(own, state)

    def _tables(self, forest: Forest) -> tuple[Counts, Product]:
        self._product = new_product(forest, self._weights)
        return replace(self._counts, members=self._counts.members.copy()), self._product

    def _expose(self, state: ChainState) -> None:
        if self._segments:
            masses = state.exposure(self.partition)
            masses[:1] *= state.product(EVERYWHERE)
            self.sections(masses, NOWHERE)

    def keep(self, state: ChainState, block: Block) -> KeptTrees | None:
        return super().keep(state, block) if self.forest.trees else None

    def recount(self, state: ChainState) -> None:
        assert state.events is not None
        cells = self._cells_of(state.events.points)
        self.state.counts = new_counts(cells, self.forest.grid, state.events.counts)
        count_leaves(self.state.counts, self.forest)

    def values_at(self, points: Floats) -> Floats:
        """The product of the trees that are split."""
        forest, cells, values = self.forest, self._cells_of(points), np.ones(len(points))
        for leaf in (nodes := self.nodes)[forest.dim[nodes] == LEAF]:
            inside = (forest.low[leaf] <= cells) & (cells < forest.high[leaf])
            values[inside.all(axis=1)] *= forest.value[leaf]
        return values

    def sections(self, masses: Floats, axis: int) -> Floats:
        """Put (axis, segment) masses under the trees, and sum over all axes but this one."""
        product, forest = self._product, self.forest
        product.base[:, 1 : forest.grid + 1] = masses
        whole = np.repeat([[0.0], [forest.grid]], forest.dimensions, axis=1)
        _cross_sections(product, forest, whole, axis)
        lines = slice(1, forest.grid + 1)
        return product.sections[lines] * product.profile[axis, lines] * product.constant


@entry_point
def _cross_sections(product: Product, forest: Forest, whole: Floats, axis: int) -> None:
    rebuild(product, forest, NOWHERE)
    refresh(product)
    for line in range(len(product.sections)):
        product.sections[line] = 0.0
    careful_mass(product, whole[0], whole[1], axis)
