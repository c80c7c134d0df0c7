"""Steps of a field's hyperparameters, which drag its coefficients along.

Given thousands of coefficients the hyperparameters could hardly move. So each coefficient keeps
its place within a rough posterior, and follows its scale as far as the events leave it free.
"""

import math

from poisson_bart.base import Floats
from ..jit import SINGLES, WIDTH, load, read, simd, write
from .dense import cholesky_plus_one, dot, solve_upper
from .hmc.adaptation import step_factor
from .likelihood import field_intercept, log_likelihood
from .prior import INTERCEPT_SPREAD, RANGE, SD, SMOOTHNESS, fill_log_scales, log_hyperprior
from .state import HYPER_MOVE, INTERCEPT_MOVE, Field
from .vectors import copy, logarithm

ACCEPTANCE = 0.33
FARTHEST = 100.0  # of the logs, beyond which the hyperprior counts as 0
# About the hyperprior's precision in the log of sigma, and the variance of a step that is free.
SD_PRECISION, FREE_VARIANCE = 0.3, 3.0
# The intercept is free far above the floor and held near it, so no one size of step would do.
LEAST_RISE, MOST_RISE = 0.2, 10.0


def _transport(field: Field, hold: float, restores: bool) -> float:
    """Standardise the lattice's coefficients into `residual`, or restore them from it.

    A fine one is held by the share `hold` of its Fisher information. It fills `held`, and returns
    the log of their prior and of the Jacobian.
    """
    dense, frees, work = field.dense, field.search, field.position[0]
    if restores:
        summed = dense.follow_surrogate_data(field.scale, field.white)
    else:
        summed = dense.draw_surrogate_data(field.scale, field.white, field.random)
    # The finest stand first, so each one's pivot leaves out what finer ones can take up.
    for row in range(len(dense.place)):
        frees[dense.layer[row], dense.place[row]] = dense.upper[row, row] ** -2
    for layer in range(len(field.white)):
        white, scales, residual = field.white[layer], field.scale[layer], field.residual[layer]
        information, held = field.information[layer], field.held[min(layer, 1)]
        for depth in range(len(held)):
            shares, squares = simd.singles(0.0), simd.repeat(0.0)
            product, logs, count = simd.repeat(1.0), simd.repeat(0.0), 0
            for first in field.pyramid.places(depth):
                scale, is_fine = read(scales, first), 0.5 < read(field.is_fine, first)
                free = 1.0 / (1.0 + hold * scale * scale * read(information, first))
                spread = simd.where(is_fine, simd.sqrt(free), 1.0)
                free = simd.where(is_fine, free, read(frees[layer], first))
                share = (1.0 - free) * (2.0 - free)
                shares = shares + simd.where(0.0 < scale, share, 0.0)
                own = read(white, first)
                if restores:
                    own = simd.where(is_fine, spread * read(residual, first), own)
                    write(white, first, own)
                else:
                    write(residual, first, own / spread)
                write(work, 0, spread)
                write(work, SINGLES, simd.where(is_fine, own, 0.0))
                one, other = load(work, SINGLES), load(work, SINGLES + WIDTH)
                squares = squares + one * one + other * other
                product, count = product * load(work, 0) * load(work, WIDTH), count + 1
                if count % 8 == 0:
                    logs, product = logs + logarithm(product), simd.repeat(1.0)
            summed += simd.total(logs + logarithm(product) - 0.5 * squares)
            held[depth] = simd.total(shares) + (held[depth] if layer > 1 else 0.0)
    return summed


def _copy_held(source: Floats, target: Floats) -> None:
    for which in range(len(source)):
        for depth in range(source.shape[1]):
            target[which, depth] = source[which, depth]


def _pivot_level(field: Field, which: int) -> float:
    """What the mean log scale at the pivot adds to log sigma. It leaves the log scales."""
    hyper, log_scales, summed = field.hyper[which], field.log_scales[which], 0.0
    fill_log_scales(hyper, log_scales)
    for depth in range(len(log_scales)):
        summed += field.pivot[which, depth] * (log_scales[depth] - hyper[SD])
    return summed


def _shift(field: Field, which: int, place: int, step: float) -> None:
    """Sigma makes up for the others, so that the scales which the events hold stay as they are."""
    before = _pivot_level(field, which)
    field.hyper[which, place] += step
    field.hyper[which, SD] += before - _pivot_level(field, which)


