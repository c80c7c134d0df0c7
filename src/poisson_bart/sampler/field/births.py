"""Which steps to propose, by their evidence with the field integrated out.

The residuals are set during burn-in. They are rough, which costs refusals and no exactness.
"""

import math

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import SINGLES, entry_point, read, write
from ..trees.forest import NOWHERE, UNSPLIT, Forest
from ..trees.state import State
from .curves import COPIES
from .design import Design, layers_for
from .hmc.mass_matrix import anchor_mass_matrix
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
# The lanes of a unit's residuals: the events' beside the present steps, without them, and chance.
BESIDE, WITHOUT, CHANCE = range(3)


def new_steps(design: Design, forest: Forest, axis: int, expected: Floats) -> Steps:
    """For trees that have not yet moved, and the (type, unit) expected events."""
    bins, types, units = design.bins, design.types, design.units
    pattern, shift, saved_shift = zeros(3, types, units)
    return Steps(
        axis=axis,
        first_births=0.0,
        has_pulses=axis == NOWHERE and len(design.lattice.axes) == 1,
        bins=bins,
        sizes=forest.high[0].copy(),
        chances=np.zeros(forest.dimensions),
        residuals=zeros(types, units * SINGLES),
        sums=zeros((forest.grid + 1) * SINGLES),
        cuts=np.zeros((3, forest.grid + 1)),
        pattern=pattern,
        shift=shift,
        saved_white=zeros(layers_for(types), design.width),
        saved_shift=saved_shift,
        bounded=np.zeros(forest.dimensions + 1, np.int64),
        curved=np.flatnonzero(design.curve_of >= 0),
        curve_of=design.curve_of,
        likeness=_likeness(design, expected.sum(axis=0)),
        coefficients=np.zeros(len(design.curves.curve)),
        by_band=np.zeros((3, len(design.curves.first_coefficient))),
    )


def _likeness(design: Design, expected: Floats) -> Floats:
    """By least squares, in which each bin weighs as its events do."""
    curves, curved = design.curves, np.flatnonzero(design.curve_of >= 0)
    most = np.bincount(curves.curve, minlength=1)[design.curve_of[curved]].max(initial=0)
    found = np.zeros((len(design.curve_of), design.bins[curved].max(initial=0) + 2, most))
    for dim in curved:
        curve, sites = design.curve_of[dim], slice(len(design.unit))
        own = curves.entry[curve, sites] // COPIES - curves.first_entry[curve]
        seen, site = np.unique(own, return_index=True)
        roots = np.sqrt(np.bincount(own, expected[sites])[seen] + 0.1)
        basis = np.c_[curves.basis[curves.curve == curve][:, seen].T, np.ones(len(seen))]
        by_bin = np.linalg.pinv(basis * roots[:, None], 1e-4)[:-1] * roots
        np.add.at(found[dim, :, : len(by_bin)], design.bins[dim, 0, site] + 1, by_bin.T)
    return found.cumsum(axis=1)


def weigh_births(field: Field, steps: Steps, state: State, groups: Ints) -> None:
    """Of the features, two thirds follow their `groups`' equal weights and a third the evidence."""
    forest, prior = state.forest, state.prior
    usual = np.clip(field.usual_coefficients / np.maximum(field.scale, 1e-30), -10, 10)
    _find_residuals(field, steps, forest, usual)
    np.clip(np.nan_to_num(steps.residuals, copy=False), -1e12, 1e12, out=steps.residuals)
    _weigh_features(steps, state)
    plain = 1 / np.bincount(groups)[groups]
    if steps.axis != NOWHERE:
        plain *= np.arange(len(plain)) == steps.axis
    plain /= plain.sum()
    evidence = plain * steps.chances
    odds = evidence.sum() * prior.gamma * forest.trees * np.exp(prior.log_any_split)
    steps.first_births = float(np.clip(odds, LEAST_BIRTHS, 1))
    steps.chances[:] = (2 * plain + evidence / evidence.sum()) / 3


@entry_point
def _weigh_features(steps: Steps, state: State) -> None:
    """Set `chances` to the mean evidence for a root's split."""
    steps.best_gain = 0.0
    for dim in range(len(steps.chances)):
        is_tried = state.forest.is_open(0, dim) and steps.axis in (NOWHERE, dim)
        steps.chances[dim] = weigh_cuts(steps, state, 0, dim, 0) if is_tried else 1e-9


