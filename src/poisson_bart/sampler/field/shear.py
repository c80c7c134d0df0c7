"""A step that grows or shrinks while the field makes up for it.

Given the field a step's height is all but fixed, and so is the field given the step. Moving both
along one line lets a step pass from the trees to the field, or back.
"""

import math

from poisson_bart.base import Bools, Floats, Ints
from ..jit import entry_point
from ..trees.forest import LEAF, Forest
from ..trees.priors import Prior
from .likelihood import log_likelihood, set_factors
from .projection import add, inner, project
from .state import SHEAR, Field

# Rows of the working space: the exposure outside and inside the step, and the same without trees.
OUTER, INNER, BARE_OUTER, BARE_INNER = range(4)


def _set_gain(field: Field, sums: Floats, gain: float) -> None:
    for kind in range(len(field.integral)):
        exposure, outside, inside = field.exposure[kind], sums[OUTER, kind], sums[INNER, kind]
        for cell in range(len(exposure)):
            exposure[cell] = outside[cell] + gain * inside[cell]
    own = field.aggregates
    for entry in range(len(own.outer)):
        own.lower.value[entry] = own.outer[entry] + gain * own.inner[entry]


@entry_point
def split_exposure(
    inside: Bools, cells: Ints, weights: Floats, of_trees: Floats, sums: Floats
) -> None:
    """Add up (type, site) values by the sites' `cells`. BARE_INNER ends as the share inside."""
    sums[:] = 0.0
    for kind in range(len(weights)):
        for site in range(len(cells)):
            side = int(inside[kind, site])
            sums[OUTER + side, kind, cells[site]] += weights[kind, site] * of_trees[kind, site]
            sums[BARE_OUTER + side, kind, cells[site]] += weights[kind, site]
        share, outside = sums[BARE_INNER, kind], sums[BARE_OUTER, kind]
        for cell in range(len(share)):
            share[cell] /= share[cell] + outside[cell] + 1e-300


@entry_point
def shear(
    field: Field, forest: Forest, prior: Prior, node: int, sums: Floats, placed: float
) -> float:
    """Multiply the leaves under a tree's `node` by one number, and return it.

    Of the events in those leaves, so many were only `placed` there from aggregates.
    """
    # Apart from the field and the integral, the log gain t has log density pull t - push exp(t).
    precision, pull, push = project(field, sums[BARE_INNER]), -placed, 0.0
    for leaf in range(node, forest.end_of(node)):
        if forest.dim[leaf] == LEAF:
            precision += prior.alpha
            pull += prior.alpha + forest.events[leaf]
            push += prior.beta * forest.value[leaf]
    white, log_gain = field.white, 0.0
    current = log_likelihood(field) - 0.5 * inner(white, white) - push
    for _ in range(field.tries[SHEAR]):
        step = 2.4 / math.sqrt(precision) * field.random.standard_normal()
        _set_gain(field, sums, math.exp(log_gain + step))
        add(white, 1.0, field.direction, -step)
        proposed = log_likelihood(field) - 0.5 * inner(white, white)
        proposed += pull * (log_gain + step) - push * math.exp(log_gain + step)
        if field.is_accepted(SHEAR, proposed - current):
            log_gain, current = log_gain + step, proposed
        else:
            add(white, 1.0, field.direction, step)
    gain = math.exp(log_gain)
    _set_gain(field, sums, gain)
    set_factors(field)
    for leaf in range(node, forest.end_of(node)):
        forest.value[leaf] *= gain
    return gain
