"""One chain, from lone leaves to its kept draws."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.base.errors import InputError, LimitError
from poisson_bart.domain.window import Window
from poisson_bart.sampler.counts import Counts, new_counts
from poisson_bart.sampler.exposure import MAX_CELLS
from poisson_bart.sampler.learning import Learning, centred_beta
from poisson_bart.sampler.moment_rule import moment_rule
from poisson_bart.sampler.priors import new_prior
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.state import State, new_state
from poisson_bart.sampler.support import Support, new_support, total_weight
from poisson_bart.sampler.sweep import PAIR_MOVES, TREE_MOVES, Record, Schedule, run_sweeps
from poisson_bart.sampler.trees import LEAF, new_forest

PAPER_GAMMA, PAPER_DELTA = 0.98, 2.0
FAST_RATES = {
    "resplit": 1.0,
    "slide": 0.3,
    "nudge": 0.5,
    "lift": 0.5,
    "insert": 0.5,
    "replace": 0.2,
    "regrow": 0.05,
    "transfer": 1.0,
    "rescale": 0.3,
}
HYPER = [1.0, 1.5, 1.0, 1.0, 2.0, 0.5, 1.0]
FIRST_CAPACITY = 127


class KeptDraws(NamedTuple):
    """Nodes in preorder, tree after tree and draw after draw, and each draw's parameters."""

    dim: Ints
    cut: Ints
    value: Floats
    parameters: Floats


@dataclass(frozen=True)
class Problem:
    """What the chains of a fit share. `log_level` is the log leaf value of a constant fit."""

    settings: Settings
    counts: Counts
    support: Support
    log_level: float
    start: tuple[float, float, float, float]  # alpha, beta, gamma, delta


def pose(points: Floats, window: Window, settings: Settings) -> Problem:
    """Prepare events that lie in the window for resolved settings."""
    trees, grid = settings.number("trees"), settings.number("grid")
    counts = new_counts(window.cell_index(points, grid), grid)
    support = new_support(window.dimension, grid, window.cell_weights(grid), window.replicates)
    log_level = math.log(max(len(points), 1) / total_weight(support, grid)) / trees
    alpha, beta = settings.alpha, settings.beta
    if settings.prior == "learned":
        alpha = alpha or float(trees)
        beta, gamma = beta or centred_beta(alpha, log_level), settings.gamma or 0.5
        if beta < 1e-100:
            raise InputError(f"alpha={alpha:g} is too small for the learned prior: give beta too")
    else:
        if alpha is None or beta is None:
            by_moments = moment_rule(points, window, trees, settings.binning)
            # With one of the two given, only the mean can be matched.
            mean = by_moments[0] / by_moments[1]
            alpha = alpha or (beta * mean if beta else by_moments[0])
            beta = beta or alpha / mean
        gamma = settings.gamma or PAPER_GAMMA
    delta = PAPER_DELTA if settings.delta is None else settings.delta
    return Problem(settings, counts, support, log_level, (alpha, beta, gamma, delta))


def first_state(problem: Problem, chain: int, capacity: int) -> State:
    """Lone leaves whose product is the mean intensity."""
    settings, counts = problem.settings, problem.counts
    dimensions, grid = len(counts.segments), settings.number("grid")
    forest = new_forest(settings.number("trees"), dimensions, grid, capacity)
    roots = slice(0, forest.draft, capacity)
    forest.value[roots], forest.events[roots] = math.exp(problem.log_level), counts.events
    seeds = np.random.SeedSequence(settings.seed, spawn_key=(chain,))
    return new_state(
        forest,
        replace(counts, members=counts.members.copy()),
        problem.support,
        new_prior(*problem.start, dimensions, grid),
        np.random.Generator(np.random.SFC64(seeds)),
    )


def new_learning(problem: Problem, capacity: int) -> Learning:
    settings, dimensions = problem.settings, len(problem.counts.segments)
    given = (settings.alpha, settings.beta, settings.gamma, settings.delta)
    learned = settings.prior == "learned"
    alpha, beta, gamma, delta = (learned and value is None for value in given)
    splits, stops = np.zeros((2, capacity), np.int64)
    return Learning(
        *(alpha, beta, gamma, delta, learned and dimensions > 1, problem.log_level),
        *(0, 0.0, 0.0, 0, splits, stops, np.zeros(dimensions), np.array(HYPER)),
    )


def new_schedule(settings: Settings, done: Ints, stop: Ints) -> Schedule:
    kept = settings.kept_sweeps()
    chosen = FAST_RATES if settings.moves == "fast" else {"paper": 1.0}
    rates = np.array([chosen.get(move, 0.0) for move in TREE_MOVES + PAIR_MOVES])
    learns = settings.prior == "learned"
    return Schedule(
        settings.moves == "paper", rates, learns, kept[-1], kept.start, kept.step, done, stop
    )


def new_record(nodes: int, draws: int) -> Record:
    dim, cut = np.zeros(nodes, np.int8), np.zeros(nodes, np.int16)
    return Record(0, dim, cut, np.zeros(nodes), 0, np.zeros((draws, 4)))


def run_chain(problem: Problem, chain: int, done: Ints, stop: Ints) -> KeptDraws | None:
    """Count sweeps in `done[0]`; return None if another thread sets `stop[0]`."""
    capacity = FIRST_CAPACITY if problem.counts.events < 50_000 else 8 * FIRST_CAPACITY + 7
    while True:
        done[0] = 0
        state, learning = first_state(problem, chain, capacity), new_learning(problem, capacity)
        schedule = new_schedule(problem.settings, done, stop)
        record = new_record(2**18 + state.forest.draft, len(problem.settings.kept_sweeps()))
        pieces = []
        while done[0] < schedule.iterations and not state.forest.overflowed:
            record.nodes = 0
            run_sweeps(state, learning, schedule, record)
            if stop[0]:
                return None
            if state.exposure.too_many_cells:
                raise LimitError(_too_many_cells(state))
            columns = (record.dim, record.cut, record.value)
            pieces.append([column[: record.nodes].copy() for column in columns])
        if not state.forest.overflowed:
            dim, cut, value = (np.concatenate(column) for column in zip(*pieces, strict=True))
            _check_finite(value[dim == LEAF])
            return KeptDraws(dim, cut, value, record.parameters)
        # The draws do not depend on the capacity, so this is the same chain with more room.
        capacity = 4 * capacity + 3


def _too_many_cells(state: State) -> str:
    forest = state.forest
    return (
        f"{forest.trees} trees in {forest.dimensions} dimensions cut the window into over "
        f"{MAX_CELLS:,} cells, which is the limit: use fewer trees, a smaller grid, "
        "or a larger delta for shallower trees"
    )


def _check_finite(values: Floats) -> None:
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError(
            "the product of the trees left the range of floating-point numbers: "
            "give alpha and beta whose ratio is nearer to (events) ** (1 / trees)"
        )
