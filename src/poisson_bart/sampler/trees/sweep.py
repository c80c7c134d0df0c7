"""The paper's algorithm 1: update each tree and its leaves in turn, and keep some of the draws."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import Struct, entry_point, inlined
from ..seam import add_tree, mass_in_box, rebuild, refresh, remove_tree, work_of_update
from .acceptance import Offer, decide
from .forest import LEAF, NOWHERE, SMALLEST_VALUE
from .learning import Learning, update_prior
from .moves.exchange import exchange
from .moves.level import share_level
from .moves.paper import paper_move
from .moves.regrow import regrow
from .moves.rescale import rescale
from .moves.reshape import insert_or_delete, lift, replace_rule
from .moves.resplit import resplit
from .moves.shift import nudge, slide, turn
from .moves.stretch import stretch
from .moves.transfer import transfer
from .state import State

# Each move, and its tries for each tree in a sweep: these were chosen for effective draws a second.
TREE_MOVES = {
    paper_move: 0.0,
    resplit: 0.8,
    slide: 0.05,
    nudge: 0.5,
    lift: 0.6,
    insert_or_delete: 0.5,
    replace_rule: 0.03,
    regrow: 0.03,
    turn: 0.0,
}
PAIR_MOVES = {transfer: 0.6, exchange: 1.5, rescale: 0.05}
FAST_RATES: dict[object, float] = dict([*TREE_MOVES.items(), *PAIR_MOVES.items()])
# On sites a scan of all cuts costs more, and a rule can turn to a neighbouring direction.
SITE_RATES = {
    **FAST_RATES,
    resplit: 0.5,
    turn: 0.5,
    nudge: 1.0,
    lift: 1.0,
    insert_or_delete: 1.5,
    transfer: 1.5,
    exchange: 3.0,
}
# A move's place here is its place in `Schedule.rates` and in the `Tally`.
MOVES = (*FAST_RATES, update_prior, stretch, share_level)
_UPDATE_PRIOR, _STRETCH = MOVES.index(update_prior), MOVES.index(stretch)
SWEEPS_BETWEEN_REBUILDS = 64
SWEEPS_A_STRETCH = 4


@dataclass
class Schedule(Struct):
    """Which moves to make, for how long, and how far the chain has come."""

    paper_only: bool
    rates: Floats  # how often each move is tried, on average, for a tree
    learns: bool
    iterations: int
    next_kept: int
    thin: int
    done: Ints  # (1,) sweeps so far; an array, so that another thread can watch it
    stop: Ints  # (1,) set by another thread to end the run


@dataclass
class Record(Struct):
    """Kept draws since it was last emptied: their nodes in preorder, tree after tree."""

    nodes: int
    dim: Ints
    cut: Ints
    value: Floats
    draws: int
    parameters: Floats  # (draw, 4) alpha, beta, gamma, delta


def new_record(nodes: int) -> Record:
    dim, cut = np.zeros((2, nodes), np.int16)
    return Record(0, dim, cut, np.zeros(nodes), 0, np.zeros((0, 4)))


@inlined
def _tries(state: State, rate: float) -> int:
    """A whole number with mean `rate`."""
    whole = int(rate)
    return whole if whole == rate else whole + (state.uniform() < rate - whole)


Step = Callable[[State, Schedule, int], None]


def _tree_step(move: Callable[[State, int], Offer]) -> Step:
    place = MOVES.index(move)

    @inlined
    def step(state: State, schedule: Schedule, tree: int) -> None:
        state.tally.move = place
        for _ in range(_tries(state, schedule.rates[place])):
            node, log_ratio = move(state, tree)
            if node != NOWHERE:
                decide(state, tree, node, log_ratio)

    return step


def _pair_step(move: Callable[[State], None]) -> Step:
    place = MOVES.index(move)

    @inlined
    def step(state: State, schedule: Schedule, trees: int) -> None:
        state.tally.move = place
        for _ in range(_tries(state, schedule.rates[place] * trees)):
            move(state)

    return step


def _one_after_another(first: Step, second: Step) -> Step:
    """Compiled code cannot loop over functions, so they are chained."""

    @inlined
    def both(state: State, schedule: Schedule, number: int) -> None:
        first(state, schedule, number)
        second(state, schedule, number)

    return both


_move_tree = reduce(_one_after_another, map(_tree_step, TREE_MOVES))
_move_pairs = reduce(_one_after_another, map(_pair_step, PAIR_MOVES))


@inlined
def _measure_leaves(state: State, tree: int) -> None:
    forest, product = state.forest, state.product
    refresh(product)
    for leaf in forest.nodes_of(tree):
        if forest.dim[leaf] == LEAF:
            forest.mass[leaf] = mass_in_box(product, forest, leaf)
            forest.log_marginal[leaf] = math.nan


@inlined
def _draw_leaves(state: State, tree: int) -> None:
    forest, prior = state.forest, state.prior
    for leaf in forest.nodes_of(tree):
        if forest.dim[leaf] == LEAF:
            state.out_of_range |= not forest.mass[leaf] < 1e300
            gamma = state.random.standard_gamma(forest.events[leaf] + prior.alpha)
            forest.value[leaf] = max(gamma / (forest.mass[leaf] + prior.beta), SMALLEST_VALUE)


def _keep(state: State, record: Record) -> None:
    forest, prior, place = state.forest, state.prior, record.nodes
    for tree in range(forest.trees):
        for node in forest.nodes_of(tree):
            record.dim[place], record.cut[place] = forest.dim[node], forest.cut[node]
            record.value[place] = forest.value[node] if forest.dim[node] == LEAF else 0.0
            place += 1
    row = record.parameters[record.draws]
    row[0], row[1], row[2], row[3] = prior.alpha, prior.beta, prior.gamma, prior.delta
    record.nodes, record.draws = place, record.draws + 1


@entry_point
def run_sweeps(state: State, learning: Learning, schedule: Schedule, record: Record) -> None:
    """Sweep until the run ends, the record may be too full, or the chain cannot go on."""
    forest = state.forest
    while schedule.done[0] < schedule.iterations and record.nodes + forest.draft <= len(record.dim):
        if schedule.done[0] % SWEEPS_BETWEEN_REBUILDS == 0:
            rebuild(state.product, forest, NOWHERE)
        for tree in range(forest.trees):
            failed = forest.overflowed or state.out_of_range or state.product.too_many_cells
            if failed or schedule.stop[0]:
                return
            remove_tree(state.product, forest, tree)
            _measure_leaves(state, tree)
            _move_tree(state, schedule, tree)
            _draw_leaves(state, tree)
            add_tree(state.product, forest, tree)
            state.work += work_of_update(state.product, forest, tree)
        if forest.trees > 1:
            _move_pairs(state, schedule, forest.trees)
        if schedule.learns:
            state.tally.move = _UPDATE_PRIOR
            update_prior(state, learning)
        if learning.alpha and not schedule.paper_only and schedule.done[0] % SWEEPS_A_STRETCH == 0:
            state.tally.move = _STRETCH
            stretch(state, learning)
        schedule.done[0] += 1
        if schedule.done[0] == schedule.next_kept and record.draws < len(record.parameters):
            _keep(state, record)
            schedule.next_kept += schedule.thin