def weigh_cuts(steps: Steps, state: State, node: int, dim: int, width: int) -> float:
    """Fill `cuts[0]` with the chances of a node's cuts; returns their mean evidence.

    A third are even, a third follow the evidence beside the present steps, and a third without.
    With a `width`, a cut is the first of two that lie so many bins apart.
    """
    forest, sums, cuts = state.forest, steps.sums, steps.cuts
    low, high, variance = forest.low[node, dim], forest.high[node, dim], 2 / state.prior.alpha
    for line in range(low, high + 1):
        write(sums, line * SINGLES, 0.0)
    clear(steps.pattern)
    steps.add_box(forest, node, 1.0)
    for kind in range(len(steps.pattern)):
        is_inside, bins, lanes = steps.pattern[kind], steps.bins[dim, kind], steps.residuals[kind]
        for unit in range(len(bins)):
            if is_inside[unit]:
                first = (bins[unit] + 1) * SINGLES
                write(sums, first, read(sums, first) + read(lanes, unit * SINGLES))
    for first in range((low + 1) * SINGLES, (high + 1) * SINGLES, SINGLES):
        write(sums, first, read(sums, first) + read(sums, first - SINGLES))
    whole, squares = sums[high * SINGLES : (high + 1) * SINGLES], 1e-3
    for lane in range(CHANCE, SINGLES):
        squares += float(whole[lane]) ** 2
    beside, without, high = 1e-300, 1e-300, high - width
    for first in range((low + 1) * SINGLES, high * SINGLES if width else 0, SINGLES):
        write(sums, first, read(sums, first + width * SINGLES) - read(sums, first))
    for cut in range(low + 1, high):
        # What the node's own value explains is no evidence for a cut.
        below, slope, information = sums[cut * SINGLES : (cut + 1) * SINGLES], 0.0, 0.0
        for lane in range(CHANCE, SINGLES):
            slope += float(below[lane]) * whole[lane] / squares
        slope = slope if forest.depth[node] else 0.0
        for lane in range(CHANCE, SINGLES):
            information += (below[lane] - slope * whole[lane]) ** 2 / (SINGLES - CHANCE - 1)
        for lane in range(CHANCE):
            gain = (below[lane] - slope * whole[lane]) ** 2 / (information + 1 / variance) / 2
            if lane == BESIDE and gain > steps.best_gain:
                steps.best_gain, steps.best_dim, steps.best_cut = gain, dim, cut
            cuts[1 + lane, cut] = math.exp(min(gain, MOST_EVIDENCE)) / math.sqrt(
                1 + variance * information
            )
        beside, without = beside + cuts[1 + BESIDE, cut], without + cuts[1 + WITHOUT, cut]
    count = high - low - 1
    for cut in range(low + 1, high):
        cuts[0, cut] = (
            1 / count + cuts[1 + BESIDE, cut] / beside + cuts[1 + WITHOUT, cut] / without
        ) / 3
    return max(beside, without) / count


def _leave_residual(field: Field, white: Floats, steps: Steps, lane: int) -> None:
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
    for kind in range(len(steps.shift)):
        for unit in range(steps.shift.shape[1]):
            left = steps.shift[kind, unit] + field.change[kind, unit]
            left += steps.residuals[kind, unit * SINGLES + BESIDE] if lane == WITHOUT else 0.0
            steps.residuals[kind, unit * SINGLES + lane] = left


@entry_point
def _find_residuals(field: Field, steps: Steps, forest: Forest, white: Floats) -> None:
    """For the usual `white` coefficients, which it spoils."""
    anchor_mass_matrix(field)
    copy(field.usual_excess, field.change)
    _leave_residual(field, white, steps, BESIDE)
    clear(steps.pattern)
    for tree in range(forest.trees):
        if forest.axis[tree] != UNSPLIT and steps.may_move(forest, tree):
            steps.add_leaves(forest, forest.root_of(tree), -1.0)
    copy(steps.pattern, field.change)
    apply_information(field)
    _leave_residual(field, field.nothing, steps, WITHOUT)
    for lane in range(CHANCE, SINGLES):
        draw_gradient(field)
        for layer in range(len(white)):
            for place in range(white.shape[1]):
                white[layer, place] = field.random.standard_normal() * field.is_real[place]
        _leave_residual(field, white, steps, lane)
