"""The field's moves: Hamiltonian Monte Carlo of its coefficients, and steps of its shape.

Both are scaled by how much the events near each coefficient say about it, against its prior.
"""

import math
from dataclasses import dataclass

from poisson_bart.base.arrays import Floats
from poisson_bart.sampler.field.spectrum import (
    RANGE,
    SIZE,
    SMOOTHNESS,
    fill_log_scales,
    log_shape_prior,
)
from poisson_bart.sampler.field.state import (
    SHAPE_MOVES,
    Field,
    dot,
    find_slope,
    log_likelihood,
    set_scales,
)
from poisson_bart.sampler.jit.functions import compiled, entry_point, inlined
from poisson_bart.sampler.jit.structs import Struct

TRAJECTORY_ACCEPTANCE, SHAPE_ACCEPTANCE = 0.75, 0.4
MOST_STEP = 0.8


@dataclass
class Tuning(Struct):
    """`learning_rate` adapts the step sizes, and must be 0 after burn-in."""

    leaps: int
    moves_shape: bool
    learning_rate: float
    inertia: float
    firmness: float


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for layer in range(len(source)):
        old, new = source[layer], target[layer]
        for cell in range(len(old)):
            new[cell] = old[cell]


@inlined
def _chance(log_ratio: float) -> float:
    return 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0))


@compiled
def _gaussian_energy(field: Field) -> float:
    summed = 0.0
    for layer in range(len(field.white)):
        white, speed = field.white[layer], field.speed[layer]
        summed += 0.5 * (dot(white, white) + dot(speed, speed))
    return summed


@compiled
def _leap(field: Field, kick: float, drift: float) -> None:
    """A push by the likelihood, then a turn that keeps the prior's energy exactly."""
    for layer in range(len(field.white)):
        white, speed = field.white[layer], field.speed[layer]
        frequency, slope = field.frequency[layer], field.slope[layer]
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
        scale, pull, frequency = field.scale[layer], field.pull[layer], field.frequency[layer]
        for cell in range(len(scale)):
            frequency[cell] = 1.0 / math.sqrt(1.0 + tuning.inertia * scale[cell] ** 2 * pull[cell])
        for cell in range(len(scale)):
            field.speed[layer, cell] = field.random.standard_normal()
    _copy(field.white, field.saved)
    before, proposed = current - _gaussian_energy(field), current
    step = field.step * (0.6 + 0.6 * field.random.random())
    for leap in range(tuning.leaps):
        find_slope(field)
        _leap(field, step if leap else step / 2, step)
        proposed = log_likelihood(field)
    find_slope(field)
    _leap(field, step / 2, 0.0)
    chance = _chance(proposed - _gaussian_energy(field) - before)
    step = field.step * math.exp(tuning.learning_rate * (chance - TRAJECTORY_ACCEPTANCE))
    field.step = min(step, MOST_STEP)
    if field.random.random() < chance:
        return proposed
    _copy(field.saved, field.white)
    return current


@compiled
def _follow_scales(field: Field, firmness: float) -> float:
    """Let each coefficient follow its new scale as far as the events leave it free.

    Returns the log of the Jacobian and of the ratio of the coefficients' priors.
    """
    log_ratio = 0.0
    for layer in range(len(field.white)):
        white, pull, ratio = field.white[layer], field.pull[layer], field.terms[layer]
        old, new = field.saved_scale[layer], field.scale[layer]
        log_ratio += 0.5 * dot(white, white)
        for cell in range(len(white)):
            information = firmness * pull[cell]
            before, after = information * old[cell] ** 2, information * new[cell] ** 2
            ratio[cell] = math.sqrt((1.0 + before) / (1.0 + after))
            white[cell] *= ratio[cell]
        log_ratio -= 0.5 * dot(white, white)
        for first in range(0, len(white), 16):
            product = 1.0
            for cell in range(first, min(first + 16, len(white))):
                product *= ratio[cell]
            log_ratio += math.log(product)
    return log_ratio


@compiled
def move_shape(field: Field, tuning: Tuning, which: int, move: int, current: float) -> float:
    """Step the size, the range, the smoothness or those two. Size keeps one level's scale."""
    shape, log_scales, random = field.shape[which], field.log_scales[which], field.random
    for place in range(len(shape)):
        field.saved_shape[place] = shape[place]
    _copy(field.white, field.saved)
    _copy(field.scale, field.saved_scale)
    step = field.shape_steps[which, move] * math.exp(0.7 * random.standard_normal())
    step *= random.standard_normal()
    if move == SIZE:
        shape[SIZE] += step
    else:
        pivot = int(random.random() * len(log_scales))
        kept = log_scales[pivot]
        shape[RANGE] += 0.0 if move == SMOOTHNESS else step
        shape[SMOOTHNESS] += 0.0 if move == RANGE else step if move == SMOOTHNESS else -step
        fill_log_scales(shape, log_scales)
        shape[SIZE] += kept - log_scales[pivot]
    set_scales(field)
    log_ratio = log_shape_prior(shape) - log_shape_prior(field.saved_shape)
    log_ratio += _follow_scales(field, tuning.firmness)
    proposed = log_likelihood(field)
    chance = _chance(log_ratio + proposed - current)
    field.shape_steps[which, move] *= math.exp(tuning.learning_rate * (chance - SHAPE_ACCEPTANCE))
    if random.random() < chance:
        return proposed
    for place in range(len(shape)):
        shape[place] = field.saved_shape[place]
    _copy(field.saved, field.white)
    set_scales(field)
    return current


@entry_point
def update_field(field: Field, tuning: Tuning) -> None:
    """Afterwards `terms` holds the coefficients, and `factor` and `mass` are theirs."""
    current = move_coefficients(field, tuning, log_likelihood(field))
    for which in range(len(field.shape) if tuning.moves_shape else 0):
        for move in range(SHAPE_MOVES):
            current = move_shape(field, tuning, which, move, current)
    log_likelihood(field)
