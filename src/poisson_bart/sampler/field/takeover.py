"""A tree takes a step or a pulse over from a covariate's curve, or gives it back.

Once the tree has the shape, the curve's bands shrink, and under their new scales they could not
draw it again. So here the curve gives up its least squares likeness of the shape, and each band's
scale follows the length of its coefficients. In coefficients and log scales the Jacobian is 1.
"""

import math

from ..trees.forest import NOWHERE, Forest
from ..trees.state import State
from .hyperparameters import copy_rows
from .jumps import draft_cuts, draw_height, draw_width, log_height_chance, width_chance
from .likelihood import log_likelihood
from .prior import GROUPS
from .state import LEAST_LOG_SCALE, TAKEOVER, Field
from .steps import Steps, adopt, go_back, log_leaf_prior, save
from .vectors import clear, combine, draw_index

REWEIGHTINGS = 4
CUT_WORK = 0.15  # microseconds
# A proposal whose other factors are worse than this is mostly refused without the likelihood.
HOPELESS = 5.0
# Rows of `steps.by_band`, for the curve's coefficients c and a shape's m: c c, c m and m m.
LENGTH, OVERLAP, SHAPE = range(3)


def _bands(field: Field, steps: Steps, dim: int) -> range:
    curve = steps.curve_of[dim]
    return range(field.curves.first_band[curve], field.curves.first_band[curve + 1])


def _members(field: Field, band: int) -> range:
    return range(field.curves.first_coefficient[band], field.curves.first_coefficient[band + 1])


def _fit(field: Field, steps: Steps, dim: int, low: int, high: int) -> tuple[float, float, float]:
    """The height between two lines that would most shrink the bands; its precision; the gain."""
    sums, own = steps.by_band, steps.coefficients
    below, above = steps.likeness[dim, low], steps.likeness[dim, high]
    first = field.curves.first_coefficient[field.curves.first_band[steps.curve_of[dim]]]
    for band in _bands(field, steps, dim):
        length, overlap, shape = 1e-30, 0.0, 0.0
        for number in _members(field, band):
            part = above[number - first] - below[number - first]
            length, overlap = length + own[number] ** 2, overlap + own[number] * part
            shape += part * part
        sums[LENGTH, band], sums[OVERLAP, band], sums[SHAPE, band] = length, overlap, shape
    height, precision, gain = 0.0, 1.0, 0.0
    for turn in range(REWEIGHTINGS):
        pull, precision = 0.0, 1.0
        for band in _bands(field, steps, dim):
            # Any shape can cancel one coefficient, so that one says nothing.
            count, length = len(_members(field, band)) - 1, sums[LENGTH, band]
            left = length - height * (2 * sums[OVERLAP, band] - height * sums[SHAPE, band])
            left = max(left, 1e-6 * length)
            pull += count / left * sums[OVERLAP, band]
            precision += count / left * sums[SHAPE, band]
            gain += count / 2 * math.log(length / left) if turn == REWEIGHTINGS - 1 else 0.0
        height = pull / precision
    return height, precision, gain


def _weigh_cuts(field: Field, steps: Steps, dim: int, width: int) -> None:
    """Fill `cuts[0]` with the chances of the first cut. With no `width` it is the only one."""
    chances, end, top, summed = steps.cuts[0], steps.sizes[dim] - width, -math.inf, 0.0
    for cut in range(1, end):
        chances[cut] = _fit(field, steps, dim, cut, cut + width if width else end)[2]
        top = max(top, chances[cut])
    for cut in range(1, end):
        chances[cut] = math.exp((chances[cut] - top) / 2)
        summed += chances[cut]
    for cut in range(1, end):
        chances[cut] = 0.8 * chances[cut] / summed + 0.2 / (end - 1)


def _give(field: Field, steps: Steps, dim: int, low: int, high: int, height: float) -> None:
    """Take from the curve its likeness of a height between two lines."""
    first = field.curves.first_coefficient[field.curves.first_band[steps.curve_of[dim]]]
    below, above = steps.likeness[dim, low], steps.likeness[dim, high]
    for band in _bands(field, steps, dim):
        for number in _members(field, band):
            steps.coefficients[number] -= height * (above[number - first] - below[number - first])


def _rescale(field: Field, steps: Steps, dim: int, is_made: bool) -> float:
    """The log prior ratio of the new coefficients and their scales, which it may put in place."""
    depths, log_ratio, start = field.pyramid.depths(), 0.0, field.constant + 1
    for band in _bands(field, steps, dim):
        old, new, whites = field.hyper[0, GROUPS + depths + band], 0.0, 0.0
        for number in _members(field, band):
            new += steps.coefficients[number] ** 2
            whites += float(field.white[0, start + number]) ** 2
        new = 0.5 * math.log(new / whites)
        if not min(old, new) > LEAST_LOG_SCALE or not whites:
            return -math.inf
        log_ratio += field.curves.log_prior(band, new) - field.curves.log_prior(band, old)
        log_ratio -= len(_members(field, band)) * (new - old)
        if is_made:
            field.hyper[0, GROUPS + depths + band] = new
            for number in _members(field, band):
                field.white[0, start + number] = steps.coefficients[number] * math.exp(-new)
    return log_ratio


