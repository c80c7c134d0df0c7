"""What aggregated counts say about a field: their Fisher information, for its mass matrix."""

import math

import numpy as np

from poisson_bart.base import Floats, sums_by
from ..jit import entry_point, read, write
from .state import Field
from .vectors import clear, vectors
from .walks import ascend, from_units

PROBES = 48


class RowInformation:
    """It follows the dispersion, which stands still while the field moves."""

    def __init__(self, field: Field) -> None:
        self._field, own = field, field.aggregates
        self._kinds = np.repeat(np.arange(len(own.total)), np.diff(own.first_row))
        self._means, self._sizes = own.counts[: len(self._kinds)] + 0.1, own.sizes.copy()
        field.factor[:] = 1.0
        self._spread(1.0)

    def _of_rows(self, sizes: Floats) -> Floats:
        return self._means / (1 + self._means / sizes) if sizes[0] else self._means

    def follow_dispersion(self) -> None:
        field, own = self._field, self._field.aggregates
        if own.sizes[0] or self._sizes[0]:
            ratio = self._of_rows(own.sizes).sum() / self._of_rows(self._sizes).sum()
            for one in (
                field.information,
                field.dense.information,
                field.dense.within,
                field.expected,
                own.information,
            ):
                one *= ratio
            self._sizes[:] = own.sizes

    def add(self, share: float) -> None:
        """Give the present field this share in the running means."""
        field = self._field
        means = field.aggregates.means[: len(self._kinds)]
        self._means += (
            means * (field.events / field.integral)[self._kinds] + 1e-9 - self._means
        ) * share
        self._spread(share)

    def _spread(self, share: float) -> None:
        """`expected` becomes each unit's share of the rows' information."""
        field, own = self._field, self._field.aggregates
        lower, upper, footprints = own.lower, own.upper, len(own.by_footprint)
        by_entry = lower.value * field.flat_factor[lower.column]
        sums = np.maximum(sums_by(lower.row, by_entry, footprints), 1e-200)
        by_piece = upper.value * sums[upper.column]
        means = np.maximum(sums_by(upper.row, by_piece), 1e-200)
        own.mean_lower.value += (by_entry / sums[lower.row] - own.mean_lower.value) * share
        own.mean_upper.value += (by_piece / means[upper.row] - own.mean_upper.value) * share
        own.information[:] = self._of_rows(self._sizes)
        shared = sums_by(
            upper.column, own.mean_upper.value * own.information[upper.row], footprints
        )
        by_entry = own.mean_lower.value * shared[lower.row]
        field.expected.reshape(-1)[:] = sums_by(lower.column, by_entry, field.expected.size)


@entry_point
def discount_within_rows(field: Field) -> None:
    """A coefficient much finer than the rows is held far less than its events would hold it.

    Random pulls on the rows show by how much (Hutchinson's estimate of a diagonal). Together such
    coefficients are held in full, so the mass matrix takes the geometric mean of the two.
    """
    terms, squares = field.momentum, field.direction
    clear(squares)
    for _ in range(PROBES):
        draw_gradient(field)
        from_units(field, field.usual_response)
        ascend(field, field.nothing, terms, False)
        for layer in range(len(terms)):
            for first in vectors(terms[layer]):
                own = read(terms[layer], first) * field.unit
                write(squares[layer], first, read(squares[layer], first) + own * own / PROBES)
    for layer in range(len(terms)):
        whole = field.information[layer]
        for place in range(field.constant):
            within = max(min(squares[layer, place], whole[place]), 0.0)
            whole[place] = math.sqrt(max(float(whole[place]), 0.0) * within)


def draw_gradient(field: Field) -> None:
    """Fill `change` with noise whose covariance is the Fisher information."""
    own, units = field.aggregates, field.change.shape[1]
    for row in range(len(own.information)):
        own.by_row[row] = math.sqrt(own.information[row]) * field.random.standard_normal()
    if len(own.information):
        own.spread()
    for kind in range(len(field.change)):
        change, expected = field.change[kind], field.expected[kind]
        for unit in range(units):
            if len(own.information):
                change[unit] = own.by_unit[kind * units + unit]
            elif expected[unit] > 0:
                change[unit] = math.sqrt(expected[unit]) * field.random.standard_normal()
            else:
                change[unit] = 0.0
