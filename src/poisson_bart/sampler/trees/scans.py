"""Scoring all the cuts of a box at once, to propose one by its likelihood.

The scores are rough (Stirling's first term, short series for log and exp). That costs a few
refusals and no exactness: the acceptance step uses the true likelihood and these very weights.
"""

import math

from ..jit import WIDTH, Lanes, inlined, load, simd, store
from ..seam import count_along, mass_along
from .priors import HALF_LOG_TWO_PI, Prior
from .state import State

LOG_TWO = math.log(2)
# No cut's weight falls below 2^-60 of the best, so every move has a way back.
LEAST_LOG2_WEIGHT = -60.0


@inlined
def _log(lanes: Lanes) -> Lanes:
    """Good to 1e-9, since it is multiplied by a count of events."""
    power = simd.floor(simd.rough_log2(lanes) + 0.586)
    scale = simd.rough_exp2(power)
    ratio = (lanes - scale) / (lanes + scale)
    square = ratio * ratio
    series = 2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7 + square * (2 / 9))))
    return power * LOG_TWO + ratio * series


@inlined
def _log_marginals(prior: Prior, events: Lanes, mass: Lanes) -> Lanes:
    shape, rate = simd.greater(events, 0.0) + prior.alpha, simd.greater(mass, 0.0) + prior.beta
    constant = prior.leaf_constant + HALF_LOG_TWO_PI
    return shape * (_log(shape / rate) - 1.0) - simd.rough_log2(shape) * (LOG_TWO / 2) + constant


@inlined
def _vectors(low: int, high: int) -> range:
    """The starts of the vectors that hold the lines strictly between `low` and `high`."""
    return range(low + 1 - (low + 1) % WIDTH, high, WIDTH)


def clear_scores(state: State, low: int, high: int) -> None:
    for first in _vectors(low, high):
        store(state.scan.score, first, 0.0)


def measure_along(state: State, node: int, dim: int) -> None:
    count_along(state.counts, state.forest, node, dim, state.scan.events)
    mass_along(state.product, state.forest, node, dim, state.scan.mass)


def add_scores(state: State, low: int, high: int, edge: int) -> None:
    """Score each line between `low` and `high` by the measured leaf that runs from it to `edge`."""
    scan, sign = state.scan, 1.0 if edge <= low else -1.0
    events, mass, score = scan.events, scan.mass, scan.score
    events_at_edge, mass_at_edge = events[edge], mass[edge]
    for first in _vectors(low, high):
        leaf_events = (load(events, first) - events_at_edge) * sign
        leaf_mass = (load(mass, first) - mass_at_edge) * sign
        store(
            score, first, load(score, first) + _log_marginals(state.prior, leaf_events, leaf_mass)
        )


def weigh_cuts(state: State, low: int, high: int) -> float:
    """Turn the scores into weights, and return the log of the sum of their exponentials."""
    scan, best = state.scan, simd.repeat(-math.inf)
    for first in _vectors(low, high):
        lines = simd.count_from(first)
        scores = simd.where((low < lines) & (lines < high), load(scan.score, first), -math.inf)
        best = simd.greater(scores, best)
    top, carried = simd.largest(best), simd.repeat(0.0)
    for first in _vectors(low, high):
        lines = simd.count_from(first)
        log2 = simd.greater((load(scan.score, first) - top) * (1 / LOG_TWO), LEAST_LOG2_WEIGHT)
        inside = (low < lines) & (lines < high)
        weights = simd.where(inside, simd.rough_exp2(simd.where(inside, log2, 0.0)), 0.0)
        sums = simd.running_sum(weights)
        store(scan.weight, first, weights)
        store(scan.running, first, carried + sums)
        carried = carried + simd.repeat_last(sums)
    return top + math.log(scan.running[high - 1])


def score_split(state: State, node: int, dim: int) -> float:
    """Weigh the cuts that would give a node two leaves; return their log summed likelihood."""
    low, high = state.forest.low[node, dim], state.forest.high[node, dim]
    measure_along(state, node, dim)
    clear_scores(state, low, high)
    add_scores(state, low, high, low)
    add_scores(state, low, high, high)
    return weigh_cuts(state, low, high)


def draw_cut(state: State, low: int, high: int, uniform: float) -> int:
    """A line in proportion to the weights."""
    running = state.scan.running
    target, cut = uniform * running[high - 1], low + 1 - (low + 1) % WIDTH
    for first in _vectors(low, high):
        cut += simd.count_ones(simd.as_bits(load(running, first) <= target))
    return min(max(cut, low + 1), high - 1)


@inlined
def cut_chance(state: State, high: int, cut: int) -> float:
    return state.scan.weight[cut] / state.scan.running[high - 1]
