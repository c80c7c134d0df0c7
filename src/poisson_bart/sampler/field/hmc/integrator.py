"""The Hamiltonian of a field's coefficients, and its leapfrog step.

Momenta are whitened by the mass matrix, so the kinetic energy is half their sum of squares.
"""

from poisson_bart.sampler.jit import read, write
from ..dense import dot, solve_lower, solve_upper
from ..likelihood import find_gradient, log_likelihood, set_factors
from ..state import Field
from ..vectors import combine, inner, vectors
from ..walks import descend


def energy(field: Field) -> float:
    """Kinetic and potential, but for the likelihood's part."""
    kinetic = inner(field.momentum, field.momentum) + dot(
        field.dense.momentum, field.dense.momentum, 0
    )
    return 0.5 * (kinetic + inner(field.white, field.white))


def _kick(field: Field, kick: float, step: float) -> None:
    """Push the momenta, and set `position` to the drift that follows.

    A drift is a little short of a step, so that a position that only its prior holds keeps its
    energy exactly.
    """
    find_gradient(field, True)
    for layer in range(len(field.white)):
        momentum, position = field.momentum[layer], field.position[layer]
        frequency, gradient = field.frequency[layer], field.gradient[layer]
        for first in vectors(momentum):
            own = read(frequency, first)
            pushed = read(momentum, first) + own * kick * read(gradient, first)
            write(momentum, first, pushed)
            write(position, first, pushed * own * step / (1.0 + own * own * (step * step / 4)))
    dense, work = field.dense, field.dense.work
    dense.take(field.gradient, work[0])
    solve_lower(dense.mass, work[0], work[1])
    for row in range(len(dense.momentum)):
        dense.momentum[row] += kick * work[1, row]
        work[1, row] = dense.momentum[row] * step / (1.0 + step * step / 4)
    solve_upper(dense.mass, work[1], work[0])
    dense.put(work[0], field.position)


def integrate(field: Field, step: float, steps: int) -> float:
    """Take so many leapfrog steps from fresh factors; returns the log likelihood at the end."""
    for taken in range(steps):
        if taken:
            set_factors(field, True)
        _kick(field, step if taken else step / 2, step)
        descend(field, field.position, True)
        combine(field.white, field.white, 1.0, field.moved)
    at_end = log_likelihood(field)
    _kick(field, step / 2, step)
    return at_end
