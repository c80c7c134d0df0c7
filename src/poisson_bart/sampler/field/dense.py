"""What the events say about a few coefficients, as a full matrix.

The coarsest splines and the covariates' curves overlap widely and rest on many events, so moves
that treat them one by one are slow. Matrices here have rows of whole vectors.
"""

import math
from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import WIDTH, Struct, inlined, load, simd, store
from ..jit.simd import aligned_zeros, padded

# Of each coefficient's information: enough to outweigh the rounding of single precision.
RIDGE = 1e-5


@dataclass
class Dense(Struct):
    """With the prior's scales S, the precision of its white coefficients is about 1 + S H S."""

    layer: Ints  # (member,)
    place: Ints  # (member,) among the layer's coefficients
    group: Floats  # (row,) the layer, or -1 for a curve
    information: Floats  # (row, row) H
    within: Floats  # H, but among the curves what is left of it once a field has mimicked them
    root: Floats  # H is this one's transpose times itself
    mass: Floats  # the Cholesky factor of the mass matrix
    upper: Floats  # and that of 1 + S H S
    data: Floats  # (row,) surrogate data: H times the coefficients, with variance H
    residual: Floats  # the coefficients given those, made standard normal
    momentum: Floats
    scale: Floats
    work: Floats  # (3, row)

    def take(self, source: Floats, target: Floats) -> None:
        for member in range(len(self.place)):
            target[member] = source[self.layer[member], self.place[member]]
        for spare in range(len(self.place), len(target)):
            target[spare] = 0.0

    def put(self, source: Floats, target: Floats) -> None:
        for member in range(len(self.place)):
            target[self.layer[member], self.place[member]] = source[member]

    def _factorise(self, scales: Floats) -> None:
        scale = self.scale
        self.take(scales, scale)
        for row in range(len(scale)):
            entries, known, own = self.upper[row], self.information[row], scale[row]
            for first in from_diagonal(row, entries):
                store(entries, first, load(known, first) * load(scale, first) * own)
        cholesky_plus_one(self.upper)

    def _weigh_data(self) -> float:
        """The log density of `data` under these scales. It leaves U'^-1 S data in `work[1]`."""
        work, summed = self.work, 0.0
        for row in range(len(self.scale)):
            work[0, row] = self.scale[row] * self.data[row]
            summed -= math.log(self.upper[row, row])
        solve_lower(self.upper, work[0], work[1])
        return summed + 0.5 * dot(work[1], work[1], 0)

    def draw_surrogate_data(
        self, scales: Floats, white: Floats, random: np.random.Generator
    ) -> float:
        """Draw `data` and fill `residual`, as Murray and Adams (2010) do; returns its weight."""
        self._factorise(scales)
        own, scaled, data, rows = self.work[2], self.work[0], self.data, len(self.data)
        self.take(white, own)
        for row in range(rows):
            scaled[row], data[row] = self.scale[row] * own[row], 0.0
        for row in range(rows):
            entries = self.root[row]
            noisy = dot(entries, scaled, row) + random.standard_normal()
            for first in from_diagonal(row, entries):
                store(data, first, load(data, first) + load(entries, first) * noisy)
        log_density = self._weigh_data()
        for row in range(rows):
            self.residual[row] = dot(self.upper[row], own, row) - self.work[1, row]
        return log_density

    def follow_surrogate_data(self, scales: Floats, white: Floats) -> float:
        """Set the coefficients that keep `residual` under new scales; returns the data's weight."""
        self._factorise(scales)
        log_density, work = self._weigh_data(), self.work
        for row in range(len(self.data)):
            work[1, row] += self.residual[row]
        solve_upper(self.upper, work[1], work[0])
        self.put(work[0], white)
        return log_density

    def set_information(self, sizes: Floats) -> None:
        """Make `information` positive definite, and fill `root`. `sizes` bound its diagonal."""
        for row in range(len(sizes)):
            sizes[row] = math.sqrt(RIDGE * (abs(sizes[row]) + 1e-3))
        for row in range(len(sizes)):
            for column in range(len(sizes)):
                both = self.information[row, column] + self.information[column, row]
                self.root[row, column] = both / (2 * sizes[row] * sizes[column]) * (column >= row)
        cholesky_plus_one(self.root)
        for row in range(len(sizes)):
            for column in range(len(sizes)):
                self.root[row, column] *= sizes[column]
                self.information[row, column] = 0.0
        for above in range(len(sizes)):
            entries = self.root[above]
            for row in range(above, len(sizes)):
                target = self.information[row]
                for first in from_diagonal(above, entries):
                    store(target, first, load(target, first) + load(entries, first) * entries[row])


