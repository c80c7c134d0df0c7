"""What the events say about the coarsest coefficients, as a full matrix.

Their splines overlap widely and rest on many events, so moves that treat them one by one are slow.
"""

import math
from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats
from ..jit import WIDTH, Struct, load, simd
from ..supports.lattice import Lattice

# By number of axes. All of a depth's are taken, or none.
MOST_COARSE = {1: 56, 2: 150, 3: 150}


@dataclass
class Coarse(Struct):
    """With the prior's scales S, a layer's precision in white coefficients is about 1 + S H S."""

    size: int
    information: Floats  # (layer, size, size) H
    root: Floats  # H is this times its transpose
    lower: Floats  # the Cholesky factor of 1 + S H S
    saved_lower: Floats
    data: Floats  # (layer, size) surrogate data: H times the coefficients, with variance H
    residual: Floats  # the coefficients given those, made standard normal
    work: Floats  # (size,)

    def factorise(self, layer: int, scale: Floats) -> None:
        lower, information = self.lower[layer], self.information[layer]
        for row in range(self.size):
            entries, known, own = lower[row], information[row], scale[row]
            for column in range(row + 1):
                entries[column] = own * scale[column] * known[column]
        cholesky_plus_one(lower)

    def _weigh_data(self, layer: int, scale: Floats) -> float:
        """The log density of `data` under these scales. It leaves L^-1 S data in `work`."""
        lower, work, summed = self.lower[layer], self.work, 0.0
        for row in range(self.size):
            work[row] = scale[row] * self.data[layer, row]
            summed -= math.log(lower[row, row])
        solve_lower(lower, work)
        return summed + 0.5 * dot(work, work, self.size)

    def draw_surrogate_data(
        self, layer: int, scale: Floats, white: Floats, random: np.random.Generator
    ) -> float:
        """Draw `data` and fill `residual`, as Murray and Adams (2010) do; returns its weight."""
        size, work = self.size, self.work
        data, residual = self.data[layer], self.residual[layer]
        for row in range(size):
            residual[row], work[row] = random.standard_normal(), scale[row] * white[row]
        for row in range(size):
            data[row] = dot(self.information[layer, row], work, size)
            data[row] += dot(self.root[layer, row], residual, size)
        log_density = self._weigh_data(layer, scale)
        for row in range(size):
            residual[row] = -work[row]
        for row in range(size):
            entries = self.lower[layer, row]
            for column in range(row + 1):
                residual[column] += entries[column] * white[row]
        return log_density

    def follow_surrogate_data(self, layer: int, scale: Floats, white: Floats) -> float:
        """Set the coefficients that keep `residual` under new scales; returns the data's weight."""
        self.factorise(layer, scale)
        log_density = self._weigh_data(layer, scale)
        for row in range(self.size):
            white[row] = self.work[row] + self.residual[layer, row]
        solve_upper(self.lower[layer], white)
        return log_density


def new_coarse(lattice: Lattice, layers: int) -> Coarse:
    most = MOST_COARSE[len(lattice.axes)] * min(1, 3 / layers)
    size = 1 + int(lattice.depth_start[lattice.depth_start <= most].max())
    information, root, lower, saved = np.zeros((4, layers, size, size))
    data, residual = np.zeros((2, layers, size))
    return Coarse(size, information, root, lower, saved, data, residual, np.zeros(size))


def take_roots(coarse: Coarse) -> None:
    """Fill `root`, and add to `information` enough to outweigh rounding.

    Without BLAS, whose idle threads would spin beside the chains.
    """
    for information, root in zip(coarse.information, coarse.root, strict=True):
        least = 1e-11 * (np.abs(np.trace(information)) + 1.0)
        rest = information + least * np.eye(len(root))
        root[:] = 0.0
        for place in range(len(root)):
            column = root[place:, place]
            if rest[place, place] > least / 2:
                column[:] = rest[place:, place] / math.sqrt(rest[place, place])
            rest[place:, place:] -= np.outer(column, column)
        information[:] = np.einsum("ik,jk->ij", root, root)


def dot(first: Floats, second: Floats, length: int) -> float:
    whole, sums = length - length % WIDTH, simd.repeat(0.0)
    for start in range(0, whole, WIDTH):
        sums = sums + load(first, start) * load(second, start)
    summed = simd.total(sums)
    for place in range(whole, length):
        summed += first[place] * second[place]
    return summed


def cholesky_plus_one(lower: Floats) -> None:
    """Replace a lower triangle by the factor of that matrix plus the identity."""
    # Column by column, so that the entries do not wait for each other.
    for column in range(len(lower)):
        own = lower[column]
        own[column] = math.sqrt(max(1.0 + own[column] - dot(own, own, column), 1.0))
        inverse = 1.0 / own[column]
        for row in range(column + 1, len(lower)):
            lower[row, column] = (lower[row, column] - dot(lower[row], own, column)) * inverse


def solve_lower(lower: Floats, vector: Floats) -> None:
    for row in range(len(lower)):
        vector[row] = (vector[row] - dot(lower[row], vector, row)) / lower[row, row]


def solve_upper(lower: Floats, vector: Floats) -> None:
    """By the transpose of `lower`."""
    for row in range(len(lower) - 1, -1, -1):
        entries, solved = lower[row], vector[row] / lower[row, row]
        vector[row] = solved
        for column in range(row):
            vector[column] -= entries[column] * solved
