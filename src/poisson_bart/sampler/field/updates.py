"""A field's update: steps of its intercept and hyperparameters, around an HMC transition."""

import math

from ..jit import entry_point, inlined
from .coarse import dot, solve_upper
from .hmc.adaptation import step_factor
from .hmc.mass_matrix import SCALING_SHARE, factorise_hyper_precision
from .hmc.transition import hmc_transition
from .likelihood import log_likelihood, set_factors
from .prior import INTERCEPT_SPREAD, SD, log_hyperprior
from .state import HYPER_MOVE, INTERCEPT_MOVE, Field, copy_rows, log_product

HYPER_ACCEPTANCE = 0.33
# The intercept is free far above the floor and held near it, so no one size of step would do.
LEAST_RISE, MOST_RISE = 0.2, 10.0
# Counts hold fine coefficients only in sum, so more steps let those follow their scales further.
LOOSE_TRIES, LEAST_HOLD = 3, 0.003


def _follow_scales(field: Field, layer: int, hold: float) -> float:
    """Let each coefficient follow its new scale as far as the events leave it free.

    Returns the log of the Jacobian and of the ratio of the coefficients' priors.
    """
    white, information, ratio = field.white[layer], field.information[layer], field.terms[layer]
    old, new, coarse = field.saved_scale[layer], field.scale[layer], field.coarse
    log_ratio = -coarse.draw_surrogate_data(layer, old, white, field.random)
    log_ratio += coarse.follow_surrogate_data(layer, new, white) + 0.5 * dot(
        white, white, len(white)
    )
    for cell in range(len(white)):
        fisher = hold * information[cell] if cell >= coarse.size else 0.0
        ratio[cell] = math.sqrt((1.0 + fisher * old[cell] ** 2) / (1.0 + fisher * new[cell] ** 2))
        white[cell] *= ratio[cell]
    return log_ratio + log_product(ratio) - 0.5 * dot(white, white, len(white))


def move_hyperparameters(
    field: Field, learning_rate: float, which: int, hold: float, current: float
) -> float:
    """A random-walk step of one set, scaled by its precision."""
    hyper, step = field.hyper[which], field.hyper_work
    width = field.hyper_steps[which] * math.exp(0.6 * field.random.standard_normal())
    copy_rows(field.white, field.saved)
    copy_rows(field.scale, field.saved_scale)
    copy_rows(field.hyper, field.saved_hyper)
    log_ratio = -factorise_hyper_precision(field, which, 0.0, hold) - log_hyperprior(hyper)
    for place in range(len(hyper)):
        step[place] = field.random.standard_normal()
        log_ratio += 0.5 * step[place] ** 2
    solve_upper(field.hyper_precision[which], step)
    for place in range(len(hyper)):
        hyper[place] += width * step[place]
    field.set_scales()
    log_ratio += factorise_hyper_precision(field, which, 0.0, hold) + log_hyperprior(hyper)
    for column in range(len(hyper)):
        back = 0.0
        for row in range(column, len(hyper)):
            back += field.hyper_precision[which, row, column] * step[row]
        log_ratio -= 0.5 * back**2
    layers = range(1, len(field.white)) if which else range(1)
    for layer in layers:
        copy_rows(field.coarse.lower[layer], field.coarse.saved_lower[layer])
        log_ratio += _follow_scales(field, layer, hold)
    proposed = log_likelihood(field)
    log_ratio += proposed - current
    field.hyper_steps[which] *= step_factor(learning_rate, log_ratio, HYPER_ACCEPTANCE)
    if field.is_accepted(HYPER_MOVE, log_ratio):
        return proposed
    copy_rows(field.saved_hyper, field.hyper)
    copy_rows(field.saved, field.white)
    for layer in layers:
        copy_rows(field.coarse.saved_lower[layer], field.coarse.lower[layer])
    field.set_scales()
    return current


@inlined
def _centre(field: Field) -> float:
    """The field's mean where the events say most about it."""
    information, terms = field.information[0], field.terms[0]
    return dot(information, terms, len(terms)) / information[0] if information[0] else terms[0]


@inlined
def _log_response(value: float) -> float:
    return -math.log1p(math.exp(-value))


def move_intercept(field: Field, current: float) -> float:
    """Raise or lower the field, and change its sigma so that the intensity keeps its contrasts."""
    hyper, white, random = field.hyper[0], field.white[0], field.random
    log_sd, intercept, centre = hyper[SD], white[0], _centre(field)
    step = LEAST_RISE * (MOST_RISE / LEAST_RISE) ** random.random() * random.standard_normal()
    growth = _log_response(centre) - _log_response(centre + step)
    log_ratio = 0.5 * intercept**2 - log_hyperprior(hyper) - current
    hyper[SD] += growth
    white[0] += (step - math.expm1(growth) * (centre - field.terms[0, 0])) / INTERCEPT_SPREAD
    field.set_scales()
    proposed = log_likelihood(field)
    log_ratio += log_hyperprior(hyper) + proposed - 0.5 * white[0] ** 2
    if field.is_accepted(INTERCEPT_MOVE, log_ratio):
        return proposed
    hyper[SD], white[0] = log_sd, intercept
    field.set_scales()
    return log_likelihood(field)


@entry_point
def update_field(field: Field, learning_rate: float) -> None:
    """`learning_rate` adapts the step sizes, and must be 0 after burn-in.

    Afterwards `terms` holds the coefficients, and `factor` and `integral` are theirs.
    """
    current = log_likelihood(field)
    for _ in range(field.tries[INTERCEPT_MOVE]):
        current = move_intercept(field, current)
    current = hmc_transition(field, learning_rate, current)
    for layer in range(len(field.white)):
        field.coarse.factorise(layer, field.scale[layer])
    for which in range(len(field.hyper)):
        for _ in range(field.tries[HYPER_MOVE]):
            current = move_hyperparameters(field, learning_rate, which, SCALING_SHARE, current)
        for _ in range(LOOSE_TRIES * field.tries[HYPER_MOVE] * (field.aggregates.rows() > 0)):
            hold = SCALING_SHARE * LEAST_HOLD ** field.random.random()
            current = move_hyperparameters(field, 0.0, which, hold, current)
    set_factors(field)
