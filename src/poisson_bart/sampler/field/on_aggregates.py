"""A field in one chain whose likelihood sums over aggregated counts."""

import numpy as np

from poisson_bart.base import Floats
from ..components import ChainState
from ..likelihoods.aggregated import Aggregated
from .aggregates import Aggregates, in_turns, new_aggregates
from .component import FieldSampler
from .hmc.information import estimate_information
from .row_information import RowInformation

# Microseconds in a pass, for an entry of the matrices and for a row.
ENTRY_WORK, ROW_WORK = 0.0015, 0.004
LARGE_COUNT = 200


class FieldOnAggregates(FieldSampler):
    def _aggregates(self, likelihood: Aggregated) -> Aggregates:
        self._likelihood, design, sums = likelihood, self.design, likelihood.sums
        shares, footprint = sums.links[self.partition]
        entries, self._pieces = shares.tocoo(), in_turns(sums.box)
        order = in_turns(entries.row)
        self._shares, self._sites = entries.data[order], entries.col[order].astype(np.intp)
        kind, site = np.divmod(self._sites, len(design.unit))
        lower = entries.row[order], kind * design.units + design.unit[site]
        upper = sums.box[self._pieces], footprint[self._pieces]
        # Large counts lock in the first roughness, and only rows that make up the window anneal.
        large = likelihood.row_counts[likelihood.row_counts > LARGE_COUNT].sum()
        self._starts_smooth = not likelihood.are_whole and 2 * large > likelihood.totals.sum()
        rows = likelihood.row_counts, likelihood.first_row
        return new_aggregates(
            (lower, upper), *rows, design.types * design.units, likelihood.are_whole
        )

    @property
    def work(self) -> float:
        own = self.field.aggregates
        each = ENTRY_WORK * (len(own.lower.row) + len(own.upper.row)) + ROW_WORK * len(own.means)
        return super().work + each * self.field.passes

    def _follow(self, state: ChainState) -> None:
        field = self.field
        state.intercept.values = (field.aggregates.total / (field.integral + field.gamma_rate))[
            :, None
        ]

    def recount(self, state: ChainState) -> None:
        """It sees the counts as they were recorded."""

    def _set_exposure(self, state: ChainState) -> Floats:
        others = state.product(self.partition, self)
        others = others.ravel().take(self._sites) if np.ndim(others) else others
        np.multiply(self._shares, others, out=self.field.aggregates.lower.value)
        return super()._set_exposure(state)

    def _prepare(self, state: ChainState, exposure: Floats) -> None:
        field, own = self.field, self.field.aggregates
        own.upper.value[:] = self._likelihood.sums.masses(state, self.partition).take(self._pieces)
        own.sizes[:] = 0 if state.sizes is None else state.sizes
        integral = (exposure * self.values).sum(axis=1)
        own.total[:] = state.intercept.values[:, 0] * (integral + field.gamma_rate)
        if self._rows:
            self._rows.follow_dispersion()
        elif len(own.information):
            self._rows = RowInformation(field)
            estimate_information(field)
