"""A field in one chain, on the sites of a tiling."""

import math
from typing import Any

import numpy as np

from poisson_bart.base import Bools, Floats
from ..components import Block, ChainState, Component
from ..intercept import Gamma
from ..likelihoods.poisson import Poisson
from ..supports.lattice import Lattice
from ..trees.component import TreeSampler
from .draws import FieldDraws, KeptField
from .hmc.adaptation import adapt, learning_rate
from .prior import SD
from .row_information import RowInformation
from .shear import shear, split_exposure
from .start import approach_mode, initialise
from .state import empty_field, occupied_nodes
from .updates import update_field

# Microseconds for a pass over a field, and for each of its nodes.
PASS_WORK, NODE_WORK = 30.0, 0.009
# Microseconds for an update besides, for each site, and for the cube of the coarse coefficients.
UPDATE_WORK, SITE_WORK, COARSE_WORK = 200.0, 0.06, 0.00025
MANY_EVENTS = 4_000
COEFFICIENT_STEPS = 2**15 - 1


class FieldSampler(Component):
    """Each site lies in one leaf of the lattice. `prior` is that of the model's intercept."""

    draws = FieldDraws
    _rows: RowInformation | None = None
    _starts_smooth = False

    def __init__(
        self, partition: int, lattice: Lattice, likelihood: Poisson, prior: Gamma, state: ChainState
    ) -> None:
        leaves, counts = likelihood.quadrature.keys[partition][:, 0], likelihood.counts[partition]
        self.partition, self._nodes, self._leaves = partition, lattice.nodes, leaves
        self.values, self._counts, self._updates = np.ones(counts.shape), counts, 0
        self._first_counts = counts
        self.field = empty_field(lattice, self._by_node(counts), prior, state.random)
        self._sums = np.zeros((4, *self.field.exposure.shape))
        self._attach(likelihood)
        initialise(
            self.field, self._by_node(likelihood.rough_counts[partition]), self._starts_smooth
        )

    def _attach(self, likelihood: Any) -> None:
        """Before compiled code has seen the field."""

    def _by_node(self, by_site: Floats) -> Floats:
        return np.array([np.bincount(self._leaves, row, self._nodes) for row in by_site])

    @property
    def work(self) -> float:
        field = self.field
        each = UPDATE_WORK + SITE_WORK * self.values.size + COARSE_WORK * field.coarse.size**3
        return self._updates * each + field.passes * (PASS_WORK + NODE_WORK * field.values.size)

    def update(self, state: ChainState, block: Block) -> None:
        """Its own moves, and then the shear of one step of the trees."""
        field, sets = self.field, [one for one in state.components if isinstance(one, TreeSampler)]
        bare = np.empty(self.values.shape)
        bare[:] = state.exposure(self.partition, self, *sets)
        own = (one.values for one in sets if one.partition == self.partition)
        of_trees = next(own, np.ones(bare.shape))
        field.exposure[:, : self._nodes] = self._by_node(bare * of_trees)
        self._prepare(state)
        if block.adapts and not self._updates and field.events.sum() > MANY_EVENTS:
            approach_mode(field)
        update_field(field, learning_rate(block))
        self._updates += 1
        if block.adapts:
            adapt(field, self._updates, self._rows)
        for trees in sets:
            if step := trees.choose_step(self.partition):
                node, inside = step
                split_exposure(inside, self._leaves, bare, of_trees, self._sums)
                placed = self._split(state, inside)
                gain = shear(field, trees.forest, trees.state.prior, node, self._sums, placed)
                trees.scale_step(inside, gain)
        self.values = field.factor.take(self._leaves, axis=1)

    def recount(self, state: ChainState) -> None:
        assert state.counts is not None
        self._counts = state.counts[self.partition].astype(np.float64)
        self.field.counts[:, : self._nodes] = self._by_node(self._counts)
        self.field.occupied = occupied_nodes(self.field.counts)

    def _prepare(self, state: ChainState) -> None:
        """Once the field has its exposure."""

    def _split(self, state: ChainState, inside: Bools) -> float:
        """Before the shear of a step. Returns its events that were only placed there."""
        return 0.0

    def keep(self, state: ChainState, block: Block) -> KeptField:
        """The coefficients, rounded to 16 bits."""
        field, terms = self.field, self.field.terms[:, 1:]
        step = max(float(np.abs(terms).max()), 1e-30) / COEFFICIENT_STEPS
        multiples = np.rint(terms / step).astype(np.int16)
        return KeptField(multiples, step, field.hyper.copy(), field.terms[0, 0], field.divergences)

    def shrink(self, factor: float) -> None:
        """Multiply a new field's marginal standard deviation."""
        self.field.hyper[:, SD] += math.log(factor)
        self.field.set_scales()

    def log_at_events(self) -> float:
        """The sum over the events of the log of the factor."""
        # Without BLAS, whose idle threads would spin beside the chains.
        return float((self._counts * np.log(self.values)).sum())

    def weighted_logs(self) -> Floats:
        """The centred log factor at the sites with events, times the root of their number."""
        occupied = self._first_counts > 0
        logs, counts = np.log(self.values[occupied]), self._first_counts[occupied]
        return (logs - (logs * counts).sum() / max(counts.sum(), 1)) * np.sqrt(counts)