def _factorise_precision(field: Field, which: int) -> float:
    """That of a step, given the standardised coefficients; returns half its log determinant."""
    hyper, log_scales, gradients = (
        field.hyper[which],
        field.log_scales[which],
        field.scale_gradients,
    )
    upper, depths = field.hyper_precision, len(log_scales)
    kept = hyper[SD], hyper[RANGE], hyper[SMOOTHNESS]
    for place in range(len(hyper)):
        _shift(field, which, place, 0.01)
        for depth in range(depths):
            gradients[place, depth] = log_scales[depth]
        gradients[place, depths] = (hyper[SD] - kept[SD]) / 0.01
        hyper[SD], hyper[RANGE], hyper[SMOOTHNESS] = kept
    fill_log_scales(hyper, log_scales)
    for row in range(len(hyper)):
        for depth in range(depths):
            gradients[row, depth] = (gradients[row, depth] - log_scales[depth]) / 0.01
        for column in range(row + 1):
            summed = SD_PRECISION * gradients[row, depths] * gradients[column, depths]
            for depth in range(depths):
                summed += (
                    field.held[which, depth] * gradients[row, depth] * gradients[column, depth]
                )
            upper[column, row] = FREE_VARIANCE * (summed + (row == column != SD))
    for row in range(len(upper)):
        for column in range(len(hyper), len(upper)):
            upper[row, column] = 0.0
    cholesky_plus_one(upper)
    return math.log(upper[0, 0] * upper[1, 1] * upper[2, 2])


def move_hyperparameters(field: Field, learning_rate: float, hold: float, current: float) -> float:
    """Random-walk steps of each set in turn, scaled by its precision."""
    random, step, noise = field.random, field.hyper_work[0], field.hyper_work[1]
    rest = _transport(field, hold, False)
    copy(field.white, field.saved)
    _copy_held(field.held, field.saved_held)
    for which in range(field.moving_sets):
        hyper = field.hyper[which]
        for _ in range(field.tries[HYPER_MOVE]):
            kept = hyper[SD], hyper[RANGE], hyper[SMOOTHNESS]
            width = field.hyper_steps[which] * math.exp(0.5 * random.standard_normal())
            log_ratio = -_factorise_precision(field, which) - log_hyperprior(hyper, field.sd_shape)
            for place in range(len(hyper)):
                noise[place] = random.standard_normal()
            solve_upper(field.hyper_precision, noise, step)
            for place in range(len(hyper)):
                _shift(field, which, place, width * math.sqrt(FREE_VARIANCE) * step[place])
            if not max(hyper[SD], abs(hyper[RANGE]), abs(hyper[SMOOTHNESS])) < FARTHEST:
                hyper[SD], hyper[RANGE], hyper[SMOOTHNESS] = kept
                continue
            field.set_scales()
            moved = _transport(field, hold, True)
            log_ratio += _factorise_precision(field, which) + log_hyperprior(hyper, field.sd_shape)
            for place in range(len(hyper)):
                back = dot(field.hyper_precision[place], step, 0)
                log_ratio += 0.5 * (noise[place] ** 2 - back**2)
            proposed = log_likelihood(field)
            log_ratio += proposed + moved - current - rest
            field.hyper_steps[which] *= step_factor(learning_rate, log_ratio, ACCEPTANCE)
            if field.is_accepted(HYPER_MOVE, log_ratio):
                current, rest = proposed, moved
                copy(field.white, field.saved)
                _copy_held(field.held, field.saved_held)
            else:
                hyper[SD], hyper[RANGE], hyper[SMOOTHNESS] = kept
                field.set_scales()
                _copy_held(field.saved_held, field.held)
                copy(field.saved, field.white)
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
    log_sd, intercept, above = (
        (hyper[0, SD], hyper[len(hyper) - 1, SD]),
        float(white[constant]),
        _centre(field),
    )
    step = LEAST_RISE * (MOST_RISE / LEAST_RISE) ** random.random() * random.standard_normal()
    centre = field_intercept(field) + above
    growth = _log_response(centre) - _log_response(centre + step)
    log_ratio = 0.5 * intercept**2 - current
    for which in range(len(hyper)):
        log_ratio -= log_hyperprior(hyper[which], field.sd_shape)
        hyper[which, SD] += growth
        log_ratio += log_hyperprior(hyper[which], field.sd_shape)
    white[constant] += (step - math.expm1(growth) * above) / INTERCEPT_SPREAD
    field.set_scales()
    proposed = log_likelihood(field)
    if field.is_accepted(INTERCEPT_MOVE, log_ratio + proposed - 0.5 * float(white[constant]) ** 2):
        return proposed
    hyper[0, SD], hyper[len(hyper) - 1, SD] = log_sd
    white[constant] = intercept
    field.set_scales()
    return current
