"""The Hamiltonian of a field's coefficients and hyperparameters, and its leapfrog step.

Momenta are whitened by the mass matrix, so the kinetic energy is half their sum of squares.
"""

import math

from poisson_bart.sampler.jit import read, write
from ..dense import dot, solve_lower, solve_upper
from ..hyperparameters import (
    find_hyper_forces,
    log_band_jacobian,
    log_hyperpriors,
    shift_hyperparameters,
)
from ..likelihood import find_gradient, log_likelihood_of_values, set_factors
from ..state import Field
from ..vectors import inner, vectors
from .anchor import log_tether
from .coordinates import find_scale_forces, log_jacobian, pull_back_dense, restore
from .mass_matrix import follow_scales


def potential_energy(field: Field, is_joint: bool) -> float:
    """For the present `values`. It sets the factors."""
    of_scales = log_hyperpriors(field) + log_tether(field) if is_joint else 0.0
    of_scales += log_jacobian(field) + log_band_jacobian(field) if is_joint else 0.0
    return 0.5 * inner(field.white, field.white) - log_likelihood_of_values(field) - of_scales


def kinetic_energy(field: Field) -> float:
    dense, hyper = field.dense.momentum, field.hyper_momentum
    return 0.5 * (
        inner(field.momentum, field.momentum) + dot(dense, dense, 0) + dot(hyper, hyper, 0)
    )


def _kick_and_drift(field: Field, kick: float, drift: float) -> None:
    """A drift is a little short of a step, so that what has frequency 1 keeps its energy."""
    dense, drift = field.dense, drift / (1.0 + drift * drift / 4)
    for layer in range(len(field.white)):
        momentum, standard = field.momentum[layer], field.standard[layer]
        frequency, gradient = field.frequency[layer], field.gradient[layer]
        for first in vectors(momentum):
            pushed = read(momentum, first) + read(frequency, first) * kick * read(gradient, first)
            write(momentum, first, pushed)
            write(standard, first, read(standard, first) + pushed * drift)
    for row in range(len(dense.momentum)):
        dense.momentum[row] += kick * dense.work[1, row]
        dense.standard[row] += dense.momentum[row] * drift


def _move_hyperparameters(field: Field, taken: int, kick: float, drift: float) -> bool:
    """The same for them. False if they have left their range."""
    work, forces = field.hyper_work, field.hyper_forces[taken]
    find_hyper_forces(field, forces)
    step = kick if taken and drift else 2 * kick
    for row in range(len(forces)):
        work[0, row], forces[row] = forces[row] * field.pace, forces[row] / step
    solve_lower(field.hyper_mass, work[0], work[1])
    for row in range(len(forces)):
        field.hyper_momentum[row] += kick * work[1, row]
        work[1, row] = field.hyper_momentum[row] * drift * field.pace
    solve_upper(field.hyper_mass, work[1], work[0])
    return shift_hyperparameters(field, work[0])


def _advance(field: Field, taken: int, kick: float, drift: float, is_joint: bool) -> bool:
    """From fresh factors. False if the hyperparameters have left their range."""
    find_gradient(field, True)
    pull_back_dense(field)
    if is_joint:
        find_scale_forces(field)
        log_tether(field)
    _kick_and_drift(field, kick, drift)
    return not is_joint or _move_hyperparameters(field, taken, kick, drift)


def integrate(field: Field, step: float, steps: int, is_joint: bool) -> float:
    """Take so many leapfrog steps from fresh factors; returns the energy at the end."""
    for taken in range(steps):
        if taken:
            set_factors(field)
        if not _advance(field, taken, step if taken else step / 2, step, is_joint):
            return math.inf
        if is_joint:
            field.set_scales()
            follow_scales(field)
        restore(field)
    potential = potential_energy(field, is_joint)
    _advance(field, steps, step / 2, 0.0, is_joint)
    return potential + kinetic_energy(field)
