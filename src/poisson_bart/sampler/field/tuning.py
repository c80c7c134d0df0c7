"""What scales a field's moves: adapted step sizes, and how firmly the events hold its shape."""

import math

from poisson_bart.sampler.field.coarse import cholesky_plus_one
from poisson_bart.sampler.field.spectrum import fill_log_scales
from poisson_bart.sampler.field.state import Field
from poisson_bart.sampler.jit.functions import compiled, inlined

# Neighbours share their events, so a fine coefficient is held by only so much of its information:
# in a trajectory, and when its scale changes.
INERTIA, FIRMNESS = 0.2, 0.3


@inlined
def adjustment(learning_rate: float, log_ratio: float, aim: float) -> float:
    """The factor for a step size that brings its chance of acceptance towards `aim`."""
    chance = 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0))
    return math.exp(learning_rate * (chance - aim))


@compiled
def measure_stiffness(field: Field, which: int, least: float) -> float:
    """Factorise `least` plus the curvature that the shape meets; returns the log determinant."""
    shape, log_scales, slopes = field.shape[which], field.log_scales[which], field.scale_slopes
    lower, level_start = field.stiffness[which], field.pyramid.level_start
    for place in range(len(shape)):
        kept = shape[place]
        shape[place] += 0.01
        fill_log_scales(shape, slopes[place])
        shape[place] = kept
        for other in range(place + 1):
            lower[place, other] = least if other == place else 0.0
    for level in range(len(log_scales)):
        held = 0.0
        for layer in range(which, len(field.white) if which else 1):
            information, firm = (
                field.information[layer],
                FIRMNESS * field.scale[layer, level_start[level]] ** 2,
            )
            for cell in range(level_start[level], level_start[level + 1]):
                held += firm * information[cell] / (1.0 + firm * information[cell])
        for place in range(len(shape)):
            slopes[place, level] = (slopes[place, level] - log_scales[level]) / 0.01
            for other in range(place + 1):
                lower[place, other] += 2.0 * held * slopes[place, level] * slopes[other, level]
    cholesky_plus_one(lower)
    return math.log(lower[0, 0] * lower[1, 1] * lower[2, 2])
