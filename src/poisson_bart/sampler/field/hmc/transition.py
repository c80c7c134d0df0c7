"""One HMC transition: draw momenta, integrate, and accept or refuse the end of the trajectory."""

from ..likelihood import log_likelihood
from ..state import HMC_MOVE, Field
from ..vectors import clear, copy
from .adaptation import step_factor
from .integrator import energy, integrate

ACCEPTANCE, MOST_STEP = 0.8, 0.8
LENGTH, LEAST_STEPS, MOST_STEPS = 2.0, 4, 48
# A trajectory has diverged if its energy rises by more, as in Stan.
MOST_ENERGY_ERROR = 1000.0


def hmc_transition(field: Field, learning_rate: float) -> None:
    """The mass matrix must be up to date."""
    random = field.random
    copy(field.white, field.saved)
    clear(field.momentum)
    for layer in range(len(field.white)):
        momentum = field.momentum[layer]
        for number in range(len(field.fine_places)):
            momentum[field.fine_places[number]] = random.standard_normal()
    for row in range(len(field.dense.momentum)):
        field.dense.momentum[row] = random.standard_normal()
    before = log_likelihood(field) - energy(field)
    step = field.step * (1.25 - random.random() ** 2)
    proposed = integrate(field, step, min(max(round(LENGTH / field.step), LEAST_STEPS), MOST_STEPS))
    log_ratio = proposed - energy(field) - before
    field.divergences += not log_ratio > -MOST_ENERGY_ERROR
    field.step = min(field.step * step_factor(learning_rate, log_ratio, ACCEPTANCE), MOST_STEP)
    if not field.is_accepted(HMC_MOVE, log_ratio):
        copy(field.saved, field.white)
