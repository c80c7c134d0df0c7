"""A chain of a model with factors: the fields are updated between blocks of sweeps."""

import math
from typing import NamedTuple

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.chain import KeptDraws, chain_random, first_capacity
from poisson_bart.sampler.coupling import Model
from poisson_bart.sampler.jit.functions import entry_point
from poisson_bart.sampler.masses import careful_mass
from poisson_bart.sampler.parts import FieldDraw, Part
from poisson_bart.sampler.product import Product, rebuild, refresh
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.tree_set import OutOfRoom, Trees
from poisson_bart.sampler.trees import NOWHERE, Forest

SWEEPS_A_BLOCK = 4
# Step sizes adapt in the burn-in's first so many sweeps, and are fixed from then on.
ADAPTING_SWEEPS = 512
# The two ways to start are each tried for so many blocks, and judged by the last third of them.
TRIAL_BLOCKS = 60
# About what the prior charges, as a log: for a rule and its leaf, and for a field's free parameter.
SPLIT_COST, PARAMETER_COST = 7.0, 1.5
MOST_SPLITS = 30  # beyond one a tree


class BlockDraw(NamedTuple):
    """A draw. Those of one block share their levels and fields."""

    trees: list[KeptDraws]
    level: Floats  # (type,)
    fields: list[FieldDraw | None]


