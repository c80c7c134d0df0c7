"""Hamiltonian Monte Carlo of a field's coefficients and its shape together.

Given thousands of coefficients the shape can hardly move, so it drags them along: each follows its
scale as far as the events leave it free. The masses may not depend on the shape that is moving.
They are those of an *anchor*, a shape drawn nearby, to which the trajectory is then tethered.

Meanwhile `white` holds the coefficients as they would be at the anchor. Times `growth` they are
white again, and `scale` includes that factor. What moves is their `position`: see `relief`.
"""

import math

from poisson_bart.base.arrays import Floats
from poisson_bart.sampler.field.coarse import dot, solve_lower, solve_upper
from poisson_bart.sampler.field.likelihood import find_slope, log_likelihood, set_factors
from poisson_bart.sampler.field.relief import convert, find_relief, pull_back
from poisson_bart.sampler.field.spectrum import SMOOTHNESS, fill_log_scales, log_shape_prior
from poisson_bart.sampler.field.state import (
    TRAJECTORY,
    Field,
    copy_rows,
    is_accepted,
    log_product,
    set_scales,
)
from poisson_bart.sampler.field.tuning import INERTIA, adjustment, measure_stiffness
from poisson_bart.sampler.jit.functions import compiled

ACCEPTANCE, MOST_STEP = 0.75, 0.8
LEAST_LEAPS, MOST_LEAPS = 6, 32
PACE = 1.5  # the shape's frequency, given the coefficients
NUDGE = 1e-6


@compiled
def _tether(shape: Floats) -> float:
    """The anchor's standard deviation. A smoother field's scales change faster with its shape."""
    return 0.6 / (2.0 + math.exp(shape[SMOOTHNESS]))


@compiled
def _drop_anchor(field: Field) -> None:
    """Draw the anchor, set the masses, and draw the speeds."""
    shape, random = field.shape, field.random
    for which in range(len(shape)):
        tether = _tether(shape[which])
        for place in range(shape.shape[1]):
            shape[which, place] += tether * random.standard_normal()
            field.shape_speed[which, place] = random.standard_normal()
    copy_rows(shape, field.anchor)
    set_scales(field)
    for which in range(len(shape)):
        measure_stiffness(field, which, _tether(shape[which]) ** -2)
    for layer in range(len(field.white)):
        scale, pull, frequency = (
            field.scale[layer],
            field.information[layer],
            field.frequency[layer],
        )
        held = field.held[layer]
        find_relief(field, layer, frequency)
        for cell in range(len(scale)):
            frequency[cell] = 1.0 / math.sqrt(1.0 + INERTIA * scale[cell] ** 2 * frequency[cell])
            held[cell] = 1.0 + INERTIA * scale[cell] ** 2 * pull[cell]
        for cell in range(len(scale)):
            field.speed[layer, cell] = random.standard_normal()
    copy_rows(field.scale, field.saved_scale)
    copy_rows(field.saved_shape, shape)


@compiled
def _follow_shape(field: Field) -> None:
    set_scales(field)
    for layer in range(len(field.white)):
        scale, pull = field.scale[layer], field.information[layer]
        growth, held = field.growth[layer], field.held[layer]
        for cell in range(len(scale)):
            growth[cell] = math.sqrt(held[cell] / (1.0 + INERTIA * scale[cell] ** 2 * pull[cell]))
            scale[cell] *= growth[cell]


@compiled
def _log_shape_density(field: Field, which: int) -> float:
    """The shape's prior and its tether."""
    shape, distance = field.shape[which], 0.0
    for place in range(len(shape)):
        distance += (shape[place] - field.anchor[which, place]) ** 2
    tether = _tether(shape)
    return log_shape_prior(shape) - 0.5 * distance / tether**2 - len(shape) * math.log(tether)


@compiled
def _energy(field: Field) -> float:
    """All but the likelihood's."""
    summed = 0.0
    for layer in range(len(field.white)):
        white, growth, work = field.white[layer], field.growth[layer], field.direction[layer]
        for cell in range(len(white)):
            work[cell] = white[cell] * growth[cell]
        speed = field.speed[layer]
        summed += 0.5 * (dot(work, work, len(work)) + dot(speed, speed, len(speed)))
        summed -= log_product(growth)
    for which in range(len(field.shape)):
        speed = field.shape_speed[which]
        summed += 0.5 * dot(speed, speed, len(speed)) - _log_shape_density(field, which)
    return summed