def _cuts_of(steps: Steps, forest: Forest, tree: int) -> int:
    """0 for an unsplit tree, 1 or 2 for one that a curve could take over, else NOWHERE."""
    span, axis = forest.span[forest.root_of(tree)], forest.axis[tree]
    is_fit = span == 1 or (span <= 5 and axis >= 0 and steps.curve_of[axis] >= 0)
    return span // 2 if is_fit else NOWHERE


def _pick_tree(steps: Steps, state: State, is_birth: bool) -> tuple[int, float]:
    """A tree or NOWHERE, and the chance of picking it for its birth over that for its death."""
    forest, found, own, others = state.forest, NOWHERE, 0, 1
    for tree in range(forest.trees):
        cuts = _cuts_of(steps, forest, tree)
        if cuts != NOWHERE and is_birth == (cuts == 0):
            own += 1
            found = found if state.pick(own) else tree
        else:
            others += cuts != NOWHERE
    return found, others / max(own, 1) if is_birth else own / others


def _draft(field: Field, steps: Steps, state: State, root: int, dim: int, cuts: int) -> float:
    """With the curve's `coefficients`. Returns the log ratio for a birth, of the leaves alone."""
    forest, is_birth = state.forest, state.forest.span[root] == 1
    first, width = draw_width(steps, state, root, dim) if cuts == 2 else (forest.cut[root], 0)
    chance = width_chance(steps, dim, width) if cuts == 2 else 1.0
    if not chance:
        return math.nan
    for number in range(len(steps.coefficients)):
        place = field.constant + 1 + number
        steps.coefficients[number] = float(field.scale[0, place]) * field.white[0, place]
    if is_birth:
        _weigh_cuts(field, steps, dim, width)
        first = draw_index(steps.cuts[0], 1, steps.sizes[dim] - width, state.uniform())
    draft_cuts(state, root, dim, first, width)
    if not forest.lay_out(forest.draft, forest.draft_end):
        return math.nan
    # As in a pulse, the first leaf keeps the tree's value, and a death undoes the last one first.
    top, value = forest.draft if is_birth else root, forest.value[forest.nth_node(root, 1, 1, 0)]
    forest.value[forest.nth_node(forest.draft, 1, 1, 0)], log_ratio = value, 0.0
    for turn in range(cuts):
        leaf = forest.nth_node(top, 1, 1, 1 + turn if is_birth else cuts - turn)
        low, high = forest.low[leaf, dim], forest.high[leaf, dim]
        height = 0.0 if is_birth else math.log(forest.value[leaf] / value)
        _give(field, steps, dim, low, high, -height)
        centre, precision, _ = _fit(field, steps, dim, low, high)
        if is_birth:
            height = draw_height(field, centre, precision)
            _give(field, steps, dim, low, high, height)
            forest.value[leaf] = value * math.exp(height)
        log_ratio += log_leaf_prior(state.prior, forest.value[leaf])
        log_ratio -= log_height_chance(height, centre, precision)
    if not is_birth:
        _weigh_cuts(field, steps, dim, width)
    state.work += CUT_WORK * steps.sizes[dim]
    return log_ratio - math.log(chance * steps.cuts[0, first])


def take_over(field: Field, steps: Steps, state: State, current: float) -> float:
    """Give an unsplit tree one cut or two on a feature that has a curve, or take them away.

    It takes and returns the log likelihood, which is NaN until it is needed.
    """
    forest, is_birth = state.forest, state.uniform() < 0.5
    tree, odds = _pick_tree(steps, state, is_birth)
    if tree == NOWHERE:
        return current
    root, features = forest.root_of(tree), len(steps.curved)
    dim = steps.curved[state.pick(features)] if is_birth else forest.axis[tree]
    cuts = 1 + state.pick(2) if is_birth else forest.span[root] // 2
    log_ratio = _draft(field, steps, state, root, dim, cuts) - math.log(odds / (2 * features))
    if math.isnan(log_ratio):
        return current
    log_ratio = (log_ratio if is_birth else -log_ratio) + state.prior.log_draft_ratio(forest, root)
    log_ratio += _rescale(field, steps, dim, False)
    # Delayed acceptance: this part of the ratio is inverted on the way back, so it may go first.
    late = min(max(log_ratio, -HOPELESS), HOPELESS)
    if not -field.random.standard_exponential() < log_ratio - late:
        return current
    current = log_likelihood(field) if math.isnan(current) else current
    save(field, steps)
    copy_rows(field.hyper, field.saved_hyper)
    clear(steps.pattern)
    steps.add_leaves(forest, forest.draft, 1.0)
    steps.add_leaves(forest, root, -1.0)
    combine(field.shift, field.shift, 1.0, steps.pattern)
    field.is_shifted = True
    _rescale(field, steps, dim, True)
    field.set_scales()
    proposed = log_likelihood(field)
    if field.is_accepted(TAKEOVER, late + proposed - current):
        adopt(steps, state, root)
        return proposed
    go_back(field, steps)
    copy_rows(field.saved_hyper, field.hyper)
    field.set_scales()
    return current
