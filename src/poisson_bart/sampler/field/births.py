"""Which steps to propose, by their evidence with the field integrated out.

The chances are set during burn-in. They are rough, which costs refusals and no exactness.
"""

import numpy as np
import scipy

from poisson_bart.base import Floats, Ints
from ..jit import SINGLES, entry_point, read, write
from ..trees.forest import NOWHERE, UNSPLIT, Forest
from ..trees.state import State
from .hmc.adaptation import Means
from .hmc.mass_matrix import set_mass_matrix
from .likelihood import apply_information
from .projection import answer
from .row_information import draw_gradient
from .state import Field
from .steps import Steps
from .vectors import clear, copy, zeros
from .walks import descend, to_units

LEAST_BIRTHS = 0.1
# No rule counts for more than this log evidence, or a sure step would hide all others.
MOST_EVIDENCE = 12.0
SMOOTHED_CUTS = 9


def new_steps(bins: Ints, forest: Forest, axis: int) -> Steps:
    """For (feature, type, unit) bins, and trees that have not yet moved."""
    pattern, shift = zeros(2, *bins.shape[1:])
    return Steps(
        axis=axis,
        births=0.0,
        bins=bins,
        sizes=forest.high[0].copy(),
        running=np.zeros(forest.dimensions * (forest.grid + 1) + 1),
        pattern=pattern,
        shift=shift,
        bounded=np.zeros(forest.dimensions + 1, np.int64),
    )


def weigh_births(means: Means, steps: Steps, state: State) -> None:
    """A third follow the prior, a third the evidence beside the present steps, a third without."""
    field, forest, prior = means.field, state.forest, state.prior
    usual = np.clip(means.coefficients / np.maximum(field.scale, 1e-30), -10, 10)
    residuals, sums = (
        zeros(*field.change.shape, SINGLES),
        zeros(len(steps.sizes), (forest.grid + 1) * SINGLES),
    )
    _find_residuals(field, steps, forest, means.excess, usual, residuals)
    _sum_by_bin(steps.bins, residuals.reshape(len(residuals), -1), sums)
    scores = np.cumsum(sums.reshape(len(sums), -1, SINGLES), axis=1, dtype=np.float64)
    scores = np.nan_to_num(scores, posinf=0, neginf=0)
    information = (scores[..., 2:] ** 2).mean(axis=2)
    information = np.maximum(scipy.ndimage.uniform_filter1d(information, SMOOTHED_CUTS), 0)
    lines, variance = np.arange(forest.grid + 1), 2 / prior.alpha
    chances = ((lines > 0) & (lines < steps.sizes[:, None])) / (steps.sizes[:, None] - 1)
    if steps.axis != NOWHERE:
        chances *= np.arange(len(chances))[:, None] == steps.axis
    chances /= chances.sum()
    mixed, odds = chances.copy(), 0.0
    for score in (scores[..., 0], scores[..., 0] + scores[..., 1]):
        logs = score**2 / (information + 1 / variance) / 2 - np.log1p(variance * information) / 2
        weighted = chances * np.exp(np.minimum(logs, MOST_EVIDENCE))
        mixed += weighted / weighted.sum()
        odds = max(odds, weighted.sum() * prior.gamma * forest.trees * np.exp(prior.log_any_split))
    steps.running[1:] = np.cumsum(mixed) / mixed.sum()
    steps.births = float(np.clip(odds, LEAST_BIRTHS, 1))


def _leave_residual(field: Field, white: Floats, steps: Steps, found: Floats, lane: int) -> None:
    """Store what is left of the gradient `change` once the field has answered it."""
    for kind in range(len(field.change)):
        change, expected, pulled, events = field.change[kind], field.expected[kind], 0.0, 1e-30
        for unit in range(len(change)):
            pulled, events = pulled + change[unit], events + expected[unit]
        for unit in range(len(change)):
            change[unit] -= expected[unit] * (pulled / events)
    copy(field.change, steps.shift)
    answer(field, white, 5.0)
    descend(field, field.direction, False)
    to_units(field)
    apply_information(field)
    for kind in range(len(found)):
        for unit in range(found.shape[1]):
            found[kind, unit, lane] = steps.shift[kind, unit] + field.change[kind, unit]


@entry_point
def _find_residuals(
    field: Field, steps: Steps, forest: Forest, excess: Floats, white: Floats, found: Floats
) -> None:
    """By lane: the events' residuals; what the steps explain; then residuals that are chance."""
    set_mass_matrix(field)
    copy(excess, field.change)
    _leave_residual(field, white, steps, found, 0)
    clear(steps.pattern)
    for tree in range(forest.trees):
        if forest.axis[tree] != UNSPLIT and steps.may_move(forest, tree):
            steps.add_leaves(forest, forest.root_of(tree), -1.0)
    copy(steps.pattern, field.change)
    apply_information(field)
    _leave_residual(field, field.nothing, steps, found, 1)
    for lane in range(2, SINGLES):
        draw_gradient(field)
        for layer in range(len(white)):
            for place in range(white.shape[1]):
                white[layer, place] = field.random.standard_normal() * field.is_real[place]
        _leave_residual(field, white, steps, found, lane)


@entry_point
def _sum_by_bin(bins: Ints, lanes: Floats, sums: Floats) -> None:
    """Add each unit's lanes to those of the line above its bin, for each feature."""
    for feature in range(len(bins)):
        target = sums[feature]
        for kind in range(len(lanes)):
            own, source = bins[feature, kind], lanes[kind]
            for unit in range(len(own)):
                first = (own[unit] + 1) * SINGLES
                write(target, first, read(target, first) + read(source, unit * SINGLES))