@compiled
def _find_forces(field: Field) -> None:
    """Set `slope` to the force on the positions, and `level_force` to that on the log scales."""
    find_slope(field)
    level_start = field.pyramid.level_start
    for layer in range(len(field.white)):
        white, slope, growth = field.white[layer], field.slope[layer], field.growth[layer]
        held, force = field.held[layer], field.direction[layer]
        for cell in range(len(white)):
            free, grown = growth[cell] ** 2 / held[cell], growth[cell] ** 2 * white[cell]
            force[cell] = free * slope[cell] * white[cell] + (1 - free) * (grown * white[cell] - 1)
            slope[cell] -= grown
        pull_back(field, layer)
        sums = field.level_force[min(layer, 1)]
        for level in range(len(sums)):
            summed = sums[level] if layer > 1 else 0.0
            for cell in range(level_start[level], level_start[level + 1]):
                summed += force[cell]
            sums[level] = summed


@compiled
def _leap_shape(field: Field, which: int, kick: float, drift: float) -> None:
    shape, speed, work = field.shape[which], field.shape_speed[which], field.shape_change
    forces, log_scales = field.level_force[which], field.scale_slopes[0]
    here = _log_shape_density(field, which)
    here += dot(forces, field.log_scales[which], len(forces))
    for place in range(len(shape)):
        kept = shape[place]
        shape[place] += NUDGE
        fill_log_scales(shape, log_scales)
        there = _log_shape_density(field, which) + dot(forces, log_scales, len(forces))
        shape[place], work[place] = kept, (there - here) / NUDGE
    solve_lower(field.stiffness[which], work)
    for place in range(len(shape)):
        speed[place] += PACE * kick * work[place]
        work[place] = speed[place]
    solve_upper(field.stiffness[which], work)
    for place in range(len(shape)):
        shape[place] += PACE * drift * work[place]


@compiled
def _leap_coarse(field: Field, layer: int, kick: float, drift: float) -> None:
    position, speed, slope = field.position[layer], field.speed[layer], field.slope[layer]
    size, lower, work = field.coarse.size, field.coarse.lower[layer], field.coarse.work
    for cell in range(size):
        work[cell] = slope[cell]
    solve_lower(lower, work)
    for cell in range(size):
        speed[cell] += kick * work[cell]
        work[cell] = speed[cell]
    solve_upper(lower, work)
    for cell in range(size):
        position[cell] += drift * work[cell]


@compiled
def _leap(field: Field, kick: float, drift: float) -> None:
    """A push by the forces, then a turn that keeps a unit spring's energy exactly."""
    _find_forces(field)
    for which in range(len(field.shape)):
        _leap_shape(field, which, kick, drift)
    for layer in range(len(field.white)):
        position, speed = field.position[layer], field.speed[layer]
        frequency, slope = field.frequency[layer], field.slope[layer]
        _leap_coarse(field, layer, kick, drift)
        for cell in range(field.coarse.size, len(position)):
            pushed = speed[cell] + kick * frequency[cell] * (slope[cell] + position[cell])
            tangent = 0.5 * drift * frequency[cell]
            inverse = 1.0 / (1.0 + tangent * tangent)
            cosine, sine = 2.0 * inverse - 1.0, 2.0 * tangent * inverse
            speed[cell] = cosine * pushed - sine * position[cell]
            position[cell] = cosine * position[cell] + sine * pushed
        convert(field, layer, True)
    _follow_shape(field)


@compiled
def _grow_white(field: Field, inverse: bool) -> None:
    for layer in range(len(field.white)):
        white, growth = field.white[layer], field.growth[layer]
        for cell in range(len(white)):
            white[cell] *= 1 / growth[cell] if inverse else growth[cell]


@compiled
def travel(field: Field, learning_rate: float, current: float) -> float:
    """Take the present log likelihood, freshly worked out, and return the one after the move."""
    copy_rows(field.white, field.saved)
    copy_rows(field.shape, field.saved_shape)
    _drop_anchor(field)
    _follow_shape(field)
    _grow_white(field, True)
    for layer in range(len(field.white)):
        convert(field, layer, False)
    before = current - _energy(field)
    step = field.step * (1.25 - field.random.random() ** 2)
    # A field that needs short steps is slow to change its shape too, so it goes further.
    leaps = min(max(round(field.step**-2), LEAST_LEAPS), MOST_LEAPS)
    for leap in range(leaps):
        if leap:
            set_factors(field)
        _leap(field, step if leap else step / 2, step)
    proposed = log_likelihood(field)
    _leap(field, step / 2, 0.0)
    log_ratio = proposed - _energy(field) - before
    field.step = min(field.step * adjustment(learning_rate, log_ratio, ACCEPTANCE), MOST_STEP)
    if is_accepted(field, TRAJECTORY, log_ratio):
        _grow_white(field, False)
        current = proposed
    else:
        copy_rows(field.saved, field.white)
        copy_rows(field.saved_shape, field.shape)
    set_scales(field)
    return current
