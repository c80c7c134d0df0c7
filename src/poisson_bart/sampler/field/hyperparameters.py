"""The coordinates of a field's hyperparameters and the forces on them.

The events hold some depths' scales far more firmly than sigma, rho and nu. So when those move, each
depth's deviation makes up for them, as far as the depth is `centred`.

A band's log scale has a long lower tail, in which a trajectory would lose itself. So it moves as
2 asinh(root), for the root of the scale over the least that matters, and is reflected at 0.
"""

import math

from poisson_bart.base import Floats
from .prior import (
    GROUPS,
    RANGE,
    SD,
    SMOOTHNESS,
    differentiate_hyperprior,
    differentiate_log_scale,
    fill_log_scales,
    innovation,
    log_hyperprior,
    memory,
)
from .state import LEAST_LOG_SCALE, Field

FARTHEST = 100.0  # of the logs, beyond which the hyperprior counts as 0


def copy_rows(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


def log_hyperpriors(field: Field) -> float:
    summed, depths = 0.0, field.pyramid.depths()
    for which in range(len(field.hyper)):
        hyper = field.hyper[which]
        summed += log_hyperprior(hyper, field.sd_shapes[which])
        for depth in range(depths):
            summed -= 0.5 * innovation(hyper, field.spreads, depth) ** 2
        for band in range(len(field.curves.sparsity)):
            summed += field.curves.log_prior(band, hyper[GROUPS + depths + band])
    return summed


def _least_log(field: Field, which: int, group: int) -> float:
    """Of a band's scale that the events or its prior feel."""
    least, band = field.least_logs[which, group], group - field.pyramid.depths()
    return least - math.log1p(field.curves.sparsity[band] * math.exp(least))


def _root(field: Field, which: int, group: int) -> float:
    return math.exp((field.hyper[which, GROUPS + group] - _least_log(field, which, group)) / 2)


def log_band_jacobian(field: Field) -> float:
    """Of the bands' log scales in their coordinates."""
    summed = 0.0
    for which in range(len(field.hyper)):
        for group in range(field.pyramid.depths(), field.least_logs.shape[1]):
            summed += 0.5 * math.log1p(_root(field, which, group) ** -2)
    return summed


def shift_hyperparameters(field: Field, steps: Floats) -> bool:
    """By (set and coordinate,) steps, which keeps volumes. False if they leave their range."""
    before, depths = field.scale_forces[0], field.pyramid.depths()
    for which in range(len(field.hyper)):
        hyper, log_scales = field.hyper[which], field.log_scales[which]
        own = steps[which * len(hyper) :]
        for place in range(GROUPS):
            hyper[place] += own[place]
        if not (hyper[SD] < FARTHEST and abs(hyper[RANGE]) + abs(hyper[SMOOTHNESS]) < FARTHEST):
            return False
        for depth in range(depths):
            before[depth] = log_scales[depth]
        fill_log_scales(hyper, log_scales, depths)
        for depth in range(depths):
            hyper[GROUPS + depth] -= field.centred[which, depth] * (
                log_scales[depth] - before[depth]
            )
        for group in range(len(log_scales)):
            place = GROUPS + group
            if group < depths:
                hyper[place] += own[place]
            else:
                root = math.sinh(math.asinh(_root(field, which, group)) + own[place] / 2)
                hyper[place] = _least_log(field, which, group) + 2 * math.log(abs(root))
                field.hyper_momentum[which * len(hyper) + place] *= math.copysign(1.0, root)
            if not abs(hyper[place]) < FARTHEST:
                return False
    return True


def find_hyper_forces(field: Field, found: Floats) -> None:
    """The log posterior's derivatives in those coordinates. It spoils `scale_forces`."""
    depths, spreads = field.pyramid.depths(), field.spreads
    for which in range(len(field.hyper)):
        hyper, log_scales = field.hyper[which], field.log_scales[which]
        forces, own, shared = field.scale_forces[which], found[which * len(hyper) :], 0.0
        for group in range(len(forces)):
            force, value = (
                forces[group] * (log_scales[group] > LEAST_LOG_SCALE),
                hyper[GROUPS + group],
            )
            if group < depths:
                pull = -innovation(hyper, spreads, group) / spreads[group]
                if group + 1 < depths:
                    below = innovation(hyper, spreads, group + 1) / spreads[group + 1]
                    pull += memory(spreads[group + 1]) * below
                own[GROUPS + group] = force + pull
                forces[group] = force - field.centred[which, group] * own[GROUPS + group]
                shared += forces[group]
            else:
                force += field.curves.differentiate_log_prior(group - depths, value)
                root = _root(field, which, group)
                stretch = math.sqrt(1 + root * root)
                own[GROUPS + group] = (force * stretch - 0.5 / stretch) / root
        of_sd, of_range, of_smoothness = differentiate_hyperprior(hyper, field.sd_shapes[which])
        for depth in range(depths):
            share = math.exp(2 * (log_scales[depth] - hyper[GROUPS + depth] - hyper[SD]))
            in_range, in_smoothness = differentiate_log_scale(hyper, depth)
            of_range += (forces[depth] - shared * share) * in_range
            of_smoothness += (forces[depth] - shared * share) * in_smoothness
        own[SD], own[RANGE], own[SMOOTHNESS] = of_sd + shared, of_range, of_smoothness
