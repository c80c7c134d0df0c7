"""A field's likelihood and its derivatives, given everything else but the overall level."""

import math

from poisson_bart.base.arrays import Floats
from poisson_bart.sampler.field.pyramid import (
    MOST_LOG,
    collect,
    exponential,
    logarithm,
    spread,
)
from poisson_bart.sampler.field.spectrum import (
    HEIGHT_MEAN,
)
from poisson_bart.sampler.field.state import Field
from poisson_bart.sampler.jit.functions import compiled, inlined
from poisson_bart.sampler.jit.lanes import (
    WIDTH,
    gather,
    greater,
    largest,
    load,
    repeat,
    store,
    total,
)


@inlined
def layer_of(field: Field, kind: int) -> int:
    """Where `to_nodes` leaves a type's values, and `from_nodes` takes them."""
    return min(kind + 1, len(field.values) - 1)


@compiled
def to_nodes(field: Field, terms: Floats) -> None:
    """Each type's values at the nodes, from (layer, coefficient) terms."""
    field.passes += 1
    for layer in range(len(terms)):
        values = field.values[layer]
        spread(field.pyramid, terms[layer], values)
        for first in range(0, len(values) if layer else 0, WIDTH):
            store(values, first, load(values, first) + load(field.values[0], first))


@compiled
def from_nodes(field: Field, terms: Floats) -> None:
    """The transpose of `to_nodes`."""
    for layer in range(min(1, len(terms) - 1), len(terms)):
        collect(field.pyramid, field.values[layer], terms[layer])
        for cell in range(terms.shape[1] if layer else 0):
            terms[0, cell] = terms[layer, cell] + (terms[0, cell] if layer > 1 else 0.0)


@compiled
def weigh_change(field: Field, of_field: bool) -> float:
    """Multiply a change at the nodes by the likelihood's usual curvature, into the field's terms.

    The change is in the field, or else in the log intensity. Returns its squared length.
    """
    length = 0.0
    for kind in range(len(field.mass)):
        values, expected, response = (
            field.values[layer_of(field, kind)],
            field.expected[kind],
            field.response[kind],
        )
        sums, squares, events = repeat(0.0), repeat(0.0), repeat(0.0)
        for first in range(0, len(values), WIDTH):
            change = (
                load(values, first) * load(response, first) if of_field else load(values, first)
            )
            store(values, first, change)
            weighed = change * load(expected, first)
            sums, squares = sums + weighed, squares + weighed * change
            events = events + load(expected, first)
        # The level, which is integrated out, takes up what all cells share.
        mean = total(sums) / (total(events) + 1.0)
        length += total(squares) - mean * total(sums)
        for first in range(0, len(values), WIDTH):
            weights = load(expected, first) * load(response, first)
            store(values, first, (load(values, first) - mean) * weights)
    return length


@compiled
def set_factors(field: Field) -> float:
    """Bring `factor` and `mass` up to date; returns the integral's part of the log likelihood."""
    for layer in range(len(field.white)):
        terms, white, scale = field.terms[layer], field.white[layer], field.scale[layer]
        for cell in range(len(terms)):
            terms[cell] = white[cell] * scale[cell]
    field.terms[0, 0] += HEIGHT_MEAN
    floor = field.floor = 1.0 / (1.0 + math.exp(min(field.terms[0, 0], MOST_LOG)))
    to_nodes(field, field.terms)
    summed, highest = 0.0, repeat(0.0)
    for kind in range(len(field.mass)):
        values, exposure, factor = (
            field.values[layer_of(field, kind)],
            field.exposure[kind],
            field.factor[kind],
        )
        mass = repeat(0.0)
        for first in range(0, len(factor), WIDTH):
            logs = load(values, first)
            factors, highest = (exponential(logs) + 1.0) * floor, greater(logs, highest)
            store(factor, first, factors)
            mass = mass + factors * load(exposure, first)
        field.mass[kind] = total(mass)
        summed -= field.level_shape[kind] * math.log(field.mass[kind] + field.level_rate[kind])
    return summed if largest(highest) < MOST_LOG else -math.inf


@compiled
def log_likelihood(field: Field) -> float:
    """With the levels integrated out. It also sets the factors."""
    summed = set_factors(field)
    for kind in range(len(field.mass)):
        counts, factor, sums = field.counts[kind], field.factor[kind], repeat(0.0)
        for first in range(0, len(field.occupied), WIDTH):
            logs = logarithm(gather(factor, field.occupied, first))
            sums = sums + gather(counts, field.occupied, first) * logs
        summed += total(sums)
    return summed


@compiled
def find_slope(field: Field) -> None:
    """The gradient of the log likelihood, for the factors that were last set."""
    surplus = 0.0
    for kind in range(len(field.mass)):
        level = field.level_shape[kind] / (field.mass[kind] + field.level_rate[kind])
        surplus += field.events[kind] - level * field.mass[kind]
        values, exposure, counts = (
            field.values[layer_of(field, kind)],
            field.exposure[kind],
            field.counts[kind],
        )
        for first in range(0, len(values), WIDTH):
            factor = load(field.factor[kind], first)
            excess = load(counts, first) / factor - load(exposure, first) * level
            store(values, first, excess * (factor - field.floor))
    from_nodes(field, field.slope)
    field.slope[0, 0] -= (1.0 - field.floor) * surplus
    for layer in range(len(field.white)):
        slope, scale = field.slope[layer], field.scale[layer]
        for cell in range(len(slope)):
            slope[cell] *= scale[cell]
