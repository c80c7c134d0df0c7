"""A field's update: steps of its intercept and hyperparameters, and an HMC transition."""

from poisson_bart.base import Floats, Ints
from ..jit import entry_point
from .hmc.mass_matrix import set_mass_matrix
from .hmc.transition import hmc_transition
from .hyperparameters import move_hyperparameters, move_intercept
from .likelihood import log_likelihood
from .state import INTERCEPT_MOVE, Field
from .vectors import clear

# When its scale changes, a fine coefficient is held by this share of its information.
HOLD = 0.75
# Counts hold fine coefficients only in sum, so more steps let those follow their scales further.
LEAST_HOLD = 0.01


@entry_point
def set_exposure(field: Field, unit: Ints, exposure: Floats) -> None:
    """From (type, site) values, and each site's unit."""
    for kind in range(len(field.exposure)):
        own, given, summed = field.exposure[kind], exposure[min(kind, len(exposure) - 1)], 1e-300
        for site in range(len(unit)):
            own[unit[site]] = given[site]
            summed += given[site]
        rough, inverse, field.exposure_unit[kind] = field.rough_exposure[kind], 1 / summed, summed
        for place in range(len(own)):
            rough[place] = own[place] * inverse if own[place] * inverse > 1e-30 else 0.0
    if field.is_shifted:
        clear(field.shift)
        field.is_shifted = False


@entry_point
def update_field(field: Field, learning_rate: float) -> None:
    """`learning_rate` adapts the step sizes, and must be 0 after burn-in.

    It leaves the mass matrix up to date.
    """
    current = log_likelihood(field)
    for _ in range(field.tries[INTERCEPT_MOVE]):
        current = move_intercept(field, current)
    current = move_hyperparameters(field, learning_rate, HOLD / field.unit**2, current)
    if len(field.aggregates.information):
        hold = LEAST_HOLD ** field.random.random() / field.unit**2
        move_hyperparameters(field, 0.0, hold, current)
    set_mass_matrix(field)
    hmc_transition(field, learning_rate)


@entry_point
def read_factors(field: Field, unit: Ints, factors: Floats) -> None:
    """Fill (type, site) factors, and bring `integral` up to date."""
    log_likelihood(field)
    for kind in range(len(factors)):
        own, found = field.factor[kind], factors[kind]
        for site in range(len(unit)):
            found[site] = own[unit[site]]
