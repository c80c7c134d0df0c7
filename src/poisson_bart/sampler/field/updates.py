"""A field's update: random walks, HMC transitions, and the moves that it shares with trees."""

import math

from poisson_bart.base import Floats, Ints
from ..jit import WIDTH, entry_point, load, simd, store
from ..trees.state import State
from .centred import move_scales
from .hmc.coordinates import anchor_coordinates
from .hmc.mass_matrix import follow_scales
from .hmc.transition import hmc_transition
from .jumps import jump, pulse
from .likelihood import find_gradient, log_likelihood
from .random_walks import move_intercept, move_sd
from .state import (
    CENTRED_MOVE,
    HMC,
    INTERCEPT_MOVE,
    JOINT_HMC,
    JUMP,
    PULSE,
    RELOCATION,
    SD_MOVE,
    SHEAR,
    TAKEOVER,
    Field,
)
from .steps import Steps, relocate, shear
from .takeover import take_over
from .vectors import clear, logarithm


@entry_point
def set_exposure(field: Field, unit: Ints, exposure: Floats) -> None:
    """From (type, site) values, and each site's unit."""
    for kind in range(len(field.exposure)):
        own, given, summed = field.exposure[kind], exposure[min(kind, len(exposure) - 1)], 1e-300
        for site in range(len(unit)):
            own[unit[site]] = given[site]
            summed += given[site]
        rough, inverse, field.exposure_unit[kind] = field.rough_exposure[kind], 1 / summed, summed
        for first in range(0, len(own), WIDTH):
            share = load(own, first) * inverse
            store(rough, first, simd.where(1e-30 < share, share, 0.0))
            store(field.log_exposure[kind], first, logarithm(simd.greater(share, 1e-30)))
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
    for _ in range(field.tries[SD_MOVE]):
        for which in range(len(field.hyper)):
            current = move_sd(field, which, current)
    for _ in range(field.tries[CENTRED_MOVE]):
        move_scales(field)
    anchor_coordinates(field)
    follow_scales(field)
    for _ in range(field.tries[JOINT_HMC]):
        hmc_transition(field, JOINT_HMC, learning_rate)
    for _ in range(field.tries[HMC]):
        hmc_transition(field, HMC, learning_rate)


@entry_point
def move_steps(field: Field, steps: Steps, state: State, repeats: int, turns: int) -> None:
    """The mass matrix must be up to date. What the trees gain is left in the field's `shift`.

    A small field takes several `turns` in a block, and can afford more takeovers in each.
    """
    for _ in range(repeats):
        for _ in range(field.tries[JUMP]):
            jump(field, steps, state)
        for _ in range(field.tries[PULSE] if steps.has_pulses else 0):
            pulse(field, steps, state)
        for _ in range(field.tries[RELOCATION]):
            relocate(field, steps, state)
        for _ in range(field.tries[SHEAR]):
            shear(field, steps, state)
    # Last, since it leaves the scales that the mass matrix was worked out for.
    current = math.nan
    for _ in range(turns * field.tries[TAKEOVER] if len(steps.curved) else 0):
        current = take_over(field, steps, state, current)


@entry_point
def read_factors(field: Field, unit: Ints, factors: Floats) -> float:
    """Fill (type, site) factors, bring `integral` up to date, and give the log likelihood."""
    current = log_likelihood(field)
    for kind in range(len(factors)):
        own, found = field.factor[kind], factors[kind]
        for site in range(len(unit)):
            found[site] = own[unit[site]]
    return current


@entry_point
def differentiate(field: Field) -> None:
    """Set `gradient`, in the white coefficients, for the factors that were last read."""
    find_gradient(field, False)
