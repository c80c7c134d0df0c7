"""One chain, from lone leaves to its kept draws."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.base.errors import InputError, LimitError
from poisson_bart.sampler.learning import Learning, least_delta
from poisson_bart.sampler.moves.paper import paper_move
from poisson_bart.sampler.priors import new_prior
from poisson_bart.sampler.problem import Problem
from poisson_bart.sampler.product import MAX_CELLS
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.state import State, new_state
from poisson_bart.sampler.sweep import FAST_RATES, MOVES, Record, Schedule, run_sweeps
from poisson_bart.sampler.trees import new_forest

FIRST_CAPACITY = 127


class KeptDraws(NamedTuple):
    """Nodes in preorder, tree after tree and draw after draw, and each draw's parameters."""

    dim: Ints
    cut: Ints
    value: Floats
    parameters: Floats


def first_state(problem: Problem, chain: int, capacity: int) -> State:
    """Lone leaves whose product is the mean intensity."""
    settings, counts = problem.settings, problem.counts
    dimensions, grid = len(counts.segments), settings.number("grid")
    forest = new_forest(settings.number("trees"), dimensions, grid, capacity)
    roots = slice(0, forest.draft, capacity)
    forest.value[roots], forest.events[roots] = math.exp(problem.log_level), counts.events
    forest.free_trees = problem.free_trees
    fixed_alpha = settings.prior == "paper" or settings.alpha is not None
    tabulated = min(counts.events + 1, 10_000) if fixed_alpha else 0
    seeds = np.random.SeedSequence(settings.seed, spawn_key=(chain,))
    return new_state(
        forest,
        replace(counts, members=counts.members.copy()),
        problem.support,
        new_prior(*problem.start, dimensions, grid, tabulated),
        np.random.Generator(np.random.SFC64(seeds)),
        len(MOVES),
    )


def new_learning(problem: Problem, capacity: int) -> Learning:
    settings, dimensions = problem.settings, len(problem.counts.segments)
    learned = settings.prior == "learned"
    return Learning(
        alpha=learned and settings.alpha is None,
        beta=learned and settings.beta is None,
        gamma=learned and settings.gamma is None,
        delta=learned and settings.delta is None,
        weights=learned and dimensions > 1,
        log_level=problem.log_level,
        least_delta=least_delta(dimensions),
        splits=np.zeros(capacity, np.int64),
        stops=np.zeros(capacity, np.int64),
        rules=np.zeros(dimensions),
    )


def new_schedule(settings: Settings, done: Ints, stop: Ints) -> Schedule:
    kept = settings.kept_sweeps()
    chosen: dict[object, float] = FAST_RATES if settings.moves == "fast" else {paper_move: 1.0}
    rates = np.array([chosen.get(move, 0.0) for move in MOVES])
    learns = settings.prior == "learned"
    return Schedule(
        settings.moves == "paper", rates, learns, kept[-1], kept.start, kept.step, done, stop
    )


def new_record(nodes: int, draws: int) -> Record:
    dim, cut = np.zeros(nodes, np.int8), np.zeros(nodes, np.int16)
    return Record(0, dim, cut, np.zeros(nodes), 0, np.zeros((draws, 4)))


class Chain:
    """It counts its sweeps in `done[0]`, and halts when another thread sets `stop[0]`."""

    def __init__(self, problem: Problem, number: int, done: Ints, stop: Ints) -> None:
        self.problem, self.number, self.done, self.stop = problem, number, done, stop
        self._start(FIRST_CAPACITY if problem.counts.events < 50_000 else 8 * FIRST_CAPACITY + 7)

    def _start(self, capacity: int) -> None:
        self.done[0] = 0
        self.state = first_state(self.problem, self.number, capacity)
        self.learning = new_learning(self.problem, capacity)

    def run(self, settings: Settings) -> KeptDraws | None:
        """Go on to the end of a run whose burn-in is not yet over; None if halted."""
        while True:
            forest, pieces = self.state.forest, []
            schedule = new_schedule(settings, self.done, self.stop)
            record = new_record(2**18 + forest.draft, len(settings.kept_sweeps()))
            while self.done[0] < schedule.iterations and not forest.overflowed:
                record.nodes = 0
                run_sweeps(self.state, self.learning, schedule, record)
                if self.stop[0]:
                    return None
                if self.state.product.too_many_cells:
                    raise LimitError(_too_many_cells(self.state))
                if self.state.out_of_range:
                    raise InputError(
                        "the product of the trees left the range of floating-point numbers: use "
                        "fewer trees, or alpha and beta whose ratio is near events ** (1 / trees)"
                    )
                columns = (record.dim, record.cut, record.value)
                pieces.append([column[: record.nodes].copy() for column in columns])
            if not forest.overflowed:
                dim, cut, value = (np.concatenate(column) for column in zip(*pieces, strict=True))
                return KeptDraws(dim, cut, value, record.parameters)
            # The draws do not depend on the capacity, so this is the same chain with more room.
            self._start(4 * forest.capacity + 3)


def _too_many_cells(state: State) -> str:
    forest = state.forest
    return (
        f"{forest.trees} trees in {forest.dimensions} dimensions cut the window into over "
        f"{MAX_CELLS:,} cells, which is the limit: use fewer trees, a smaller grid, "
        "or a larger delta for shallower trees"
    )
