"""The field's moves: Hamiltonian Monte Carlo of its coefficients, and steps of its shape.

Both are scaled by how much the events near each coefficient say about it, against its prior.
"""

import math
from dataclasses import dataclass

from poisson_bart.base.arrays import Floats
from poisson_bart.sampler.field.coarse import (
    cholesky_plus_one,
    dot,
    factorise,
    follow_data,
    make_up_data,
    solve_lower,
    solve_upper,
)
from poisson_bart.sampler.field.likelihood import find_slope, log_likelihood, set_factors
from poisson_bart.sampler.field.spectrum import (
    HEIGHT_SPREAD,
    SIZE,
    fill_log_scales,
    log_shape_prior,
)
from poisson_bart.sampler.field.state import (
    HEIGHT_MOVE,
    SHAPE_MOVE,
    TRAJECTORY,
    Field,
    is_accepted,
    set_scales,
)
from poisson_bart.sampler.jit.functions import compiled, entry_point, inlined
from poisson_bart.sampler.jit.structs import Struct

TRAJECTORY_ACCEPTANCE, SHAPE_ACCEPTANCE = 0.75, 0.33
MOST_STEP = 0.8
# A trajectory is about this long, within a range of leaps.
LENGTH, LEAST_LEAPS, MOST_LEAPS = 2.6, 6, 16
# Neighbours share their events, so a fine coefficient is held by only so much of its information:
# in a trajectory, and when its scale changes.
INERTIA, FIRMNESS = 0.2, 0.3


@dataclass
class Tuning(Struct):
    """`learning_rate` adapts the step sizes, and must be 0 after burn-in."""

    shape_moves: int
    learning_rate: float


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for layer in range(len(source)):
        old, new = source[layer], target[layer]
        for cell in range(len(old)):
            new[cell] = old[cell]


@inlined
def _adjustment(tuning: Tuning, log_ratio: float, aim: float) -> float:
    """The factor for a step size that brings its chance of acceptance towards `aim`."""
    chance = 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0))
    return math.exp(tuning.learning_rate * (chance - aim))


@compiled
def _gaussian_energy(field: Field) -> float:
    summed = 0.0
    for layer in range(len(field.white)):
        white, speed = field.white[layer], field.speed[layer]
        summed += 0.5 * (dot(white, white, len(white)) + dot(speed, speed, len(speed)))
    return summed


@compiled
def _leap_coarse(field: Field, layer: int, kick: float, drift: float) -> None:
    white, speed, slope = field.white[layer], field.speed[layer], field.slope[layer]
    size, lower, work = field.coarse.size, field.coarse.lower[layer], field.coarse.work
    for cell in range(size):
        work[cell] = slope[cell] - white[cell]
    solve_lower(lower, work)
    for cell in range(size):
        speed[cell] += kick * work[cell]
        work[cell] = speed[cell]
    solve_upper(lower, work)
    for cell in range(size):
        white[cell] += drift * work[cell]


@compiled
def _leap(field: Field, kick: float, drift: float) -> None:
    """A push by the likelihood, then a turn that keeps the prior's energy exactly."""
    for layer in range(len(field.white)):
        white, speed = field.white[layer], field.speed[layer]
        frequency, slope = field.frequency[layer], field.slope[layer]
        _leap_coarse(field, layer, kick, drift)
        # The coarse ones have frequency 0 here.
        for cell in range(len(white)):
            pushed = speed[cell] + kick * frequency[cell] * slope[cell]
            tangent = 0.5 * drift * frequency[cell]
            inverse = 1.0 / (1.0 + tangent * tangent)
            cosine, sine = 2.0 * inverse - 1.0, 2.0 * tangent * inverse
            speed[cell] = cosine * pushed - sine * white[cell]
            white[cell] = cosine * white[cell] + sine * pushed


@compiled
def move_coefficients(field: Field, tuning: Tuning, current: float) -> float:
    """Take the present log likelihood, freshly worked out, and return the one after the move."""
    for layer in range(len(field.white)):
        scale, pull, frequency = (
            field.scale[layer],
            field.information[layer],
            field.frequency[layer],
        )
        for cell in range(len(scale)):
            frequency[cell] = 1.0 / math.sqrt(1.0 + INERTIA * scale[cell] ** 2 * pull[cell])
        for cell in range(field.coarse.size):
            frequency[cell] = 0.0
        for cell in range(len(scale)):
            field.speed[layer, cell] = field.random.standard_normal()
    _copy(field.white, field.saved)
    before, proposed = current - _gaussian_energy(field), current
    step = field.step * (1.25 - field.random.random() ** 2)
    leaps = min(max(round(LENGTH / field.step), LEAST_LEAPS), MOST_LEAPS)
    for leap in range(leaps):
        find_slope(field)
        _leap(field, step if leap else step / 2, step)
        if leap < leaps - 1:
            set_factors(field)
    proposed = log_likelihood(field)
    find_slope(field)
    _leap(field, step / 2, 0.0)
    log_ratio = proposed - _gaussian_energy(field) - before
    field.step = min(field.step * _adjustment(tuning, log_ratio, TRAJECTORY_ACCEPTANCE), MOST_STEP)
    if is_accepted(field, TRAJECTORY, log_ratio):
        return proposed
    _copy(field.saved, field.white)
    return current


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
    for first in range(0, len(white), 16):
        product = 1.0
        for cell in range(first, min(first + 16, len(white))):
            product *= ratio[cell]
        log_ratio += math.log(product)
    return log_ratio - 0.5 * dot(white, white, len(white))


