"""Coordinates in which finer coefficients make up for a change in coarser ones.

Levels overlap, so where events are many they hold the levels' sum and leave its parts free. A white
coefficient is therefore its `position`, less its `relief` times the value that its cell inherits.
A coarse position then feels only what the finer levels cannot take up, as in a Kalman filter.
The scales are those in `saved_scale`.
"""

import math

from poisson_bart.base.arrays import Floats
from poisson_bart.sampler.field.coarse import cholesky_plus_one
from poisson_bart.sampler.field.pyramid import Pyramid, coarsen, subdivide
from poisson_bart.sampler.field.state import Field
from poisson_bart.sampler.jit.functions import compiled, inlined


@inlined
def _clear(pyramid: Pyramid, values: Floats) -> None:
    """Zeros at the nodes of all levels that have coefficients."""
    parents = pyramid.level_start[len(pyramid.level_start) - 2] - 1
    for node in range(pyramid.first_child + parents * pyramid.children):
        values[node] = 0.0


@compiled
def find_relief(field: Field, layer: int, felt: Floats) -> None:
    """Set `relief`, the information `felt` by each position, and the coarse positions' masses."""
    pyramid, coarse, taken = field.pyramid, field.coarse, field.values[layer]
    scale, information, relief = field.scale[layer], field.information[layer], field.relief[layer]
    _clear(pyramid, taken)
    finest = len(pyramid.level_start) - 2
    for level in range(finest, -1, -1):
        if level < finest:
            coarsen(pyramid, level, taken)
        for cell in range(pyramid.level_start[level], pyramid.level_start[level + 1]):
            felt[cell] = left = max(information[cell] - taken[pyramid.node[cell]], 0.0)
            pull = scale[cell] * left if cell >= coarse.size else 0.0
            relief[cell] = pull / (1.0 + scale[cell] * pull)
            taken[pyramid.node[cell]] += relief[cell] * scale[cell] * left
    felt[0] = information[0]
    for node in range(pyramid.first_child):
        felt[0] = max(felt[0] - taken[node], 0.0)
    # The level takes up a constant for nothing, but the finer coefficients charge for doing so.
    charge = (1.0 - felt[0] / (information[0] + 1e-300)) / (felt[0] + 1e-300)
    lower, known, kept = coarse.lower[layer], coarse.information[layer], coarse.work
    for row in range(coarse.size):
        kept[row] = math.sqrt((felt[row] + 1.0) / (information[row] + 1.0))
        for column in range(row + 1):
            entry = (
                kept[row] * kept[column] * known[row, column] + charge * felt[row] * felt[column]
            )
            lower[row, column] = scale[row] * scale[column] * entry
    cholesky_plus_one(lower)


@compiled
def convert(field: Field, layer: int, to_white: bool) -> None:
    """Set `white` from `position`, or else the reverse."""
    pyramid, values, relief = field.pyramid, field.values[layer], field.relief[layer]
    white, position, scale = field.white[layer], field.position[layer], field.saved_scale[layer]
    white[0] = position[0] = position[0] if to_white else white[0]
    for node in range(pyramid.first_child):
        values[node] = scale[0] * white[0]
    for level in range(len(pyramid.level_start) - 1):
        if level:
            subdivide(pyramid, level - 1, values)
        for cell in range(pyramid.level_start[level], pyramid.level_start[level + 1]):
            inherited = values[pyramid.node[cell]]
            if to_white:
                white[cell] = position[cell] - relief[cell] * inherited
            else:
                position[cell] = white[cell] + relief[cell] * inherited
            values[pyramid.node[cell]] = inherited + scale[cell] * white[cell]


@compiled
def pull_back(field: Field, layer: int) -> None:
    """Turn the `slope` in `white` into that in `position`."""
    pyramid, values, relief = field.pyramid, field.values[layer], field.relief[layer]
    slope, scale = field.slope[layer], field.saved_scale[layer]
    _clear(pyramid, values)
    for level in range(len(pyramid.level_start) - 2, -1, -1):
        for cell in range(pyramid.level_start[level], pyramid.level_start[level + 1]):
            slope[cell] += scale[cell] * values[pyramid.node[cell]]
            values[pyramid.node[cell]] -= relief[cell] * slope[cell]
        if level:
            coarsen(pyramid, level - 1, values)
    for node in range(pyramid.first_child):
        slope[0] += scale[0] * values[node]
