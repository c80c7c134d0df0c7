"""A field in one chain whose likelihood sums over aggregated counts."""

import numpy as np

from poisson_bart.base import Bools, Floats, sums_by
from ..components import Block, ChainState
from ..likelihoods.aggregated import Aggregated
from .aggregates import new_aggregates
from .component import FieldSampler
from .hmc.adaptation import adapt_mass_matrix
from .row_information import RowInformation

# Microseconds in a pass, for an entry of the matrices and for a row.
ENTRY_WORK, ROW_WORK = 0.002, 0.004
LARGE_COUNT = 200


class FieldOnAggregates(FieldSampler):
    def _attach(self, likelihood: Aggregated) -> None:
        self._likelihood, field, sums = likelihood, self.field, likelihood.sums
        self._shares, footprint = sums.links[self.partition]
        nodes, entries = field.factor.shape[1], self._shares.tocoo()
        kind, site = np.divmod(entries.col, len(self._leaves))
        flat = entries.row.astype(np.int64) * field.factor.size + kind * nodes + self._leaves[site]
        pairs, self._pair = np.unique(flat, return_inverse=True)
        matrices = np.divmod(pairs, field.factor.size), (sums.box, footprint)
        rows = likelihood.row_counts, likelihood.first_row
        field.aggregates = new_aggregates(matrices, *rows, field.factor.size, likelihood.are_whole)
        field.gamma_shape += likelihood.net_totals - field.events
        field.events[:] = likelihood.net_totals
        # Large counts lock in the first roughness, and only rows that make up the window anneal.
        large = likelihood.row_counts[likelihood.row_counts > LARGE_COUNT].sum()
        self._starts_smooth = not likelihood.are_whole and 2 * large > likelihood.totals.sum()

    @property
    def work(self) -> float:
        own = self.field.aggregates
        each = ENTRY_WORK * (len(own.lower.row) + len(own.upper.row)) + ROW_WORK * len(own.means)
        return super().work + each * self.field.passes

    def update(self, state: ChainState, block: Block) -> None:
        super().update(state, block)
        field = self.field
        state.intercept.values = (field.aggregates.total / (field.integral + field.gamma_rate))[
            :, None
        ]

    def recount(self, state: ChainState) -> None:
        """It sees the counts as they were recorded."""

    def _by_pair(self, state: ChainState, chosen: Bools | float) -> Floats:
        others = np.broadcast_to(state.product(self.partition, self) * chosen, self.values.shape)
        entries = self._shares.data * others.ravel().take(self._shares.indices)
        return sums_by(self._pair, entries, len(self.field.aggregates.outer))

    def _prepare(self, state: ChainState) -> None:
        field, own = self.field, self.field.aggregates
        own.lower.value[:] = self._by_pair(state, 1.0)
        own.upper.value[:] = self._likelihood.sums.masses(state, self.partition)
        own.sizes[:] = 0 if state.sizes is None else state.sizes
        integral = (field.exposure[:, : self._nodes] * self._at_nodes()).sum(axis=1)
        own.total[:] = state.intercept.values[:, 0] * (integral + field.gamma_rate)
        if self._rows:
            self._rows.follow_dispersion()
        elif len(own.information):
            self._rows = RowInformation(field)
            adapt_mass_matrix(field)

    def _at_nodes(self) -> Floats:
        """The factor as the other components see it, which is 1 before the first update."""
        return self.field.factor[:, : self._nodes] if self._updates else np.ones(1)

    def _split(self, state: ChainState, inside: Bools) -> float:
        own, counts = self.field.aggregates, state.counts or self._likelihood.rough_counts
        own.outer[:], own.inner[:] = self._by_pair(state, ~inside), self._by_pair(state, inside)
        return float((counts[self.partition] - self._counts)[inside].sum())
