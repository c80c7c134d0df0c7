"""A chain's first field."""

import numpy as np

from poisson_bart.base import Floats
from ..jit import entry_point
from .hmc.information import estimate_information
from .hmc.mass_matrix import anchor_mass_matrix
from .likelihood import find_excess, log_likelihood
from .prior import GROUPS, INTERCEPT_MEAN, INTERCEPT_SPREAD, RANGE_MEDIAN, SD
from .projection import conjugate_gradients
from .state import LEAST_LOG_SCALE, Field
from .vectors import clear, combine, inner
from .walks import ascend, from_units

FIRST_STEP, FIRST_MASS_ROOT = 0.2, 10.0
FIRST_INTERCEPT, LEAST_FIRST_ANCHOR = 2.0, -7.0
# Rough, or many events would find their fine detail only by blowing up the whole field.
FIRST_SMOOTHNESS, SMOOTH_START = 0.4, 4.0
FIRST_BAND_SD, FIRST_SMALL_SD = 0.3, 0.1
NEWTON_STEPS, ITERATIONS_A_STEP = 40, 5


def initialise(field: Field, counts: Floats, is_smooth: bool, is_flat: bool) -> None:
    """Draw a random field, whose marginal standard deviation is about 1, for rough counts."""
    smoothness = SMOOTH_START if is_smooth else FIRST_SMOOTHNESS
    usual, random = np.full(field.hyper.shape[1], np.log(FIRST_BAND_SD)), field.random
    usual[:GROUPS] = np.log([1.0, RANGE_MEDIAN, smoothness])
    usual[GROUPS : GROUPS + field.pyramid.depths()] = 0
    field.hyper[:] = usual + 0.3 * random.standard_normal(field.hyper.shape)
    # Else the types' own layers take up what they share, and are slow to give it back.
    field.hyper[1:, SD] += np.log(FIRST_SMALL_SD)
    # Likewise, the surface and the curve would first have to cancel the field of all three.
    field.hyper[0, SD] += np.log(FIRST_SMALL_SD) * (1 - field.has_floor)
    if is_flat:
        field.hyper[:, SD] = 2 * LEAST_LOG_SCALE
    field.white[:] = random.standard_normal(field.white.shape) * field.is_fine
    field.white[:, field.constant + 1 + field.curves.first_coefficient[-1] :] = 0.0
    field.white[0, field.constant] = (FIRST_INTERCEPT - INTERCEPT_MEAN) / INTERCEPT_SPREAD
    field.expected[:], field.usual_response[:], field.steps[:] = counts, 1.0, FIRST_STEP
    field.hyper_mass[:] = FIRST_MASS_ROOT * np.eye(len(field.hyper_mass))
    field.set_scales()
    field.anchor[:] = field.usual_logs[:] = np.maximum(field.log_scales, LEAST_FIRST_ANCHOR)
    estimate_information(field)


@entry_point
def approach_mode(field: Field) -> None:
    """Newton's method, with the prior centred on the random start so that it keeps its noise.

    Many events would rather have a flat rate than a random field, and HMC would sink the whole
    field below its floor, where nothing pulls it back. So the field's intercept is held meanwhile.
    """
    white, offset, length = field.white, field.saved, 1.0
    white[0, field.constant] = field.scale[0, field.constant] = 0.0
    anchor_mass_matrix(field)
    clear(offset)
    for _ in range(NEWTON_STEPS):
        before = log_likelihood(field) - 0.5 * inner(offset, offset)
        find_excess(field)
        from_units(field, field.response)
        ascend(field, offset, field.residual, True)
        conjugate_gradients(field, 0.0, ITERATIONS_A_STEP)
        combine(white, white, length, field.direction)
        combine(offset, offset, length, field.direction)
        if log_likelihood(field) - 0.5 * inner(offset, offset) > before:
            length = min(1.5 * length, 1.0)
        else:
            combine(white, white, -length, field.direction)
            combine(offset, offset, -length, field.direction)
            length /= 4
    field.set_scales()
