"""What the events say about the coarsest coefficients, as a full matrix.

Their splines overlap widely and rest on many events, so moves that treat them one by one are slow.
"""

import math
from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.sampler.field.lattice import Lattice
from poisson_bart.sampler.jit.functions import compiled
from poisson_bart.sampler.jit.lanes import WIDTH, load, repeat, total
from poisson_bart.sampler.jit.structs import Struct

# By number of axes. Whole levels are taken, while they fit.
MOST_COARSE = {1: 56, 2: 150, 3: 150}


@dataclass
class Coarse(Struct):
    """With the prior's scales S, a layer's precision in white coefficients is about 1 + S H S."""

    size: int
    information: Floats  # (layer, size, size) H
    root: Floats  # H is this times its transpose
    lower: Floats  # the Cholesky factor of 1 + S H S
    saved_lower: Floats
    data: Floats  # (layer, size) made-up observations of H times the coefficients, with variance H
    residual: Floats  # the coefficients given those, made standard normal
    work: Floats  # (size,)


def new_coarse(lattice: Lattice, layers: int) -> Coarse:
    most = MOST_COARSE[len(lattice.axes)] * min(1, 3 / layers)
    size = 1 + int(lattice.level_start[lattice.level_start <= most].max())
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


@compiled
def dot(first: Floats, second: Floats, length: int) -> float:
    whole, sums = length - length % WIDTH, repeat(0.0)
    for start in range(0, whole, WIDTH):
        sums = sums + load(first, start) * load(second, start)
    summed = total(sums)
    for place in range(whole, length):
        summed += first[place] * second[place]
    return summed


@compiled
def factorise(coarse: Coarse, layer: int, scale: Floats) -> None:
    lower, information = coarse.lower[layer], coarse.information[layer]
    for row in range(coarse.size):
        entries, known, own = lower[row], information[row], scale[row]
        for column in range(row + 1):
            entries[column] = own * scale[column] * known[column]
    cholesky_plus_one(lower)


@compiled
def cholesky_plus_one(lower: Floats) -> None:
    """Replace a lower triangle by the factor of that matrix plus the identity."""
    # Column by column, so that the entries do not wait for each other.
    for column in range(len(lower)):
        own = lower[column]
        own[column] = math.sqrt(max(1.0 + own[column] - dot(own, own, column), 1.0))
        inverse = 1.0 / own[column]
        for row in range(column + 1, len(lower)):
            lower[row, column] = (lower[row, column] - dot(lower[row], own, column)) * inverse


@compiled
def solve_lower(lower: Floats, vector: Floats) -> None:
    for row in range(len(lower)):
        vector[row] = (vector[row] - dot(lower[row], vector, row)) / lower[row, row]


@compiled
def solve_upper(lower: Floats, vector: Floats) -> None:
    """By the transpose of `lower`."""
    for row in range(len(lower) - 1, -1, -1):
        entries, solved = lower[row], vector[row] / lower[row, row]
        vector[row] = solved
        for column in range(row):
            vector[column] -= entries[column] * solved


@compiled
def _weigh_data(coarse: Coarse, layer: int, scale: Floats) -> float:
    """The log density of `data` under these scales. It leaves L^-1 S data in `work`."""
    lower, work, summed = coarse.lower[layer], coarse.work, 0.0
    for row in range(coarse.size):
        work[row] = scale[row] * coarse.data[layer, row]
        summed -= math.log(lower[row, row])
    solve_lower(lower, work)
    return summed + 0.5 * dot(work, work, coarse.size)


@compiled
def make_up_data(
    coarse: Coarse, layer: int, scale: Floats, white: Floats, random: np.random.Generator
) -> float:
    """Draw `data` and fill `residual`, as Murray and Adams (2010) do; returns the data's weight."""
    size, data, residual, work = (
        coarse.size,
        coarse.data[layer],
        coarse.residual[layer],
        coarse.work,
    )
    for row in range(size):
        residual[row], work[row] = random.standard_normal(), scale[row] * white[row]
    for row in range(size):
        data[row] = dot(coarse.information[layer, row], work, size)
        data[row] += dot(coarse.root[layer, row], residual, size)
    log_density = _weigh_data(coarse, layer, scale)
    for row in range(size):
        residual[row] = -work[row]
    for row in range(size):
        entries = coarse.lower[layer, row]
        for column in range(row + 1):
            residual[column] += entries[column] * white[row]
    return log_density


@compiled
def follow_data(coarse: Coarse, layer: int, scale: Floats, white: Floats) -> float:
    """Set the coefficients that keep `residual` under new scales; returns the data's weight."""
    factorise(coarse, layer, scale)
    log_density = _weigh_data(coarse, layer, scale)
    for row in range(coarse.size):
        white[row] = coarse.work[row] + coarse.residual[layer, row]
    solve_upper(coarse.lower[layer], white)
    return log_density
