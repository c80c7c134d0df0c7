"""What the events say about a few coefficients, as a full matrix.

The coarsest splines and the covariates' curves overlap widely and rest on many events, so moves
that treat them one by one are slow. Matrices here have rows of whole vectors.
"""

import math
from dataclasses import dataclass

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
    reduced: Floats  # each row of H, once the rows above it have made up for it
    mass: Floats  # the Cholesky factor of the mass matrix
    standard: Floats  # (row,) that factor times the white coefficients, less `offset`
    offset: Floats
    level: Floats  # how much of each coefficient the model's intercept takes up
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

    def set_information(self, sizes: Floats) -> None:
        """Make `information` positive definite. `sizes` bound its diagonal."""
        root = self.mass
        for row in range(len(sizes)):
            sizes[row] = math.sqrt(RIDGE * (abs(sizes[row]) + 1e-3))
        for row in range(len(sizes)):
            for column in range(len(sizes)):
                both = self.information[row, column] + self.information[column, row]
                root[row, column] = both / (2 * sizes[row] * sizes[column]) * (column >= row)
        cholesky_plus_one(root)
        for row in range(len(sizes)):
            for column in range(len(sizes)):
                root[row, column] *= sizes[column]
                self.information[row, column] = 0.0
        for above in range(len(sizes)):
            entries = root[above]
            for row in range(above, len(sizes)):
                target = self.information[row]
                for first in from_diagonal(above, entries):
                    store(target, first, load(target, first) + load(entries, first) * entries[row])


def new_dense(layer: Ints, place: Ints, group: Ints) -> Dense:
    rows = padded(len(place))
    information, within, reduced, mass = aligned_zeros(4, rows, rows)
    standard, offset, level, momentum, scale, groups = aligned_zeros(6, rows)
    groups[: len(group)] = group
    vectors = standard, offset, level, momentum, scale, aligned_zeros(3, rows)
    return Dense(layer, place, groups, information, within, reduced, mass, *vectors)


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