class BlockChain:
    """It counts its sweeps in `done[0]`, and halts when another thread sets `stop[0]`."""

    def __init__(self, model: Model, number: int, done: Ints, stop: Ints) -> None:
        self.model, self.number, self.done, self.stop = model, number, done, stop
        self._start(first_capacity(int(model.parts[0].counts.sum())))

    def _start(self, capacity: int) -> None:
        self.random, self.capacity = chain_random(self.model.settings, self.number), capacity
        self.kept: dict[int, BlockDraw] = {}
        self._clear()

    def _clear(self, size: float = 1.0) -> None:
        model, common = self.model, (self.random, self.capacity, self.stop)
        self.parts = [Part(plan, model.level_prior, *common, size) for plan in model.parts]
        self.boxes = Trees(model.boxes, *common) if model.boxes else None
        self.done[0] = 0

    @property
    def work(self) -> float:
        """About the microseconds spent, but the same on every machine."""
        return sum(part.work for part in self.parts) + (self.boxes.work if self.boxes else 0)

    def run(self, settings: Settings) -> list[BlockDraw] | None:
        """Go on to the end of a run; None if halted. Draws that it keeps of an earlier run stay."""
        wanted = settings.kept_sweeps()
        self.kept = {sweep: draw for sweep, draw in self.kept.items() if sweep in wanted}
        while self.done[0] < wanted[-1]:
            try:
                if not self.done[0] and settings.trees and settings.has_field:
                    self._choose_start(settings)
                self.advance(settings)
            except OutOfRoom:
                # The draws do not depend on the capacity, so this is the same chain with more room.
                self._start(4 * self.capacity + 3)
            if self.stop[0]:
                return None
        return [self.kept[sweep] for sweep in wanted]

    def _choose_start(self, settings: Settings) -> None:
        """Let the trees go first, then try again with the fields first, and keep the better.

        Whichever goes first takes up structure that suits the other, and is slow to give it back.
        """
        blocks = min(TRIAL_BLOCKS, settings.number("burn_in") // 2 // SWEEPS_A_BLOCK)
        if blocks < 6 or self.stop[0]:
            return
        tried = []
        for trees_first in (True, False):
            self._clear(0.05 if trees_first else 1.0)
            evidence = self._try_start(settings, blocks // 3, trees_first)
            tried.append((evidence, self.parts, self.boxes))
        _, self.parts, self.boxes = max(tried, key=lambda each: each[0])

    def _try_start(self, settings: Settings, blocks: int, trees_first: bool) -> float:
        """Three stages of so many blocks; returns a rough log evidence for where they lead."""
        most_splits = MOST_SPLITS + settings.number("trees")
        for _ in range(blocks):
            self.advance(settings, fields=not trees_first, trees=trees_first)
            # So many are no few steps, and the fields would never be rid of them.
            if sum(trees.splits for trees in self._tree_sets()) > most_splits:
                return -math.inf
        fits, logs = [], []
        for _ in range(2 * blocks):
            fits.append(self.advance(settings))
            logs.append(np.concatenate([part.weighted_logs() for part in self.parts]))
        # The jitter of the log rate at the events counts the fields' free parameters.
        jitter = np.square(np.subtract(logs[blocks:], logs[blocks - 2 : -2])).sum(axis=1).mean() / 2
        # Steps that still need a busy field are mostly a poor copy of it, so that start pays twice.
        return float(np.mean(fits[blocks:]) - PARAMETER_COST * jitter * (1 + trees_first))

    def _tree_sets(self) -> list[Trees]:
        return list(filter(None, [self.boxes, *(part.trees for part in self.parts)]))

    def advance(self, settings: Settings, fields: bool = True, trees: bool = True) -> float:
        """One block: all fields, then all trees.

        Returns the log likelihood between the two, up to a constant, less the splits' cost.
        """
        first, end = int(self.done[0]), int(self.done[0]) + SWEEPS_A_BLOCK
        adapts = end <= min(ADAPTING_SWEEPS, settings.number("burn_in"))
        learning_rate = 3 / math.sqrt(first + 9) if adapts else 0.0
        for number, part in enumerate(self.parts):
            weights = self._weights(number)
            if fields:
                part.update_field(weights, learning_rate)
                weights = self._shear(number, weights)
            self.level = part.draw_level(weights)
        fit = self._penalised_fit() if adapts else math.nan
        sets = []
        if self.boxes and self.boxes.state.forest.trees:
            self._sections(self.boxes, NOWHERE, self.level[0])
            sets.append(self.boxes.sweep_to(end, settings, trees))
        # Draws within the block vary the last set of trees alone, as the others are then done.
        for number, part in enumerate(self.parts):
            if part.trees:
                weights = self._weights(number) * self.level[:, None]
                sets.append(part.update_trees(weights, end, settings, trees))
        wanted = [sweep for sweep in range(first + 1, end + 1) if sweep in settings.kept_sweeps()]
        drawn = [part.field_draw() for part in self.parts if wanted]
        for sweep in wanted:
            forests = [kept[end] for kept in sets[:-1]] + [kept[sweep] for kept in sets[-1:]]
            self.kept[sweep] = BlockDraw(forests, self.level, drawn)
        for each in self._tree_sets() if adapts and end == ADAPTING_SWEEPS else ():
            each.share_out_effort()
        self.done[0] = end
        return fit

    def _shear(self, number: int, weights: Floats) -> Floats:
        """Move one of the steps that a part's field could make up for; returns the new weights."""
        part = self.parts[number]
        if not self.boxes:
            if part.field and part.trees and len(nodes := part.trees.nodes):
                node = self.random.choice(nodes)
                part.of_trees *= part.shear(part.trees, node, part.trees.holds(node), weights)
            return weights
        forest, nodes = self.boxes.state.forest, self.boxes.nodes
        is_bounded = forest.high[nodes] - forest.low[nodes] < forest.grid
        if not len(nodes := nodes[is_bounded[:, number] & (is_bounded.sum(axis=1) == 1)]):
            return weights
        node, (segment, _) = self.random.choice(nodes), self.model.segments[number]
        inside = (forest.low[node, number] <= segment) & (segment < forest.high[node, number])
        return weights * part.shear(self.boxes, node, inside, weights)

    def _penalised_fit(self) -> float:
        last = self.parts[-1]
        fit = -last.plan.counts.sum(axis=1) @ np.log(last.mass)
        # Without BLAS, whose idle threads would spin beside the chains.
        fit += sum((part.plan.counts * np.log(part.of_field)).sum() for part in self.parts)
        for trees in self._tree_sets():
            fit += trees.log_at_events() - SPLIT_COST * trees.splits
        return float(fit)

    def _weights(self, part: int) -> Floats:
        if not self.boxes:
            return self.model.weights(part, [each.rate for each in self.parts])
        segment, length = self.model.segments[part]
        return (self._sections(self.boxes, part, 1.0)[segment] * length)[None]

    def _sections(self, boxes: Trees, axis: int, level: float) -> Floats:
        """Put the curves under the trees on boxes, but for that along `axis`.

        Returns the expected events for each unit of length, in each segment of that axis.
        """
        product, forest = boxes.state.product, boxes.state.forest
        assert isinstance(product, Product)
        for dim, (segment, length) in enumerate(self.model.segments):
            masses = np.bincount(segment, self.parts[dim].of_field[0] * length, forest.grid)
            product.base[dim, 1 : forest.grid + 1] = (
                1.0 if dim == axis else np.where(masses > 0, masses, masses.max())
            )
        product.base[0] *= level
        whole = np.repeat([[0.0], [forest.grid]], forest.dimensions, axis=1)
        _cross_sections(product, forest, whole, axis)
        return (product.sections[: len(product.profile[axis])] * product.profile[axis])[
            1:
        ] * product.level


@entry_point
def _cross_sections(product: Product, forest: Forest, whole: Floats, axis: int) -> None:
    rebuild(product, forest, NOWHERE)
    refresh(product)
    for line in range(len(product.sections)):
        product.sections[line] = 0.0
    careful_mass(product, whole[0], whole[1], axis)
