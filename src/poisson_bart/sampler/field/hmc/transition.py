"""One HMC transition: draw momenta, integrate, and accept or refuse the end of the trajectory.

The mass matrix may not depend on the hyperparameters that are moving. It is that of an *anchor*,
an auxiliary variable drawn near them.
"""

from ..state import HMC_MOVE, Field, copy_rows, multiply_rows
from .adaptation import step_factor
from .integrator import anchor_sd, energy, integrate, rescale
from .mass_matrix import SCALING_SHARE, factorise_hyper_precision, set_mass_matrix
from .reparameterisation import convert

ACCEPTANCE, MOST_STEP = 0.75, 0.8
LEAST_STEPS, MOST_STEPS = 6, 32
# A trajectory has diverged if its energy rises by more, as in Stan.
MOST_ENERGY_ERROR = 1000.0


def _draw_anchor_and_momenta(field: Field) -> None:
    hyper, random = field.hyper, field.random
    for which in range(len(hyper)):
        sd = anchor_sd(hyper[which])
        for place in range(hyper.shape[1]):
            hyper[which, place] += sd * random.standard_normal()
            field.hyper_momentum[which, place] = random.standard_normal()
    copy_rows(hyper, field.anchor)
    field.set_scales()
    copy_rows(field.scale, field.saved_scale)
    for which in range(len(hyper)):
        factorise_hyper_precision(field, which, anchor_sd(hyper[which]) ** -2, SCALING_SHARE)
    for layer in range(len(field.white)):
        set_mass_matrix(field, layer)
        for cell in range(field.white.shape[1]):
            field.momentum[layer, cell] = random.standard_normal()
    copy_rows(field.saved_hyper, hyper)


def hmc_transition(field: Field, learning_rate: float, current: float) -> float:
    """Take the present log likelihood, freshly worked out, and return the one after the move."""
    copy_rows(field.white, field.saved)
    copy_rows(field.hyper, field.saved_hyper)
    _draw_anchor_and_momenta(field)
    rescale(field)
    for layer in range(len(field.white)):
        white, rescaling = field.white[layer], field.rescaling[layer]
        for cell in range(len(white)):
            white[cell] *= 1 / rescaling[cell]
    convert(field, False)
    before = current - energy(field)
    step = field.step * (1.25 - field.random.random() ** 2)
    # A field that needs short steps is slow to change its hyperparameters too, so it takes more.
    proposed = integrate(field, step, min(max(round(field.step**-2), LEAST_STEPS), MOST_STEPS))
    log_ratio = proposed - energy(field) - before
    field.divergences += not log_ratio > -MOST_ENERGY_ERROR
    field.step = min(field.step * step_factor(learning_rate, log_ratio, ACCEPTANCE), MOST_STEP)
    if field.is_accepted(HMC_MOVE, log_ratio):
        multiply_rows(field.white, field.rescaling, field.white)
        current = proposed
    else:
        copy_rows(field.saved, field.white)
        copy_rows(field.saved_hyper, field.hyper)
    field.set_scales()
    return current
