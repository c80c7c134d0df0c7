"""A field's update: steps of its height and of its shape, around a trajectory."""

import math

from poisson_bart.sampler.field.coarse import dot, factorise, follow_data, make_up_data, solve_upper
from poisson_bart.sampler.field.likelihood import log_likelihood, set_factors
from poisson_bart.sampler.field.spectrum import HEIGHT_SPREAD, SIZE, log_shape_prior
from poisson_bart.sampler.field.state import (
    HEIGHT_MOVE,
    SHAPE_MOVE,
    Field,
    copy_rows,
    is_accepted,
    log_product,
    set_scales,
)
from poisson_bart.sampler.field.trajectory import travel
from poisson_bart.sampler.field.tuning import FIRMNESS, adjustment, measure_stiffness
from poisson_bart.sampler.jit.functions import compiled, entry_point, inlined

SHAPE_ACCEPTANCE, TRIES = 0.33, 2
# The height is free far above the floor and held near it, so no one size of step would do.
LEAST_RISE, MOST_RISE = 0.2, 10.0


@compiled
def _follow_scales(field: Field, layer: int) -> float:
    """Let each coefficient follow its new scale as far as the events leave it free.

    Returns the log of the Jacobian and of the ratio of the coefficients' priors.
    """
    white, information, ratio = field.white[layer], field.information[layer], field.terms[layer]
    old, new, coarse = field.saved_scale[layer], field.scale[layer], field.coarse
    log_ratio = -make_up_data(coarse, layer, old, white, field.random)
    log_ratio += follow_data(coarse, layer, new, white) + 0.5 * dot(white, white, len(white))
    for cell in range(len(white)):
        firm = FIRMNESS * information[cell] if cell >= coarse.size else 0.0
        ratio[cell] = math.sqrt((1.0 + firm * old[cell] ** 2) / (1.0 + firm * new[cell] ** 2))
        white[cell] *= ratio[cell]
    return log_ratio + log_product(ratio) - 0.5 * dot(white, white, len(white))


@compiled
def move_shape(field: Field, learning_rate: float, which: int, current: float) -> float:
    """Step the size, range and smoothness, furthest in the directions that are least stiff."""
    shape, step = field.shape[which], field.shape_change
    width = field.shape_steps[which] * math.exp(0.6 * field.random.standard_normal())
    copy_rows(field.white, field.saved)
    copy_rows(field.scale, field.saved_scale)
    copy_rows(field.shape, field.saved_shape)
    log_ratio = -measure_stiffness(field, which, 0.0) - log_shape_prior(shape)
    for place in range(len(shape)):
        step[place] = field.random.standard_normal()
        log_ratio += 0.5 * step[place] ** 2
    solve_upper(field.stiffness[which], step)
    for place in range(len(shape)):
        shape[place] += width * step[place]
    set_scales(field)
    log_ratio += measure_stiffness(field, which, 0.0) + log_shape_prior(shape)
    for column in range(len(shape)):
        back = 0.0
        for row in range(column, len(shape)):
            back += field.stiffness[which, row, column] * step[row]
        log_ratio -= 0.5 * back**2
    layers = range(1, len(field.white)) if which else range(1)
    for layer in layers:
        copy_rows(field.coarse.lower[layer], field.coarse.saved_lower[layer])
        log_ratio += _follow_scales(field, layer)
    proposed = log_likelihood(field)
    log_ratio += proposed - current
    field.shape_steps[which] *= adjustment(learning_rate, log_ratio, SHAPE_ACCEPTANCE)
    if is_accepted(field, SHAPE_MOVE, log_ratio):
        return proposed
    copy_rows(field.saved_shape, field.shape)
    copy_rows(field.saved, field.white)
    for layer in layers:
        copy_rows(field.coarse.saved_lower[layer], field.coarse.lower[layer])
    set_scales(field)
    return current


@inlined
def _centre(field: Field) -> float:
    """The field's mean where the events say most about it."""
    information, terms = field.information[0], field.terms[0]
    return dot(information, terms, len(terms)) / information[0] if information[0] else terms[0]


@inlined
def _log_response(value: float) -> float:
    return -math.log1p(math.exp(-value))


@compiled
def move_height(field: Field, current: float) -> float:
    """Raise or lower the field, and change its size so that the intensity keeps its contrasts."""
    shape, white, random = field.shape[0], field.white[0], field.random
    size, height, centre = shape[SIZE], white[0], _centre(field)
    step = LEAST_RISE * (MOST_RISE / LEAST_RISE) ** random.random() * random.standard_normal()
    growth = _log_response(centre) - _log_response(centre + step)
    log_ratio = 0.5 * height**2 - log_shape_prior(shape) - current
    shape[SIZE] += growth
    white[0] += (step - math.expm1(growth) * (centre - field.terms[0, 0])) / HEIGHT_SPREAD
    set_scales(field)
    proposed = log_likelihood(field)
    log_ratio += log_shape_prior(shape) + proposed - 0.5 * white[0] ** 2
    if is_accepted(field, HEIGHT_MOVE, log_ratio):
        return proposed
    shape[SIZE], white[0] = size, height
    set_scales(field)
    return log_likelihood(field)


@entry_point
def update_field(field: Field, learning_rate: float) -> None:
    """`learning_rate` adapts the step sizes, and must be 0 after burn-in.

    Afterwards `terms` holds the coefficients, and `factor` and `mass` are theirs.
    """
    current = log_likelihood(field)
    for _ in range(TRIES):
        current = move_height(field, current)
    current = travel(field, learning_rate, current)
    for layer in range(len(field.white)):
        factorise(field.coarse, layer, field.scale[layer])
    for which in range(len(field.shape)):
        for _ in range(TRIES):
            current = move_shape(field, learning_rate, which, current)
    set_factors(field)
