"""A field's likelihood and its derivatives, given everything else but the model's intercept."""

import math

from poisson_bart.base import Floats
from ..jit import WIDTH, inlined, load, simd, store
from .prior import INTERCEPT_MEAN
from .pyramid import MOST_LOG, collect, exponential, logarithm, spread
from .state import Field, multiply_rows


@inlined
def layer_of(field: Field, kind: int) -> int:
    """Where `to_nodes` leaves a type's values, and `from_nodes` takes them."""
    return min(kind + 1, len(field.values) - 1)


def to_nodes(field: Field, terms: Floats) -> None:
    """Each type's values at the nodes, from (layer, coefficient) terms."""
    field.passes += 1
    for layer in range(len(terms)):
        values = field.values[layer]
        spread(field.pyramid, values, terms[layer, 0], terms[layer], True)
        for first in range(0, len(values) if layer else 0, WIDTH):
            store(values, first, load(values, first) + load(field.values[0], first))


def from_nodes(field: Field, terms: Floats) -> None:
    """The transpose of `to_nodes`."""
    for layer in range(min(1, len(terms) - 1), len(terms)):
        collect(field.pyramid, field.values[layer], terms[layer])
        for cell in range(terms.shape[1] if layer else 0):
            terms[0, cell] = terms[layer, cell] + (terms[0, cell] if layer > 1 else 0.0)


def apply_information(field: Field, of_field: bool) -> float:
    """Multiply a change at the nodes by the Fisher information, into the field's terms.

    The change is in the field, or else in the log intensity. Returns its squared length.
    """
    aggregates, length, means = field.aggregates, 0.0, field.by_type
    by_rows = len(aggregates.information) > 0
    for kind in range(len(field.integral)):
        values = field.values[layer_of(field, kind)]
        expected, response = field.expected[kind], field.response[kind]
        sums, events = simd.repeat(0.0), simd.repeat(0.0)
        for first in range(0, len(values), WIDTH):
            change = load(values, first) * (load(response, first) if of_field else simd.repeat(1.0))
            store(values, first, change)
            sums, events = sums + change * load(expected, first), events + load(expected, first)
        # The model's intercept, which is integrated out, takes up what all cells share.
        means[kind] = simd.total(sums) / (simd.total(events) + 1.0)
        for first in range(0, len(values) if by_rows else 0, WIDTH):
            store(aggregates.by_node, kind * len(values) + first, load(values, first) - means[kind])
    if by_rows:
        aggregates.apply_information()
    for kind in range(len(field.integral)):
        values, squares = field.values[layer_of(field, kind)], simd.repeat(0.0)
        for first in range(0, len(values), WIDTH):
            if by_rows:
                weighed = load(aggregates.by_node, kind * len(values) + first)
            else:
                weighed = (load(values, first) - means[kind]) * load(field.expected[kind], first)
            squares = squares + weighed * load(values, first)
            store(values, first, weighed * load(field.response[kind], first))
        length += simd.total(squares)
    return length


def set_factors(field: Field) -> float:
    """Bring `factor` and `integral` up to date; returns the latter's part of the log likelihood."""
    multiply_rows(field.white, field.scale, field.terms)
    field.terms[0, 0] += INTERCEPT_MEAN
    floor = field.floor = 1.0 / (1.0 + math.exp(min(field.terms[0, 0], MOST_LOG)))
    to_nodes(field, field.terms)
    summed, highest = 0.0, simd.repeat(0.0)
    for kind in range(len(field.integral)):
        values, mass = field.values[layer_of(field, kind)], simd.repeat(0.0)
        exposure, factor = field.exposure[kind], field.factor[kind]
        for first in range(0, len(factor), WIDTH):
            logs = load(values, first)
            factors, highest = (exponential(logs) + 1.0) * floor, simd.greater(logs, highest)
            store(factor, first, factors)
            mass = mass + factors * load(exposure, first)
        field.integral[kind] = simd.total(mass)
        summed -= field.gamma_shape[kind] * math.log(field.integral[kind] + field.gamma_rate[kind])
    if field.aggregates.rows():
        field.aggregates.set_means(field.flat_factor)
    return summed if simd.largest(highest) < MOST_LOG else -math.inf


def log_likelihood(field: Field) -> float:
    """With the model's intercept integrated out. It also sets the factors."""
    summed = set_factors(field)
    for kind in range(len(field.integral)):
        counts, factor, sums = field.counts[kind], field.factor[kind], simd.repeat(0.0)
        for first in range(0, len(field.occupied), WIDTH):
            logs = logarithm(simd.gather(factor, field.occupied, first))
            sums = sums + simd.gather(counts, field.occupied, first) * logs
        summed += simd.total(sums)
    return summed + field.aggregates.log_likelihood(field.integral, field.gamma_rate)


def find_gradient(field: Field) -> None:
    """The gradient of the log likelihood, for the factors that were last set."""
    surplus, aggregates, intercepts = 0.0, field.aggregates, field.by_type
    for kind in range(len(field.integral)):
        mass = field.integral[kind] + field.gamma_rate[kind]
        added = aggregates.differentiate(kind, mass)
        intercepts[kind] = (field.gamma_shape[kind] + added) / mass
        surplus += field.events[kind] + added - intercepts[kind] * field.integral[kind]
    has_rows = aggregates.rows() > 0
    if has_rows:
        aggregates.pull_back()
    for kind in range(len(field.integral)):
        values = field.values[layer_of(field, kind)]
        exposure, counts = field.exposure[kind], field.counts[kind]
        for first in range(0, len(values), WIDTH):
            factor = load(field.factor[kind], first)
            excess = load(counts, first) / factor - load(exposure, first) * intercepts[kind]
            if has_rows:
                excess = excess + load(aggregates.by_node, kind * len(values) + first)
            store(values, first, excess * (factor - field.floor))
    from_nodes(field, field.gradient)
    field.gradient[0, 0] -= (1.0 - field.floor) * surplus
    multiply_rows(field.gradient, field.scale, field.gradient)
