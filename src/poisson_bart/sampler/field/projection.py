"""How a field answers a pull on the log intensity, by conjugate gradients.

The likelihood is taken as normal, with the information that was adapted. So the answer never
depends on the present coefficients, and the opposite pull gets the opposite answer.
"""

from poisson_bart.base import Floats
from .hmc.mass_matrix import precondition
from .likelihood import apply_information
from .state import Field
from .vectors import clear, combine, copy, inner
from .walks import ascend, descend, from_units, to_units

MOST_ITERATIONS = 20
# It stops once the residual is this share of the information that is left.
TOLERANCE = 0.05


def project(field: Field) -> float:
    """Set `direction` to the white coefficients that best make up for `change`, which it spoils.

    Returns the Fisher information that is left about the size of the change.
    """
    left = apply_information(field)
    return max(answer(field, field.nothing, left), 0.0)


def answer(field: Field, white: Floats, left: float) -> float:
    """Set `direction` to Newton's step for a gradient `change` and the prior's pull on `white`."""
    from_units(field, field.usual_response)
    ascend(field, white, field.residual, True)
    return conjugate_gradients(field, left, MOST_ITERATIONS)


def conjugate_gradients(field: Field, left: float, iterations: int) -> float:
    """Divide `residual`, a gradient in the positions, by the precision, into a white `direction`.

    Returns `left` less the product of the two. The mass matrix must be up to date.
    """
    rest, search, work, earlier = field.residual, field.search, field.position, 0.0
    clear(field.direction)
    for _ in range(iterations):
        precondition(field, rest, work)
        size = inner(rest, work)
        if not size > TOLERANCE * (max(left, 0.0) + 1.0):
            break
        if earlier:
            combine(search, work, size / earlier, search)
        else:
            copy(work, search)
        descend(field, search, True)
        to_units(field)
        apply_information(field)
        from_units(field, field.usual_response)
        ascend(field, field.moved, work, True)
        length = -size / inner(search, work)
        combine(field.direction, field.direction, length, field.moved)
        combine(rest, rest, length, work)
        left, earlier = left - length * size, size
    return left
