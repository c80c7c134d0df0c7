"""A set of trees in one chain, whether on boxes or on sites."""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, Ints, LimitError
from poisson_bart.options.settings import Settings
from ..components import Block, ChainState, Component, OutOfRoom
from ..jit import entry_point
from ..jit.simd import aligned_zeros, padded
from ..seam import count_in_box
from . import sweep
from .draws import KeptTrees, TreeDraws
from .forest import LEAF, Forest, new_forest
from .learning import new_learning
from .moves.level import share_level
from .moves.paper import paper_move
from .on_boxes.count_tables import Counts
from .on_boxes.product import MAX_CELLS, Product
from .on_sites.tables import Sites
from .priors import TreePrior, new_prior
from .state import Scan, State, new_tally

FREE_GAMMA, FREE_DELTA, ANNEALED_SPLITS = 0.35, 0.3, 3.1
SOME_SPLITS, MORE_EFFORT, LESS_EFFORT = 2.5, 4, 0.1
_SHARE_LEVEL = sweep.MOVES.index(share_level)


class TreeSet(NamedTuple):
    """What the chains share about the trees on one partition."""

    partition: int
    trees: int
    bins: Ints  # (dimension,)
    prior: TreePrior
    settings: Settings


class TreeSampler(Component):
    draws = TreeDraws
    fast_rates: dict[object, float]
    _is_annealed = False

    def __init__(self, own: TreeSet, state: ChainState) -> None:
        """Lone leaves, whose log value is the prior's mean."""
        self.partition, self.stated, prior = own.partition, own.prior, own.prior
        self._has_field = own.settings.has_field
        forest = self.forest = new_forest(own.trees, len(own.bins), own.bins, state.capacity)
        counts, product = self._tables(forest)
        roots, forest.free_trees = slice(0, forest.draft, state.capacity), prior.free_trees
        forest.value[roots], forest.events[roots] = math.exp(prior.log_mean), counts.events
        self.learning = new_learning(prior, state.capacity)
        tabulated = 0 if self.learning.alpha else min(counts.events + 1, 10_000)
        first = new_prior(prior, own.bins, forest.grid, tabulated)
        scan, tally = Scan(*aligned_zeros(5, padded(forest.grid + 2))), new_tally(len(sweep.MOVES))
        self.state = State(forest, counts, product, first, scan, state.random, tally)
        paper_only, learns = own.settings.moves == "paper", own.settings.prior == "learned"
        chosen: dict[object, float] = {paper_move: 1.0} if paper_only else self.fast_rates
        rates = np.array([chosen.get(move, 0.0) for move in sweep.MOVES])
        self.schedule = sweep.Schedule(paper_only, rates, learns, 0, 0, 1, state.done, state.stop)
        self._rates, self.usual_splits = rates.copy(), SOME_SPLITS
        self._record = sweep.new_record(2**18 + forest.draft)

    @abstractmethod
    def _tables(self, forest: Forest) -> tuple[Counts | Sites, Product | Sites]:
        """This chain's own, for the events and for the mass in a node."""

    @abstractmethod
    def _expose(self, state: ChainState) -> None:
        """Put all the other components under the trees."""

    def scale(self, factors: Floats) -> None:
        """Note that a field's moves have multiplied the trees by these (type, site) factors."""

    @property
    def nodes(self) -> Ints:
        """Those below the roots."""
        forest, places = self.forest, np.arange(self.forest.capacity)
        sizes = forest.span[: forest.draft : forest.capacity, None]
        return np.flatnonzero((places > 0) & (places < sizes))

    @property
    def splits(self) -> int:
        forest = self.forest
        return int(forest.span[: forest.draft : forest.capacity].sum() - forest.trees) // 2

    @property
    def work(self) -> float:
        return self.state.work * max(self.schedule.rates.sum() / sum(sweep.FAST_RATES.values()), 1)

    def update(self, state: ChainState, block: Block) -> None:
        """The block's sweeps, once a field has had its head start."""
        is_early = self._has_field and block.is_early
        if self._has_field and not is_early:
            intercept, self.state.tally.move = state.intercept, _SHARE_LEVEL
            intercept.values = intercept.values / _share_level(self.state, *intercept.pull())
        self._expose(state)
        if self.forest.trees and not is_early:
            self._sweep(state, block)

    def _sweep(self, state: ChainState, block: Block) -> None:
        """Only the last component varies within the block, as the others are done."""
        if self._is_annealed or (self.stated.sparse and block.adapts):
            self._anneal(block)
        schedule, record, self._pieces = self.schedule, self._record, []
        varies = state.components[-1] is self or not block.kept
        kept, schedule.iterations = block.kept if varies else block.sweeps[-1:], block.sweeps[-1]
        schedule.next_kept, schedule.thin = kept.start, kept.step
        record.draws, record.parameters = 0, np.zeros((len(kept), 4))
        state.done[0] = block.sweeps[0] - 1
        while state.done[0] < schedule.iterations:
            record.nodes = 0
            sweep.run_sweeps(self.state, self.learning, schedule, record)
            if state.stop[0]:
                return
            self._check()
            columns = record.dim, record.cut, record.value
            self._pieces.append([column[: record.nodes].copy() for column in columns])
        if self.stated.sparse and block.adapts:
            # Under a prior that wants few steps, moves pay only where it has been given some.
            self.usual_splits += (self.splits - self.usual_splits) / 16
            self.usual_splits = ANNEALED_SPLITS if self._is_annealed else self.usual_splits
            effort = min(max((self.usual_splits / SOME_SPLITS) ** 2, LESS_EFFORT), MORE_EFFORT)
            schedule.rates[:] = self._rates * effort

    def _anneal(self, block: Block) -> None:
        """Set a freer prior early in the adaptation, and else the stated one.

        A shape that takes several splits would be slow to form one split at a time.
        """
        prior, (_, _, gamma, delta) = self.state.prior, self.stated.start
        share, self._is_annealed = block.freedom, block.freedom > 0
        prior.log_any_split = self.stated.log_any_split * (1 - share)
        gamma *= max(FREE_GAMMA / gamma, 1) ** share
        prior.set_tree_prior(gamma, delta - share * max(delta - FREE_DELTA, 0))

    def keep(self, state: ChainState, block: Block) -> KeptTrees | None:
        copies = len(block.kept) // self._record.draws
        dim, cut, value = map(np.concatenate, zip(*self._pieces * copies, strict=True))
        return KeptTrees(dim, cut, value, self._record.parameters.repeat(copies, axis=0))

    def _check(self) -> None:
        """Raise the error, if any, that halted the sweeps."""
        forest = self.forest
        if self.state.product.too_many_cells:
            raise LimitError(
                f"{forest.trees} trees in {forest.dimensions} dimensions cut the window into over "
                f"{MAX_CELLS:,} cells, which is the limit: use fewer trees, a smaller grid, "
                "or a larger delta for shallower trees"
            )
        if self.state.out_of_range:
            raise InputError(
                "the product of the trees left the range of floating-point numbers: use "
                "fewer trees, or alpha and beta whose ratio is near events ** (1 / trees)"
            )
        if forest.overflowed:
            raise OutOfRoom


@entry_point
def _share_level(state: State, shape: float, charge: float) -> float:
    return share_level(state, shape, charge)


@entry_point
def count_leaves(counts: Counts | Sites, forest: Forest) -> None:
    """Count the events in every leaf again, after they have moved."""
    for tree in range(forest.trees):
        for node in forest.nodes_of(tree):
            if forest.dim[node] == LEAF:
                forest.events[node] = count_in_box(counts, forest, node)
