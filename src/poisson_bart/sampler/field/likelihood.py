"""A field's likelihood and its derivatives, given everything else but the model's intercept."""

import math

from poisson_bart.base import Floats
from ..jit import SINGLES, WIDTH, load, read, simd, write
from .prior import INTERCEPT_MEAN, INTERCEPT_SPREAD
from .state import Field
from .vectors import MOST_LOG, dot, exponential, logarithm, vectors
from .walks import ascend, descend, from_units, layer_of


def field_intercept(field: Field) -> float:
    """The log of the odds against the floor."""
    return INTERCEPT_MEAN + INTERCEPT_SPREAD * float(field.white[0, field.constant])


def _set_nodes(field: Field, kind: int, factor: Floats) -> float:
    """Returns the highest log."""
    layer, logs, response = layer_of(field, kind), field.logs[kind], field.response[kind]
    values, shared, floor = field.values[layer], field.values[0], field.floor
    nodes, highest, has_floor = field.pyramid.nodes(), simd.singles(0.0), field.has_floor
    for first in range(0, nodes, SINGLES):
        own = read(shared, first) + INTERCEPT_MEAN
        growth, highest = exponential(own), simd.greater(highest, own)
        write(factor, first, (growth + has_floor) * floor)
        write(response, first, growth / (growth + has_floor))
        if layer:  # A type's own layer has no floor, so that a risk can vary where events are few.
            apart = read(values, first)
            highest = simd.greater(
                highest, simd.greater(own, 0.0) + simd.greater(apart, 0.0 - apart)
            )
            write(factor, first, read(factor, first) * exponential(apart))
    for first in range(nodes, len(logs), SINGLES):
        own = read(values, first) + read(shared, first) if layer else read(values, first)
        write(logs, first, own)
    return simd.largest(highest)


def set_factors(field: Field) -> bool:
    """From `values`; False if those are out of range."""
    field.floor = 1.0 / (field.has_floor + math.exp(min(field_intercept(field), MOST_LOG)))
    has_curves, highest = len(field.curves.curve) > 0, abs(field_intercept(field))
    lacking = simd.singles(0.0)
    for kind in range(len(field.integral)):
        factor, at_nodes, rest = field.factor[kind], field.node_factor[kind], field.shift[kind]
        highest = max(_set_nodes(field, kind, at_nodes if has_curves else factor), highest)
        if has_curves:
            rest, node = field.change[kind], field.curves.node
            for site in range(len(factor)):
                factor[site], rest[site] = at_nodes[node[site]], field.shift[kind, site]
            field.curves.add_to(rest, field.logs[kind], field.pyramid.nodes(), field.copies)
        farthest, counts = simd.singles(0.0), field.rough_counts[kind]
        for first in range(0, len(factor) if has_curves or field.is_shifted else 0, SINGLES):
            own = read(rest, first)
            farthest = simd.greater(farthest, own)
            lacking = lacking + simd.lesser(own + MOST_LOG, 0.0) * read(counts, first)
            write(factor, first, read(factor, first) * exponential(own))
        highest = max(simd.largest(farthest), highest)
    field.underflow = simd.total(lacking)
    if field.aggregates.rows():
        field.aggregates.set_means(field.flat_factor)
    return highest < MOST_LOG


def log_likelihood(field: Field) -> float:
    """That of `white`, with the model's intercept integrated out. It sets factors and integrals."""
    descend(field, field.white, False)
    return log_likelihood_of_values(field)


def log_likelihood_of_values(field: Field) -> float:
    summed = field.underflow if set_factors(field) else -math.inf
    for kind in range(len(field.integral)):
        counts, factor, sums = field.counts[kind], field.factor[kind], simd.repeat(0.0)
        field.integral[kind] = dot(factor, field.exposure[kind])
        summed -= field.gamma_shape[kind] * math.log(field.integral[kind] + field.gamma_rate[kind])
        for first in range(0, len(field.occupied), WIDTH):
            logs = logarithm(simd.gather(factor, field.occupied, first))
            sums = sums + load(counts, first) * logs
        summed += simd.total(sums)
    return summed + field.aggregates.log_likelihood(field.integral, field.gamma_rate)


def find_excess(field: Field) -> float:
    """Set `change` to the log likelihood's gradient in the log factors, and return its sum."""
    aggregates, intercepts, sums = field.aggregates, field.by_type, simd.singles(0.0)
    for kind in range(len(field.integral)):
        if len(aggregates.information):
            intercepts[kind] = 0.0
            aggregates.differentiate_whole(kind, field.gamma_shape[kind], field.gamma_rate[kind])
            continue
        factor, exposure, masses = field.factor[kind], field.rough_exposure[kind], simd.singles(0.0)
        for first in vectors(factor):
            masses = masses + read(factor, first) * read(exposure, first)
        mass = simd.total(masses) * field.exposure_unit[kind] + field.gamma_rate[kind]
        shape = field.gamma_shape[kind] + aggregates.differentiate(kind, mass)
        intercepts[kind] = shape / mass * field.exposure_unit[kind]
    has_rows = aggregates.rows() > 0
    if has_rows:
        aggregates.pull_back()
    for kind in range(len(field.integral)):
        factor, exposure, change = (
            field.factor[kind],
            field.rough_exposure[kind],
            field.change[kind],
        )
        counts, intercept = field.rough_counts[kind], -intercepts[kind]
        for first in vectors(factor):
            rate = read(exposure, first) * intercept
            if has_rows:
                rate = rate + read(aggregates.by_unit, kind * len(factor) + first)
            excess = read(counts, first) + rate * read(factor, first)
            write(change, first, excess)
            sums = sums + excess
    return simd.total(sums)


def find_gradient(field: Field, regresses: bool) -> None:
    """That of the log posterior in the positions, for the factors that were last set."""
    surplus = find_excess(field)
    from_units(field, field.response)
    ascend(field, field.white, field.gradient, regresses)
    above = 1.0 - field.has_floor * field.floor
    field.gradient[0, field.constant] -= INTERCEPT_SPREAD * above * surplus


def apply_information(field: Field) -> float:
    """Replace a `change` of the log intensity by the change in its gradient, by Fisher's measure.

    Returns its squared length in that measure.
    """
    aggregates, means, squares = field.aggregates, field.by_type, simd.singles(0.0)
    by_rows, units = len(aggregates.information) > 0, field.change.shape[1]
    for kind in range(len(means)):
        change, expected = field.change[kind], field.expected[kind]
        sums, events = simd.singles(0.0), simd.singles(0.0)
        for first in vectors(change):
            own = read(expected, first)
            sums, events = sums + read(change, first) * own, events + own
        # The model's intercept, which is integrated out, takes up what all units share.
        means[kind] = simd.total(sums) / (simd.total(events) + 1.0)
        for first in range(0, units if by_rows else 0, SINGLES):
            write(aggregates.by_unit, kind * units + first, means[kind] - read(change, first))
    if by_rows:
        aggregates.apply_information()
    for kind in range(len(means)):
        change, expected, mean = field.change[kind], field.expected[kind], means[kind]
        for first in vectors(change):
            if by_rows:
                pull = read(aggregates.by_unit, kind * units + first)
            else:
                pull = (mean - read(change, first)) * read(expected, first)
            squares = squares - pull * read(change, first)
            write(change, first, pull)
    return simd.total(squares)
