"""A chain of a model with factors: the fields are updated between blocks of sweeps."""

import math
from typing import NamedTuple

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.chain import KeptDraws, chain_random, first_capacity
from poisson_bart.sampler.coupling import Model
from poisson_bart.sampler.field.updates import Tuning
from poisson_bart.sampler.jit.functions import entry_point
from poisson_bart.sampler.masses import careful_mass
from poisson_bart.sampler.parts import FieldDraw, OutOfRoom, Part, Trees
from poisson_bart.sampler.product import Product, rebuild, refresh
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.trees import NOWHERE, Forest

SWEEPS_A_BLOCK = 4
LEAPS = 10
# Step sizes adapt in the burn-in's first so many sweeps, and are fixed from then on.
ADAPTING_SWEEPS = 512
# The field's shape stays as it is until its coefficients have left their start.
STARTING_SWEEPS = 32
INERTIA, FIRMNESS = 0.2, 0.3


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
        model, random = self.model, chain_random(self.model.settings, self.number)
        self.done[0], self.capacity = 0, capacity
        self.parts = [
            Part(plan, model.level_prior, random, capacity, self.stop) for plan in model.parts
        ]
        self.boxes = Trees(model.boxes, random, capacity, self.stop) if model.boxes else None
        self.kept: dict[int, BlockDraw] = {}

    @property
    def work(self) -> float:
        """About the microseconds spent, but the same on every machine."""
        return sum(part.work for part in self.parts) + (self.boxes.state.work if self.boxes else 0)

    def run(self, settings: Settings) -> list[BlockDraw] | None:
        """Go on to the end of a run; None if halted. Draws that it keeps of an earlier run stay."""
        wanted = settings.kept_sweeps()
        self.kept = {sweep: draw for sweep, draw in self.kept.items() if sweep in wanted}
        while self.done[0] < wanted[-1]:
            try:
                self.advance(settings)
            except OutOfRoom:
                # The draws do not depend on the capacity, so this is the same chain with more room.
                self._start(4 * self.capacity + 3)
            if self.stop[0]:
                return None
        return [self.kept[sweep] for sweep in wanted]

    def advance(self, settings: Settings) -> None:
        """One block: all fields, then all trees."""
        first, end = int(self.done[0]), int(self.done[0]) + SWEEPS_A_BLOCK
        adapts = end <= min(ADAPTING_SWEEPS, settings.number("burn_in"))
        learning_rate = 3 / math.sqrt(first + 9) if adapts else 0.0
        tuning = Tuning(LEAPS, first >= STARTING_SWEEPS, learning_rate, INERTIA, FIRMNESS)
        for number, part in enumerate(self.parts):
            weights = self._weights(number)
            self.level = part.update_field(weights, tuning)
        trees = []
        if self.boxes and self.boxes.state.forest.trees:
            self._sections(self.boxes, NOWHERE, self.level[0])
            trees.append(self.boxes.sweep_to(end, settings))
        for number, part in enumerate(self.parts):
            if part.trees:
                weights = self._weights(number) * self.level[:, None]
                trees.append(part.update_trees(weights, end, settings))
        wanted = [sweep for sweep in range(first + 1, end + 1) if sweep in settings.kept_sweeps()]
        fields = [part.field_draw() for part in self.parts if wanted]
        for sweep in wanted:
            self.kept[sweep] = BlockDraw([kept[sweep] for kept in trees], self.level, fields)
        self.done[0] = end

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
