"""The coordinates in which HMC moves: a partially non-centred parameterisation.

Given thousands of coefficients the hyperparameters could hardly move. So each coefficient is
*standardised* under a rough posterior, given the scales and all coarser coefficients. When a scale
changes, its coefficients follow as far as the events leave them free, and finer ones make up for
them. With q the square of the scale s times the information left, a white coefficient is

    standard / sqrt(1 + q) + s (pull - information * what it inherits) / (1 + q).
"""

import math

from poisson_bart.base import Floats
from poisson_bart.sampler.jit import WIDTH, Lanes, inlined, load, read, simd, write
from ..dense import dot, solve_lower, solve_upper
from ..projection import project
from ..state import Field
from ..vectors import combine, copy, logarithm, vectors
from ..walks import ascend, descend, find_positions, from_units
from .anchor import draw_anchor
from .mass_matrix import anchor_mass_matrix


def _read_positions(field: Field, white: Floats) -> None:
    """Fill `position` and the dense block's `work[1]`, and the field's `values`."""
    dense, work = field.dense, field.dense.work
    find_positions(field, white)
    dense.take(white, work[0])
    for row in range(len(dense.mass)):
        work[1, row] = dot(dense.mass[row], work[0], row)


def standardise(field: Field) -> None:
    """Set `standard` and `values` from `white`."""
    dense = field.dense
    _read_positions(field, field.white)
    for layer in range(len(field.white)):
        position, frequency = field.position[layer], field.frequency[layer]
        for first in vectors(position):
            own = read(frequency, first)
            own = (read(position, first) - read(field.offset[layer], first)) / own
            write(
                field.standard[layer], first, simd.where(0.5 < read(field.is_fine, first), own, 0)
            )
    for row in range(len(dense.standard)):
        dense.standard[row] = dense.work[1, row] - dense.offset[row]


def restore(field: Field) -> None:
    """Set `white` and `values` from `standard`."""
    dense, work = field.dense, field.dense.work
    for layer in range(len(field.white)):
        standard, frequency = field.standard[layer], field.frequency[layer]
        position, offset = field.position[layer], field.offset[layer]
        for first in vectors(position):
            own = read(standard, first) * read(frequency, first)
            write(position, first, own + read(offset, first))
    for row in range(len(dense.standard)):
        work[1, row] = dense.standard[row] + dense.offset[row]
    solve_upper(dense.mass, work[1], work[0])
    dense.put(work[0], field.position)
    descend(field, field.position, True)
    copy(field.moved, field.white)


def log_jacobian(field: Field) -> float:
    """Of the white coefficients in the standard ones."""
    logs = simd.repeat(0.0)
    for layer in range(len(field.white)):
        frequency, is_fine = field.frequency[layer], field.is_fine
        for first in vectors(frequency):
            one = load(frequency, first) + (1.0 - load(is_fine, first))
            other = load(frequency, first + WIDTH) + (1.0 - load(is_fine, first + WIDTH))
            logs = logs + logarithm(one * other)
    summed = simd.total(logs)
    for row in range(len(field.dense.place)):
        summed -= math.log(field.dense.mass[row, row])
    return summed


def pull_back_dense(field: Field) -> None:
    """Fill the dense block's `work[1]` with the `gradient` in its standard coefficients."""
    field.dense.take(field.gradient, field.dense.work[0])
    solve_lower(field.dense.mass, field.dense.work[0], field.dense.work[1])


@inlined
def _scale_force(gradient: Lanes, white: Lanes, own: Lanes, q: Lanes, free: Lanes) -> Lanes:
    """The derivative in one coefficient's log scale. `own` is its position less the offset."""
    regressed = gradient * (white - own) * (1.0 - q) / (1.0 + q)
    return (gradient + white) * white + regressed - (1.0 - free) * (gradient * own + 1.0)


def find_scale_forces(field: Field) -> None:
    """The log posterior's derivatives in the log scales, after `pull_back_dense`."""
    dense, forces = field.dense, field.search
    for layer in range(len(forces)):
        gradient, white, scale = field.gradient[layer], field.white[layer], field.scale[layer]
        standard, frequency, left = field.standard[layer], field.frequency[layer], field.left[layer]
        for first in vectors(white):
            root, q = read(frequency, first), read(scale, first) * read(scale, first)
            given = read(gradient, first), read(white, first), root * read(standard, first)
            force = _scale_force(*given, q * read(left, first), root * root)
            write(forces[layer], first, force * read(field.is_fine, first))
    for row in range(len(dense.place)):
        layer, place, pivot = dense.layer[row], dense.place[row], dense.mass[row, row]
        pulled, drawn = dense.work[1, row] * pivot, float(field.white[layer, place])
        own = dense.standard[row] / pivot
        forces[layer, place] = _scale_force(pulled, drawn, own, pivot**2 - 1, pivot**-2)
    field.sum_by_group(forces, field.scale_forces)


def anchor_coordinates(field: Field) -> None:
    """At the anchor's scales and the usual field, which makes up for any change in the exposure.

    They never depend on the present coefficients.
    """
    dense, white = field.dense, field.saved
    draw_anchor(field)
    anchor_mass_matrix(field)
    for layer in range(len(white)):
        usual, scale = field.usual_coefficients[layer], field.scale[layer]
        for first in vectors(scale):
            write(white[layer], first, read(usual, first) / (read(scale, first) + 1e-20))
    combine(field.change, field.log_exposure, -1.0, field.usual_log_exposure)
    combine(field.change, field.change, 1.0, field.shift)
    project(field)
    copy(field.usual_excess, field.change)
    from_units(field, field.usual_response)
    ascend(field, white, field.gradient, True)
    combine(field.gradient, field.gradient, 1.0, field.residual)
    combine(white, white, 1.0, field.direction)
    field.gradient[0, field.constant] = 0.0
    _read_positions(field, white)
    for layer in range(len(white)):
        for first in vectors(white[layer]):
            scale = read(field.scale[layer], first)
            precision = 1.0 + scale * scale * read(field.left[layer], first)
            own = (
                read(field.gradient[layer], first) + read(field.position[layer], first) * precision
            )
            write(field.pull[layer], first, simd.where(0.0 < scale, own / scale, 0.0))
    dense.take(field.gradient, dense.work[0])
    solve_lower(dense.mass, dense.work[0], dense.work[2])
    for row in range(len(dense.place)):
        own = (dense.work[1, row] + dense.work[2, row]) * dense.mass[row, row]
        scale = dense.scale[row]
        field.pull[dense.layer[row], dense.place[row]] = own / scale if scale else 0.0
    field.set_scales()