@compiled
def _measure_stiffness(field: Field, which: int) -> float:
    """Factorise about the curvature that a step of the shape meets; returns the log determinant."""
    shape, log_scales, slopes = field.shape[which], field.log_scales[which], field.scale_slopes
    lower, level_start = field.stiffness, field.pyramid.level_start
    for place in range(len(shape)):
        kept = shape[place]
        shape[place] += 0.01
        fill_log_scales(shape, slopes[place])
        shape[place] = kept
        for other in range(place + 1):
            lower[place, other] = 0.0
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


@compiled
def move_shape(field: Field, tuning: Tuning, which: int, current: float) -> float:
    """Step the size, range and smoothness, furthest in the directions that are least stiff."""
    shape, step = field.shape[which], field.shape_change
    width = field.shape_steps[which] * math.exp(0.6 * field.random.standard_normal())
    _copy(field.white, field.saved)
    _copy(field.scale, field.saved_scale)
    log_ratio = -_measure_stiffness(field, which) - log_shape_prior(shape)
    for place in range(len(shape)):
        field.saved_shape[place], step[place] = shape[place], field.random.standard_normal()
        log_ratio += 0.5 * step[place] ** 2
    solve_upper(field.stiffness, step)
    for place in range(len(shape)):
        shape[place] += width * step[place]
    set_scales(field)
    log_ratio += _measure_stiffness(field, which) + log_shape_prior(shape)
    for column in range(len(shape)):
        back = 0.0
        for row in range(column, len(shape)):
            back += field.stiffness[row, column] * step[row]
        log_ratio -= 0.5 * back**2
    layers = range(1, len(field.white)) if which else range(1)
    for layer in layers:
        _copy(field.coarse.lower[layer], field.coarse.saved_lower[layer])
        log_ratio += _follow_scales(field, layer)
    proposed = log_likelihood(field)
    log_ratio += proposed - current
    field.shape_steps[which] *= _adjustment(tuning, log_ratio, SHAPE_ACCEPTANCE)
    if is_accepted(field, SHAPE_MOVE, log_ratio):
        return proposed
    for place in range(len(shape)):
        shape[place] = field.saved_shape[place]
    _copy(field.saved, field.white)
    for layer in layers:
        _copy(field.coarse.saved_lower[layer], field.coarse.lower[layer])
    set_scales(field)
    return current


@inlined
def _centre(field: Field) -> float:
    """The field's mean where the events say most about it."""
    information = field.information[0]
    return dot(information, field.terms[0], len(information)) / (information[0] + 1e-300)


@inlined
def _log_response(value: float) -> float:
    return -math.log1p(math.exp(-value))


@compiled
def move_height(field: Field, tuning: Tuning, current: float) -> float:
    """Raise or lower the field, and change its size so that the intensity keeps its contrasts."""
    shape, white, random = field.shape[0], field.white[0], field.random
    size, height, centre = shape[SIZE], white[0], _centre(field)
    step = field.height_step * math.exp(random.standard_normal()) * random.standard_normal()
    growth = _log_response(centre) - _log_response(centre + step)
    log_ratio = 0.5 * height**2 - log_shape_prior(shape) - current
    shape[SIZE] += growth
    white[0] += (step - math.expm1(growth) * (centre - field.terms[0, 0])) / HEIGHT_SPREAD
    set_scales(field)
    proposed = log_likelihood(field)
    log_ratio += log_shape_prior(shape) + proposed - 0.5 * white[0] ** 2
    field.height_step *= _adjustment(tuning, log_ratio, SHAPE_ACCEPTANCE)
    if is_accepted(field, HEIGHT_MOVE, log_ratio):
        return proposed
    shape[SIZE], white[0] = size, height
    set_scales(field)
    return log_likelihood(field)


@entry_point
def update_field(field: Field, tuning: Tuning) -> None:
    """Afterwards `terms` holds the coefficients, and `factor` and `mass` are theirs."""
    current = move_height(field, tuning, log_likelihood(field))
    for layer in range(len(field.white)):
        factorise(field.coarse, layer, field.scale[layer])
    current = move_coefficients(field, tuning, current)
    for which in range(len(field.shape)):
        for _ in range(tuning.shape_moves):
            current = move_shape(field, tuning, which, current)
    set_factors(field)
