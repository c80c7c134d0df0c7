"""The projection of a change in the log intensity on a field, by conjugate gradients."""

from poisson_bart.base import Floats
from ..jit import inlined
from .coarse import dot, solve_lower, solve_upper
from .hmc.mass_matrix import MASS_SHARE
from .likelihood import apply_information, from_nodes, layer_of, to_nodes
from .state import Field, clear_rows, multiply_rows

ITERATIONS = 5


@inlined
def add(target: Floats, kept: float, source: Floats, share: float) -> None:
    for layer in range(len(target)):
        new, other = target[layer], source[layer]
        for cell in range(len(new)):
            new[cell] = kept * new[cell] + share * other[cell]


def inner(first: Floats, second: Floats) -> float:
    summed = 0.0
    for layer in range(len(first)):
        summed += dot(first[layer], second[layer], first.shape[1])
    return summed


def _precondition(field: Field, source: Floats, target: Floats) -> None:
    for layer in range(len(target)):
        new, old = target[layer], source[layer]
        scale, information = field.scale[layer], field.information[layer]
        for cell in range(len(new)):
            new[cell] = old[cell] / (1.0 + MASS_SHARE * scale[cell] ** 2 * information[cell])
        for cell in range(field.coarse.size):
            new[cell] = old[cell]
        solve_lower(field.coarse.lower[layer], new)
        solve_upper(field.coarse.lower[layer], new)


def project(field: Field, change: Floats) -> float:
    """Set `direction` to about the white coefficients that best stand in for (type, node) `change`.

    It never looks at the present coefficients. Returns the Fisher information that is left.
    """
    for kind in range(len(change)):
        values = field.values[layer_of(field, kind)]
        for node in range(len(values)):
            values[node] = change[kind, node]
    left = apply_information(field, False)
    from_nodes(field, field.gradient)
    multiply_rows(field.scale, field.gradient, field.gradient)
    return max(conjugate_gradients(field, left), 0.0)


def conjugate_gradients(field: Field, left: float) -> float:
    """Set `direction` to about `gradient` over the precision, in a few iterations.

    Returns `left` less the product of the two. It spoils `gradient`.
    """
    found, rest, search, work = field.direction, field.gradient, field.momentum, field.terms
    # A divergent trajectory may have left infinities here.
    clear_rows(found)
    clear_rows(search)
    earlier = 1.0
    for _ in range(ITERATIONS):
        _precondition(field, rest, work)
        size = inner(rest, work)
        if not size > 1e-100:
            break
        add(search, size / earlier, work, 1.0)
        multiply_rows(field.scale, search, work)
        to_nodes(field, work)
        apply_information(field, True)
        from_nodes(field, work)
        multiply_rows(field.scale, work, work)
        add(work, 1.0, search, 1.0)
        length = size / inner(search, work)
        add(found, 1.0, search, length)
        add(rest, 1.0, work, -length)
        left, earlier = left - length * size, size
    return left
