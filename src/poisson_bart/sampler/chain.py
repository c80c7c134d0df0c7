"""A model, and one chain of it: block after block, each component is updated given the others."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Ints
from poisson_bart.domain import Events
from poisson_bart.options.settings import Settings
from .components import Block, ChainState, Component, OutOfRoom
from .intensity import Intensity
from .likelihoods.poisson import Poisson
from .stopping import Pace
from .supports.support import Support

FIRST_CAPACITY = 127
MANY_EVENTS = 50_000


@dataclass(frozen=True)
class Model:
    """What the chains share. Each chain makes its own `components`, and updates them in turn."""

    settings: Settings  # with the defaults filled in, but for the run's length
    support: Support
    events: Events  # as recorded
    exact: Events  # the same, with made-up places for those that are not exact
    likelihood: Poisson
    components: tuple[Callable[[ChainState], Component], ...]
    pace: Pace
    # If the sites are only a sample: the model with a better one, given a rough fit.
    guided_by: "Callable[[Intensity], Model] | None" = None


class Kept(NamedTuple):
    """A block's kept sweeps, and what each component kept of them."""

    sweeps: range
    components: list[Any]


class Chain:
    """It counts its sweeps in `done[0]`, and halts when another thread sets `stop[0]`."""

    def __init__(self, model: Model, number: int, stop: Ints) -> None:
        self.model, self.number, self.stop = model, number, stop
        # A cache line of its own, so that the chains do not slow each other.
        self.done = np.zeros(24, np.int64)[8:]
        is_large = model.likelihood.totals.sum() >= MANY_EVENTS
        self._begin(8 * FIRST_CAPACITY + 7 if is_large else FIRST_CAPACITY)

    def _begin(self, capacity: int) -> None:
        seeds = np.random.SeedSequence(self.model.settings.seed, spawn_key=(self.number,))
        self.random, self.capacity = np.random.Generator(np.random.SFC64(seeds)), capacity
        self.kept: list[Kept] = []
        quadrature, self.done[0] = self.model.likelihood.quadrature, 0
        shared = self.random, self.capacity, self.done, self.stop
        self.state = ChainState(quadrature.weights, len(quadrature.keys) - 1, *shared)
        for make in self.model.components:
            self.state.components.append(make(self.state))

    @property
    def seconds(self) -> float:
        """About the processor time spent, but the same on every machine."""
        return sum(one.work for one in self.state.components) / 1e6

    def run(self, settings: Settings) -> None:
        """Go on to the end of a run, unless halted. Draws that it keeps of an earlier run stay."""
        wanted = settings.kept_sweeps()
        self.kept = [one for one in self.kept if one.sweeps[0] in wanted]
        while self.done[0] < wanted[-1]:
            try:
                self.advance(settings)
            except OutOfRoom:
                # The draws do not depend on the capacity, so this is the same chain with more room.
                self._begin(4 * self.capacity + 3)
            if self.stop[0]:
                return

    def advance(self, settings: Settings) -> None:
        """One block."""
        state, first, wanted = self.state, int(self.done[0]), settings.kept_sweeps()
        pace = self.model.pace
        end = first + (pace.block or self.model.likelihood.block or wanted[-1] - first)
        kept = wanted[bisect_right(wanted, first) : bisect_right(wanted, end)]
        adaptation = settings.number("burn_in"), pace.burn_in, pace.head_start
        block = Block(range(first + 1, end + 1), kept, *adaptation)
        state.multipliers = self.model.likelihood.draw_multipliers(state)
        for component in state.components:
            component.update(state, block)
            state.known.pop(component.partition, None)
        if kept and not self.stop[0]:
            self.kept.append(Kept(kept, [one.keep(state, block) for one in state.components]))
        self.done[0] = end
