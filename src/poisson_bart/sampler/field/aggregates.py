"""Counts that belong to whole areas or periods, as a field's likelihood sums over them.

A row's mean is linear in the field's factor. Where counts vary more than Poisson counts, the
model's intercept cannot be integrated out, so the expected events in the window stay fixed instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import WIDTH, Struct, inlined, load, simd
from ..jit.simd import aligned_zeros, padded
from .vectors import logarithm, zeros


@dataclass
class Sparse(Struct):
    """A matrix by its entries, in an order in which no sum waits for the one before it."""

    row: Ints
    column: Ints
    value: Floats

    def times(self, vector: Floats, product: Floats) -> None:
        for row in range(len(product)):
            product[row] = 0.0
        for entry in range(len(self.row)):
            product[self.row[entry]] += self.value[entry] * vector[self.column[entry]]

    def transposed_times(self, vector: Floats, product: Floats) -> None:
        for column in range(len(product)):
            product[column] = 0.0
        for entry in range(len(self.row)):
            product[self.column[entry]] += self.value[entry] * vector[self.row[entry]]


@dataclass
class Aggregates(Struct):
    """The rows' means are `upper` times `lower` times the factor, and then the intercept."""

    lower: Sparse  # (footprint, type and unit)
    upper: Sparse  # (row, footprint)
    first_row: Ints  # (type + 1,)
    counts: Floats  # (row,) in whole vectors
    sizes: Floats  # (row,) of the negative binomial; 0 for Poisson counts
    total: Floats  # (type,) the intercept times the integral and its prior's rate
    means: Floats  # (row,)
    # The mean over each row's events as two such matrices, and the Fisher information of its log.
    # That is empty unless the rows make up the window.
    mean_lower: Sparse
    mean_upper: Sparse
    information: Floats  # (row,)
    # Working space.
    by_footprint: Floats
    by_row: Floats
    powers: Floats
    by_unit: Floats

    @inlined
    def rows(self) -> int:
        return self.first_row[len(self.total)]

    def set_means(self, factor: Floats) -> None:
        self.lower.times(factor, self.by_footprint)
        self.upper.times(self.by_footprint, self.means)
        for row in range(len(self.means)):
            self.means[row] = max(self.means[row], 1e-200)

    def pull_back(self) -> None:
        """Take derivatives in the means, `by_row`, to those in the factor, `by_unit`."""
        self.upper.transposed_times(self.by_row, self.by_footprint)
        self.lower.transposed_times(self.by_footprint, self.by_unit)

    def apply_information(self) -> None:
        """To a change in the log intensity, `by_unit`. Only its mean over each row counts."""
        self.mean_lower.times(self.by_unit, self.by_footprint)
        self.mean_upper.times(self.by_footprint, self.by_row)
        for row in range(len(self.information)):
            self.by_row[row] *= self.information[row]
        self.spread()

    def spread(self) -> None:
        """Share `by_row` among each row's units, into `by_unit`."""
        self.mean_upper.transposed_times(self.by_row, self.by_footprint)
        self.mean_lower.transposed_times(self.by_footprint, self.by_unit)

    def log_likelihood(self, integral: Floats, rate: Floats) -> float:
        """What the rows add to the part that the integral has in a Poisson likelihood."""
        summed = _logs(self.counts, self.means)
        if self.sizes[0]:
            for kind in range(len(self.total)):
                intercept = self.total[kind] / (integral[kind] + rate[kind])
                for row in range(self.first_row[kind], self.first_row[kind + 1]):
                    mean, size = intercept * self.means[row], self.sizes[row]
                    self.by_row[row], self.powers[row] = 1.0 + mean / size, self.counts[row] + size
                    summed += mean
            summed -= _logs(self.powers, self.by_row)
        return summed

    def differentiate(self, kind: int, mass: float) -> float:
        """Fill a type's `by_row`. Returns what it adds to the derivative in the log intercept."""
        intercept, summed = self.total[kind] / mass, 0.0
        for row in range(self.first_row[kind], self.first_row[kind + 1]):
            mean, count, size = self.means[row], self.counts[row], self.sizes[row]
            relief = (intercept * mean - count) / (intercept * mean + size) if size else 0.0
            self.by_row[row] = count / mean + intercept * relief
            summed += intercept * relief * mean
        return summed

    def differentiate_whole(self, kind: int, shape: float, rate: float) -> None:
        """With the integral's part too, whose rounding would else swamp that of large rows."""
        rows, mass = range(self.first_row[kind], self.first_row[kind + 1]), rate
        for row in rows:
            mass += self.means[row]
        intercept = (shape + self.differentiate(kind, mass)) / mass
        for row in rows:
            self.by_row[row] -= intercept


def _logs(weights: Floats, values: Floats) -> float:
    sums = simd.repeat(0.0)
    for first in range(0, len(values), WIDTH):
        sums = sums + load(weights, first) * logarithm(simd.greater(load(values, first), 1e-200))
    return simd.total(sums)


def in_turns(rows: Ints) -> Ints:
    """An order of entries whose rows rise, in which eight stretches of them take turns."""
    return np.argsort(np.arange(len(rows)) % -(-max(len(rows), 1) // 8), kind="stable")


def no_aggregates(types: int) -> Aggregates:
    nothing = np.empty(0, int), np.empty(0, int)
    return new_aggregates([nothing] * 2, np.empty(0), np.zeros(types + 1, int), 0, False)


def new_aggregates(
    entries: Sequence[tuple[Ints, Ints]],
    counts: Floats,
    first_row: Ints,
    units: int,
    are_whole: bool,
) -> Aggregates:
    """From the rows and columns of the lower and the upper matrix's entries."""
    lower, upper = (
        Sparse(row.astype(np.uint32), column.astype(np.uint32), np.zeros(len(row)))
        for row, column in entries
    )
    padded_counts, means, by_row, powers = aligned_zeros(4, padded(len(counts) + 1))
    padded_counts[: len(counts)] = counts
    return Aggregates(
        lower=lower,
        upper=upper,
        first_row=first_row,
        counts=padded_counts,
        sizes=np.zeros(max(len(counts), 1)),
        total=np.zeros(len(first_row) - 1),
        means=means,
        mean_lower=replace(lower, value=lower.value.copy()),
        mean_upper=replace(upper, value=upper.value.copy()),
        information=np.zeros(len(counts) * are_whole),
        by_footprint=np.zeros(max(lower.row.max(initial=0), upper.column.max(initial=0)) + 1),
        by_row=by_row,
        powers=powers,
        by_unit=zeros(units),
    )
