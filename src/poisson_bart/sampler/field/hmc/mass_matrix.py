"""The mass matrix: the posterior's precision in the positions, by the Fisher information.

It is full for the dense block and diagonal in the rest. What finer coefficients leave of each one's
information is worked out for the scales of an *anchor*. The rest follows the scales, cheaply.
"""

import math

from poisson_bart.base import Floats
from poisson_bart.sampler.jit import SINGLES, load, read, simd, store, write
from ..dense import cholesky_plus_one, from_diagonal, solve_lower, solve_upper
from ..pyramid import Arrays, bottom_up
from ..state import Field
from ..vectors import clear, vectors

_TINY = 1e-12


@bottom_up
def _regress(given: Arrays, values: Floats, node: int, place: int) -> None:
    """`values` hold the information that finer coefficients have taken up."""
    scales, information, is_fine, found, by_types, is_type = given
    scale, whole, taken = read(scales, place), read(information, place), read(values, node)
    own = simd.greater(whole - taken, 0.0)
    # The variances that finer depths and the types' layers absorb add up.
    lost = 0.0 * whole if is_type else simd.lesser(read(by_types, place) / (whole + _TINY), 0.999)
    left = own / (1.0 + own / (whole + _TINY) * lost / (1.0 - lost))
    fine = read(is_fine, place) * scale
    write(found, place, left)
    taken = taken + own * (fine * scale * own / (1.0 + fine * scale * own))
    write(values, node, taken)
    if is_type:
        write(by_types, place, read(by_types, place) + taken)
    else:
        write(by_types, place, 1.0 - (left + _TINY) / (own + _TINY))


def _weaken_types(field: Field) -> None:
    """Near the floor, layer 0 moves the rate less than they do. For information, apply it twice."""
    for first in vectors(field.by_types):
        write(field.by_types, first, read(field.by_types, first) * read(field.reach, first))


def anchor_mass_matrix(field: Field) -> None:
    """Work out the information that is left, for the present scales."""
    lefts, by_types, constant = field.left, field.by_types, field.constant
    clear(field.values)
    for first in vectors(by_types):
        write(by_types, first, 0.0)
    for layer in range(len(lefts) - 1, -1, -1):
        scale, information, left = field.scale[layer], field.information[layer], lefts[layer]
        given = scale, information, field.is_fine, left, by_types, layer > 0
        if not layer:
            _weaken_types(field)
            _weaken_types(field)
        taken, whole = _regress(field.pyramid, field.values[layer], given), information[constant]
        for first in range(constant, len(left), SINGLES):
            write(left, first, read(information, first))
        own = max(float(whole) - taken, 0.0)
        lost = 0.0 if layer else min(by_types[constant] / (whole + _TINY), 0.999)
        left[constant] = own / (1.0 + own / (whole + _TINY) * lost / (1.0 - lost))
        by_types[constant] += taken
    _weaken_types(field)
    _factorise_dense_mass(field, lefts)
    dense = field.dense
    for row in range(len(dense.place)):
        entries, reduced, own = dense.mass[row], dense.reduced[row], dense.scale[row]
        for column in range(row, len(dense.place)):
            both = own * dense.scale[column]
            reduced[column] = (
                (entries[row] * entries[column] - (column == row)) / both if both else 0.0
            )
    follow_scales(field)


def follow_scales(field: Field) -> None:
    """Bring the mass matrix and the reparameterisation up to date with the scales."""
    dense, overlap = field.dense, field.unit**-2  # since a spline's square is less than it
    for layer in range(len(field.scale)):
        scales, lefts, pulls = field.scale[layer], field.left[layer], field.pull[layer]
        regression, frequency = field.regression[layer], field.frequency[layer]
        for first in vectors(scales):
            scale, left, is_fine = (
                read(scales, first),
                read(lefts, first),
                read(field.is_fine, first),
            )
            q = scale * scale * left
            gain = is_fine * scale / (1.0 + q)
            write(regression, first, gain * left)
            write(field.offset[layer], first, gain * read(pulls, first))
            write(frequency, first, is_fine / simd.sqrt(1.0 + q * overlap))
    dense.take(field.scale, dense.scale)
    dense.take(field.pull, dense.offset)
    for row in range(len(dense.scale)):
        entries, reduced, scale = dense.mass[row], dense.reduced[row], dense.scale[row]
        pivot = math.sqrt(1.0 + scale * scale * reduced[row])
        gain = scale / pivot
        for first in from_diagonal(row, entries):
            store(entries, first, load(reduced, first) * load(dense.scale, first) * gain)
        entries[row], dense.offset[row] = pivot, dense.offset[row] * gain


def _factorise_dense_mass(field: Field, left: Floats) -> None:
    """`left` is the information about each position, once finer ones have made up for it.

    A group keeps its own share of its information. Between groups, only layer 0's share is left.
    """
    dense, constant, information = field.dense, field.constant, field.information
    common, extra, charged = dense.work[0], dense.work[1], dense.work[2]
    dense.take(field.scale, dense.scale)
    for row in range(len(common)):
        common[row] = extra[row] = charged[row] = 0.0
    for row in range(len(dense.place)):
        layer, place = dense.layer[row], dense.place[row]
        scale, near = field.scale[layer, place], min(place, constant)
        own = (left[layer, place] + 1.0) / (information[layer, place] + 1.0)
        shared = min((left[0, near] + 1.0) / (information[0, near] + 1.0), own)
        common[row], extra[row] = scale * math.sqrt(shared), scale * math.sqrt(own - shared)
        if place <= constant:
            # The model's intercept takes up a constant, as far as events at the floor let it.
            each = len(dense.place) // len(left)
            last = row - row % each + each - 1
            whole, rest = information[layer, constant] + _TINY, left[layer, constant] + _TINY
            share = min(dense.information[last, last] / whole, 0.999)
            held = whole * share / (1.0 - share)
            dense.level[row] = left[layer, place] / (rest + held)
            charge = (1.0 - share) / rest - 1.0 / (rest + held)
            charged[row] = scale * left[layer, place] * math.sqrt(max(charge, 0.0))
    for row in range(len(common)):
        entries, known, group = dense.mass[row], dense.information[row], dense.group[row]
        for first in from_diagonal(row, entries):
            apart, whole = load(dense.group, first) - group, load(known, first)
            within = load(dense.within[row], first) * load(extra, first) * extra[row]
            within = within + load(charged, first) * charged[row]
            between = whole * load(common, first) * common[row]
            store(entries, first, between + simd.where(apart * apart < 0.5, within, 0.0))
    cholesky_plus_one(dense.mass)


def precondition(field: Field, source: Floats, target: Floats) -> None:
    """Divide by the mass matrix."""
    dense, work = field.dense, field.dense.work
    for layer in range(len(target)):
        new, old, frequency = target[layer], source[layer], field.frequency[layer]
        for first in vectors(new):
            write(new, first, read(old, first) * read(frequency, first) * read(frequency, first))
    dense.take(source, work[0])
    solve_lower(dense.mass, work[0], work[1])
    solve_upper(dense.mass, work[1], work[0])
    dense.put(work[0], target)
