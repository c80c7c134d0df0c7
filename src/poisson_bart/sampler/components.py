"""Components as one chain holds them, and the exposure that each has given all the others."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import Events
from .intensity import Draws

# The share of the adaptation, after a field's head start, in which the priors of steps are freer.
ANNEALING = 0.565


class Block(NamedTuple):
    """Sweeps over the trees, counted from 1, for which all else is updated once."""

    sweeps: range
    kept: range
    burn_in: int
    window: int  # samplers adapt in the burn-in's first and last so many sweeps
    head_start: float = 0.0  # the share of the first adaptation in which a field goes alone

    @property
    def adapting(self) -> int:
        """The sweeps of one adaptation; two that would meet are one."""
        return self.window if self.burn_in > 2 * self.window else self.burn_in

    @property
    def age(self) -> int:
        """The sweeps of this adaptation, up to the block's end."""
        last = self.sweeps[-1]
        return last if last <= self.adapting else last - self.burn_in + self.adapting

    @property
    def adapts(self) -> bool:
        return 0 < self.age <= self.adapting

    @property
    def freedom(self) -> float:
        """Of those priors: 1 early in an adaptation, and falling to 0."""
        last = (self.head_start + ANNEALING * (1 - self.head_start)) * self.adapting
        return min(max(3 * (1 - self.age / last), 0.0), 1.0) if self.adapts else 0.0

    @property
    def is_early(self) -> bool:
        """Whether trees beside a field still wait for it."""
        return self.sweeps[-1] <= self.head_start * self.adapting


class Component(ABC):
    """A factor of the intensity, with a (type, site) value on one of the support's partitions."""

    draws: type[Draws] | None = None  # what gathers the results of `keep`
    partition: int
    values: Any = 1.0

    @abstractmethod
    def update(self, state: "ChainState", block: Block) -> None:
        """A move that leaves the posterior as it is."""

    def keep(self, state: "ChainState", block: Block) -> Any:  # noqa: B027
        """Once all are updated, what stands for it in the block's kept draws."""

    def recount(self, state: "ChainState") -> None:  # noqa: B027
        """Take note that the events have moved."""

    @property
    def work(self) -> float:
        """About the microseconds spent, but the same on every machine."""
        return 0.0


@dataclass
class ChainState:
    """`weights` gives a partition's sites their weight, times all components on the others."""

    weights: Callable[[int, "ChainState"], Floats]
    last: int  # the last partition that has sites
    random: np.random.Generator
    capacity: int  # nodes a tree
    done: Ints  # (1,) sweeps so far; an array, so that another thread can watch it
    stop: Ints  # (1,) set by another thread to end the run
    components: list[Component] = field(default_factory=list)
    multipliers: Any = 1.0  # the likelihood's, on the weights of the last partition
    intercept: Any = None  # the component, if there is one
    # By partition, what has been worked out from its components since one was last updated.
    known: dict[int, dict[Any, Any]] = field(default_factory=dict)
    # Where events are not exact.
    events: Events | None = None  # at their present places, on boxes
    counts: list[Ints] | None = None  # each partition's (type, site) events, as last shared out
    gains: Floats | None = None  # (row,) factors on the rows' exposure
    sizes: Floats | None = None  # (row,) of the negative binomial

    def product(self, partition: int, *without: Component) -> Any:
        """The (type, site) product of a partition's components, but for these."""
        product = 1.0
        for one in self.components:
            if one.partition == partition and one not in without:
                product = _times(product, one.values)
        return product

    def exposure(self, partition: int, *without: Component) -> Floats:
        """The (type or 1, site) expected events if the intercept and these components were 1."""
        weights = self.weights(partition, self) * self.product(partition, *without)
        return _times(weights, self.multipliers) if partition == self.last else weights


def _times(one: Any, other: Any) -> Any:
    """No array is copied for a factor of 1, so the result is for reading only."""
    if type(other) is float and other == 1:
        return one
    return other if type(one) is float and one == 1 else one * other


class OutOfRoom(Exception):
    """A tree has outgrown the chain's capacity."""
