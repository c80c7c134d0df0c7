"""Metropolis steps of the hyperparameters given the coefficients (interweaving; Yu and Meng 2011).

Very many events hold HMC's coordinates so firmly that the scales of coarse depths hardly move.
Those depths have few coefficients, so given them the scales are free. No step needs the likelihood.
"""

import math

from ..jit import read, simd, write
from .hyperparameters import copy_rows, log_hyperpriors
from .prior import DEVIATION_SPREAD, GROUPS, fill_log_scales
from .state import CENTRED_MOVE, LEAST_LOG_SCALE, Field
from .vectors import copy, vectors

STEP = 2.4  # in standard deviations


def move_scales(field: Field) -> None:
    """Each hyperparameter in turn. The white coefficients follow, so the field stays as it is."""
    white, work, squares = field.white, field.search, field.scale_forces
    for layer in range(len(white)):
        for first in vectors(white[layer]):
            write(work[layer], first, read(white[layer], first) * read(white[layer], first))
    field.sum_by_group(work, squares)
    current = log_hyperpriors(field)
    for which in range(len(field.hyper)):
        for place in range(GROUPS):
            current = _move_form(field, which, place, current)
        for group in range(squares.shape[1]):
            if squares[which, group] > 0:  # some start at 0
                current = _move_scale(field, which, group, squares[which, group], current)
    copy(field.scale, work)
    field.set_scales()
    for layer in range(len(white)):
        for first in vectors(white[layer]):
            new = read(field.scale[layer], first)
            ratio = simd.where(0.0 < new, read(work[layer], first) / new, 1.0)
            write(white[layer], first, read(white[layer], first) * ratio)


def _move_form(field: Field, which: int, place: int, current: float) -> float:
    """Of sigma, rho or nu, with deviations that keep the scales as they are."""
    hyper, log_scales = field.hyper[which], field.log_scales[which]
    moved = field.hyper_work[0][: len(log_scales)]
    copy_rows(field.hyper, field.saved_hyper)
    hyper[place] += STEP * DEVIATION_SPREAD * field.random.random() * field.random.standard_normal()
    fill_log_scales(hyper, moved, field.pyramid.depths())
    for depth in range(field.pyramid.depths()):
        hyper[GROUPS + depth] += log_scales[depth] - moved[depth]
    proposed = log_hyperpriors(field)
    if field.is_accepted(CENTRED_MOVE, proposed - current):
        return proposed
    copy_rows(field.saved_hyper, field.hyper)
    return current


def _move_scale(field: Field, which: int, group: int, squares: float, current: float) -> float:
    """Of a depth or a band, whose white coefficients have that sum of squares."""
    hyper, log_scale = field.hyper[which], field.log_scales[which, group]
    size, before = field.sizes[which, group], hyper[GROUPS + group]
    step = STEP / math.sqrt(2 * size + 1) * field.random.standard_normal()
    growth = max(log_scale + step, LEAST_LOG_SCALE) - max(log_scale, LEAST_LOG_SCALE)
    hyper[GROUPS + group] += step
    proposed = log_hyperpriors(field)
    log_ratio = proposed - current - size * growth - 0.5 * squares * math.expm1(-2 * growth)
    if field.is_accepted(CENTRED_MOVE, log_ratio):
        return proposed
    hyper[GROUPS + group] = before
    return current
