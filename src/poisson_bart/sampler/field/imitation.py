"""The change in a field that best stands in for a given change in the log intensity."""

from poisson_bart.base.arrays import Floats
from poisson_bart.sampler.field.coarse import dot, solve_lower, solve_upper
from poisson_bart.sampler.field.likelihood import from_nodes, layer_of, to_nodes, weigh_change
from poisson_bart.sampler.field.state import Field
from poisson_bart.sampler.field.tuning import INERTIA
from poisson_bart.sampler.jit.functions import compiled, inlined

ROUNDS = 5


@inlined
def add(target: Floats, kept: float, source: Floats, share: float) -> None:
    for layer in range(len(target)):
        new, other = target[layer], source[layer]
        for cell in range(len(new)):
            new[cell] = kept * new[cell] + share * other[cell]


@inlined
def _times_scale(field: Field, source: Floats, target: Floats) -> None:
    for layer in range(len(target)):
        new, old, scale = target[layer], source[layer], field.scale[layer]
        for cell in range(len(new)):
            new[cell] = old[cell] * scale[cell]


@compiled
def inner(first: Floats, second: Floats) -> float:
    summed = 0.0
    for layer in range(len(first)):
        summed += dot(first[layer], second[layer], first.shape[1])
    return summed


@compiled
def _precondition(field: Field, source: Floats, target: Floats) -> None:
    for layer in range(len(target)):
        new, old = target[layer], source[layer]
        scale, information = field.scale[layer], field.information[layer]
        for cell in range(len(new)):
            new[cell] = old[cell] / (1.0 + INERTIA * scale[cell] ** 2 * information[cell])
        for cell in range(field.coarse.size):
            new[cell] = old[cell]
        solve_lower(field.coarse.lower[layer], new)
        solve_upper(field.coarse.lower[layer], new)


@compiled
def imitate(field: Field, change: Floats) -> float:
    """Set `direction` to about the white coefficients that best stand in for (type, node) `change`.

    It never looks at the present coefficients. Returns the curvature that is left.
    """
    for kind in range(len(change)):
        values = field.values[layer_of(field, kind)]
        for node in range(len(values)):
            values[node] = change[kind, node]
    curvature = weigh_change(field, False)
    from_nodes(field, field.slope)
    _times_scale(field, field.slope, field.slope)
    return max(solve(field, curvature), 0.0)


@compiled
def solve(field: Field, curvature: float) -> float:
    """Set `direction` to about `slope` over the usual curvature, by a few conjugate gradients.

    Returns `curvature` less the product of the two. It spoils `slope`.
    """
    found, rest, search, work = field.direction, field.slope, field.speed, field.terms
    # A trajectory that flew off may have left infinities here.
    for layer in range(len(found)):
        for cell in range(found.shape[1]):
            found[layer, cell] = search[layer, cell] = 0.0
    earlier = 1.0
    for _ in range(ROUNDS):
        _precondition(field, rest, work)
        size = inner(rest, work)
        if not size > 1e-100:
            break
        add(search, size / earlier, work, 1.0)
        _times_scale(field, search, work)
        to_nodes(field, work)
        weigh_change(field, True)
        from_nodes(field, work)
        _times_scale(field, work, work)
        add(work, 1.0, search, 1.0)
        length = size / inner(search, work)
        add(found, 1.0, search, length)
        add(rest, 1.0, work, -length)
        curvature, earlier = curvature - length * size, size
    return curvature
