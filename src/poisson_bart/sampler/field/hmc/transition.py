"""One HMC transition: draw momenta, integrate, and accept or refuse the end of the trajectory."""

import math

from poisson_bart.base import Floats
from ..hyperparameters import copy_rows
from ..state import JOINT_HMC, MOST_STEPS, Field
from ..vectors import clear, copy
from .adaptation import step_factor
from .coordinates import standardise
from .integrator import integrate, kinetic_energy, potential_energy
from .mass_matrix import follow_scales

ACCEPTANCE, MOST_STEP, LEAST_STEPS = 0.8, 0.8, 2
# A quarter of a period renews a coefficient, and a whole one would bring it back. The
# hyperparameters swing more slowly, so they get half.
LENGTH, JOINT_LENGTH = 1.5, 3.2
# Among tight clusters the scales are large and slower still, so the length grows with the largest.
LENGTH_A_SCALE, MOST_LENGTH = 1.5, 5.0
# At times the hyperparameters, or the coefficients alone, go slowly. Else a chain could stick where
# they are held more firmly than usual.
SLOW_PACE, SLOW_CHANCE = 0.25, 0.15
# A trajectory has diverged if its energy rises by more, as in Stan.
MOST_ENERGY_ERROR = 1000.0
# A random start has the energy to fling a scale so high that the chain would never come back. So
# while it adapts, one trajectory may raise the highest log scale only so far past 0 or itself.
MOST_RISE = 0.7


def _highest(log_scales: Floats) -> float:
    highest = 0.0
    for which in range(len(log_scales)):
        for group in range(log_scales.shape[1]):
            highest = max(highest, log_scales[which, group])
    return highest


def _joint_length(field: Field) -> float:
    """From the adapted scales: the present ones would make the move irreversible."""
    length = LENGTH_A_SCALE * math.exp(_highest(field.usual_logs))
    return min(max(length, JOINT_LENGTH), MOST_LENGTH)


def _draw_momenta(field: Field, moving: int) -> None:
    random = field.random
    clear(field.momentum)
    for layer in range(len(field.white)):
        momentum = field.momentum[layer]
        for number in range(len(field.fine_places)):
            momentum[field.fine_places[number]] = random.standard_normal()
    for row in range(len(field.dense.momentum)):
        field.dense.momentum[row] = random.standard_normal()
    for row in range(len(field.hyper_momentum)):
        field.hyper_momentum[row] = random.standard_normal() if row < moving else 0.0


def hmc_transition(field: Field, move: int, learning_rate: float) -> None:
    """Of the coefficients, or jointly with the hyperparameters. The mass matrix must be fresh."""
    random, is_joint, usual = field.random, move == JOINT_HMC, field.steps[move]
    copy(field.white, field.saved)
    copy_rows(field.hyper, field.saved_hyper)
    ceiling = _highest(field.log_scales) + MOST_RISE
    _draw_momenta(field, field.hyper.size * is_joint)
    field.pace = SLOW_PACE if random.random() < SLOW_CHANCE else 1.0
    standardise(field)
    before = potential_energy(field, is_joint) + kinetic_energy(field)
    length = _joint_length(field) if is_joint else LENGTH
    steps = min(max(round(length / usual), LEAST_STEPS), MOST_STEPS)
    step = usual * (1.25 - random.random() ** 2) * (1.0 if is_joint else field.pace)
    log_ratio = before - integrate(field, step, steps, is_joint)
    field.divergences += not log_ratio > -MOST_ENERGY_ERROR
    if field.pace == 1:
        usual *= step_factor(learning_rate, log_ratio, ACCEPTANCE)
        field.steps[move] = min(usual, MOST_STEP)
    is_flung = learning_rate > 0 and _highest(field.log_scales) > ceiling
    is_accepted = not is_flung and field.is_accepted(move, log_ratio)
    if is_joint:
        field.sound_forces = (steps + 1 if is_accepted else 2) * (field.pace == 1)
    if not is_accepted:
        copy(field.saved, field.white)
        copy_rows(field.saved_hyper, field.hyper)
        field.set_scales()
        follow_scales(field)
