"""Metropolis steps that reach further than HMC: of a field's intercept, and of its sigma."""

import math

from ..jit import WIDTH, load, simd
from .hyperparameters import FARTHEST
from .likelihood import field_intercept, log_likelihood
from .prior import INTERCEPT_SPREAD, SD, SD_SHAPE, log_hyperprior
from .state import INTERCEPT_MOVE, SD_MOVE, Field

# The intercept is free far above the floor and held near it, so no one size of step would do.
LEAST_RISE, MOST_RISE = 0.2, 10.0
SD_STEP = 3.0


def move_sd(field: Field, which: int, current: float) -> float:
    """A long step of sigma with the white coefficients fixed, for a field that is idle."""
    hyper, random = field.hyper[which], field.random
    # The prior's lower tail is as long as one over its shape.
    step = (
        SD_STEP * (SD_SHAPE / field.sd_shapes[which]) ** random.random() * random.standard_normal()
    )
    if not hyper[SD] + step < FARTHEST:
        return current
    log_sd, log_ratio = hyper[SD], -log_hyperprior(hyper, field.sd_shapes[which]) - current
    hyper[SD] += step
    field.set_scales()
    proposed = log_likelihood(field)
    if field.is_accepted(
        SD_MOVE, log_ratio + proposed + log_hyperprior(hyper, field.sd_shapes[which])
    ):
        return proposed
    hyper[SD] = log_sd
    field.set_scales()
    return current


def _centre(field: Field) -> float:
    """The field's mean where the events say most about it, less its intercept."""
    information, scale, white = field.information[0], field.scale[0], field.white[0]
    sums = simd.repeat(0.0)
    for first in range(0, field.constant, WIDTH):
        sums = sums + load(information, first) * load(scale, first) * load(white, first)
    return simd.total(sums) / information[field.constant] if information[field.constant] else 0.0


def _log_response(value: float) -> float:
    return -math.log1p(math.exp(-value))


def move_intercept(field: Field, current: float) -> float:
    """Raise or lower the field, and change its sigma so that the intensity keeps its contrasts."""
    hyper, white, random, constant = field.hyper, field.white[0], field.random, field.constant
    log_sd, intercept, above = hyper[0, SD], float(white[constant]), _centre(field)
    step = LEAST_RISE * (MOST_RISE / LEAST_RISE) ** random.random() * random.standard_normal()
    centre = field_intercept(field) + above
    growth = _log_response(centre) - _log_response(centre + step)
    log_ratio = 0.5 * intercept**2 - current - log_hyperprior(hyper[0], field.sd_shapes[0])
    hyper[0, SD] += growth
    log_ratio += log_hyperprior(hyper[0], field.sd_shapes[0])
    white[constant] += (step - math.expm1(growth) * above) / INTERCEPT_SPREAD
    field.set_scales()
    proposed = log_likelihood(field)
    if field.is_accepted(INTERCEPT_MOVE, log_ratio + proposed - 0.5 * float(white[constant]) ** 2):
        return proposed
    hyper[0, SD], white[constant] = log_sd, intercept
    field.set_scales()
    return current