def new_dense(layer: Ints, place: Ints, group: Ints) -> Dense:
    rows = padded(len(place))
    information, within, root, mass, upper = aligned_zeros(5, rows, rows)
    data, residual, momentum, scale, groups = aligned_zeros(5, rows)
    groups[: len(group)] = group
    vectors = data, residual, momentum, scale, aligned_zeros(3, rows)
    return Dense(layer, place, groups, information, within, root, mass, upper, *vectors)


@inlined
def from_diagonal(row: int, entries: Floats) -> range:
    return range(row - row % WIDTH, len(entries), WIDTH)


@inlined
def dot(entries: Floats, vector: Floats, row: int) -> float:
    """With that row of an upper triangle."""
    sums = simd.repeat(0.0)
    for first in from_diagonal(row, entries):
        sums = sums + load(entries, first) * load(vector, first)
    return simd.total(sums)


def cholesky_plus_one(upper: Floats) -> None:
    """Replace an upper triangle A by U, where U'U = 1 + A. Four rows share each pass."""
    for top in range(0, len(upper), 4):
        one, two, three, four = upper[top], upper[top + 1], upper[top + 2], upper[top + 3]
        for first in from_diagonal(top, one):
            a, b, c, d = load(one, first), load(two, first), load(three, first), load(four, first)
            for above in range(top):
                done = upper[above]
                lanes = load(done, first)
                a, b = a - lanes * done[top], b - lanes * done[top + 1]
                c, d = c - lanes * done[top + 2], d - lanes * done[top + 3]
            store(one, first, a)
            store(two, first, b)
            store(three, first, c)
            store(four, first, d)
        for row in range(top, top + 4):
            own = upper[row]
            pivot = math.sqrt(max(1.0 + own[row], 1.0))
            for first in from_diagonal(row, own):
                lines, scaled = simd.count_from(first), load(own, first) * (1 / pivot)
                store(
                    own, first, simd.where(row < lines, scaled, simd.where(lines < row, 0, pivot))
                )
            for below in range(row + 1, top + 4):
                entries, share = upper[below], own[below]
                for first in from_diagonal(row, own):
                    store(entries, first, load(entries, first) - load(own, first) * share)


def solve_lower(upper: Floats, vector: Floats, solved: Floats) -> None:
    """By the transpose of `upper`. It spoils `vector`."""
    for row in range(len(upper)):
        entries = upper[row]
        found = solved[row] = vector[row] * (1 / entries[row])
        for first in from_diagonal(row, entries):
            store(vector, first, load(vector, first) - load(entries, first) * found)


def solve_upper(upper: Floats, vector: Floats, solved: Floats) -> None:
    for top in range(len(upper) - WIDTH, -1, -WIDTH):
        for row in range(top, top + WIDTH):
            solved[row] = vector[row] - dot(upper[row], solved, top + WIDTH)
        for row in range(top + WIDTH - 1, top - 1, -1):
            entries, rest = upper[row], solved[row]
            for column in range(top + WIDTH - 1, row, -1):
                rest -= entries[column] * solved[column]
            solved[row] = rest * (1 / entries[row])
