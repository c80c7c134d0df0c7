"""One chain, from lone leaves to its kept draws."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.base.errors import InputError, LimitError
from poisson_bart.sampler.learning import (
    LOG_ALPHA_SPREAD,
    SPARSE_ALPHA,
    SPARSE_LOG_ALPHA_SPREAD,
    Learning,
    least_delta,
)
from poisson_bart.sampler.moves.paper import paper_move
from poisson_bart.sampler.priors import new_prior
from poisson_bart.sampler.problem import Problem
from poisson_bart.sampler.product import MAX_CELLS, new_product
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.sites.tables import Sites, own_sites
from poisson_bart.sampler.state import State, new_state
from poisson_bart.sampler.sweep import FAST_RATES, MOVES, SITE_RATES, Record, Schedule, run_sweeps
from poisson_bart.sampler.trees import new_forest

FIRST_CAPACITY = 127


class KeptDraws(NamedTuple):
    """Nodes in preorder, tree after tree and draw after draw, and each draw's parameters."""

    dim: Ints
    cut: Ints
    value: Floats
    parameters: Floats


def chain_random(settings: Settings, chain: int) -> np.random.Generator:
    seeds = np.random.SeedSequence(settings.seed, spawn_key=(chain,))
    return np.random.Generator(np.random.SFC64(seeds))


def first_capacity(events: int) -> int:
    return FIRST_CAPACITY if events < 50_000 else 8 * FIRST_CAPACITY + 7


def first_state(problem: Problem, random: np.random.Generator, capacity: int) -> State:
    """Lone leaves whose product is the mean intensity."""
    settings, shared = problem.settings, problem.counts
    grid = shared.bins if isinstance(shared, Sites) else settings.number("grid")
    forest = new_forest(problem.trees, len(problem.groups), grid, capacity)
    roots = slice(0, forest.draft, capacity)
    forest.value[roots], forest.events[roots] = math.exp(problem.log_level), shared.events
    forest.free_trees = problem.free_trees
    fixed_alpha = settings.prior == "paper" or settings.alpha is not None
    tabulated = min(shared.events + 1, 10_000) if fixed_alpha else 0
    sizes = np.bincount(problem.groups)
    weight = 1 / (sizes[problem.groups] * len(sizes))
    prior = new_prior(*problem.start, weight, forest.grid, tabulated)
    if isinstance(shared, Sites):
        sites = own_sites(shared)
        return new_state(forest, sites, sites, prior, random, len(MOVES))
    assert problem.support is not None
    counts = replace(shared, members=shared.members.copy())
    product = new_product(forest, problem.support)
    return new_state(forest, counts, product, prior, random, len(MOVES))


def new_learning(problem: Problem, capacity: int) -> Learning:
    settings, sizes = problem.settings, np.bincount(problem.groups)
    learned = settings.prior == "learned"
    return Learning(
        alpha=learned and settings.alpha is None,
        beta=learned and settings.beta is None,
        gamma=learned and settings.gamma is None and not problem.sparse,
        delta=learned and settings.delta is None and not problem.sparse,
        weights=learned and len(sizes) > 1,
        log_level=problem.log_level,
        least_delta=least_delta(problem.axes),
        alpha_median=SPARSE_ALPHA if problem.sparse else 0.0,
        log_alpha_spread=SPARSE_LOG_ALPHA_SPREAD if problem.sparse else LOG_ALPHA_SPREAD,
        splits=np.zeros(capacity, np.int64),
        stops=np.zeros(capacity, np.int64),
        rules=np.zeros(len(sizes)),
        group=problem.groups,
        share=1 / sizes[problem.groups],
        proposed=np.zeros(len(problem.groups)),
    )


def new_schedule(settings: Settings, done: Ints, stop: Ints, on_sites: bool = False) -> Schedule:
    kept, fast = settings.kept_sweeps(), SITE_RATES if on_sites else FAST_RATES
    chosen: dict[object, float] = fast if settings.moves == "fast" else {paper_move: 1.0}
    rates = np.array([chosen.get(move, 0.0) for move in MOVES])
    learns = settings.prior == "learned"
    return Schedule(
        settings.moves == "paper", rates, learns, kept[-1], kept.start, kept.step, done, stop
    )


def new_record(nodes: int, draws: int) -> Record:
    dim, cut = np.zeros(nodes, np.int16), np.zeros(nodes, np.int16)
    return Record(0, dim, cut, np.zeros(nodes), 0, np.zeros((draws, 4)))


class Chain:
    """It counts its sweeps in `done[0]`, and halts when another thread sets `stop[0]`."""

    def __init__(self, problem: Problem, number: int, done: Ints, stop: Ints) -> None:
        self.problem, self.number, self.done, self.stop = problem, number, done, stop
        self._start(first_capacity(problem.counts.events))

    def _start(self, capacity: int) -> None:
        self.done[0] = 0
        self.state = first_state(
            self.problem, chain_random(self.problem.settings, self.number), capacity
        )
        self.learning = new_learning(self.problem, capacity)

    @property
    def work(self) -> float:
        """About the microseconds spent, but the same on every machine."""
        return self.state.work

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
                check_state(self.state)
                columns = (record.dim, record.cut, record.value)
                pieces.append([column[: record.nodes].copy() for column in columns])
            if not forest.overflowed:
                dim, cut, value = (np.concatenate(column) for column in zip(*pieces, strict=True))
                return KeptDraws(dim, cut, value, record.parameters)
            # The draws do not depend on the capacity, so this is the same chain with more room.
            self._start(4 * forest.capacity + 3)


def check_state(state: State) -> None:
    """Raise the error, if any, that halted the sweeps."""
    forest = state.forest
    if state.product.too_many_cells:
        raise LimitError(
            f"{forest.trees} trees in {forest.dimensions} dimensions cut the window into over "
            f"{MAX_CELLS:,} cells, which is the limit: use fewer trees, a smaller grid, "
            "or a larger delta for shallower trees"
        )
    if state.out_of_range:
        raise InputError(
            "the product of the trees left the range of floating-point numbers: use "
            "fewer trees, or alpha and beta whose ratio is near events ** (1 / trees)"
        )
