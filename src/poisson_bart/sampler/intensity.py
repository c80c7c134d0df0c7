"""The kept draws of each component, and their product at any sites."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from poisson_bart.base import CheckedArchive, Floats, Ints, Record
from .supports.partition import Partition

# Stands for a partition with one site, on which the intercept lives.
EVERYWHERE = -1
VALUES_AT_ONCE = 2**21


class Layout(NamedTuple):
    """What the draws of all components share."""

    partitions: tuple[Partition, ...]
    types: int
    shape: tuple[int, int]  # chains, and draws a chain


class Draws(ABC):
    """One kind of component in all kept draws, on every partition that has it."""

    name: ClassVar[str]  # in the saved file

    @classmethod
    @abstractmethod
    def gather(cls, kept: list[list[Any]], repeats: Ints, layout: Layout) -> Self:
        """From what was kept by (partition, block), chain after chain, and each block's draws."""

    @abstractmethod
    def values(self, partition: int, keys: Ints, kind: int) -> Floats | None:
        """The (key, chain, draw) factor for one type of event; None if it has none there."""

    @abstractmethod
    def select(self, chains: slice, draws: slice) -> Self:
        """Some of the draws."""

    @abstractmethod
    def to_record(self) -> Record:
        """Its keys of the saved file's header, and its arrays."""

    @classmethod
    @abstractmethod
    def load(cls, header: Mapping[str, Any], archive: CheckedArchive, layout: Layout) -> Self:
        """Take its arrays from a saved file; ValueError unless they are sound."""

    def parameters(self, names: Sequence[str]) -> dict[str, Floats]:
        """Its sampled (chain, draw) hyperparameters, for axes of these names."""
        return {}

    def part_on(self, covariate: str) -> Self | None:
        """A factor of it that holds all that depends on the covariate, if anything does."""
        return None


Kind = TypeVar("Kind", bound=Draws)


@dataclass(frozen=True, eq=False)
class Intensity:
    """Draws of the components' product, summed over the types of event that are `shown`."""

    components: tuple[Draws, ...]
    chains: int
    sweeps: Ints  # the iteration of each draw
    type_names: tuple[str, ...]  # none if the events have no types
    shown: tuple[int, ...]

    @property
    def kept(self) -> int:
        """Draws a chain."""
        return len(self.sweeps)

    def select(self, draws: slice = slice(None), chains: slice = slice(None)) -> Self:
        """The same fit with some of its draws."""
        components = tuple(one.select(chains, draws) for one in self.components)
        number = len(range(self.chains)[chains])
        return replace(self, components=components, chains=number, sweeps=self.sweeps[draws])

    def find(self, kind: type[Kind]) -> Kind | None:
        return next((one for one in self.components if type(one) is kind), None)

    def product(self, keys: Iterable[tuple[int, Ints]], kind: int) -> Floats:
        """The (key, chain, draw) product of the components on these partitions, at their keys."""
        product = None
        for partition, own in keys:
            for one in self.components:
                if (factor := one.values(partition, own, kind)) is not None:
                    product = factor if product is None else np.multiply(product, factor, product)
        return np.ones((len(own), self.chains, self.kept)) if product is None else product

    def intercept(self, kind: int) -> Floats:
        """The (chain, draw) factor that all sites share."""
        return self.product([(EVERYWHERE, np.zeros((1, 0), int))], kind)[0]

    def slices(self, length: int) -> list[slice]:
        """Parts of a range whose draws are a bounded number of values."""
        step = max(8, VALUES_AT_ONCE // (self.chains * self.kept) // 8 * 8)
        return [slice(first, min(first + step, length)) for first in range(0, length, step)]

    def one_by_one(self) -> Iterator[Self]:
        """Each draw alone, chain after chain."""
        for chain, draw in np.ndindex(self.chains, self.kept):
            yield self.select(slice(draw, draw + 1), slice(chain, chain + 1))
