"""The intercept: a factor for each type of event that all sites share, with a Gamma prior."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from poisson_bart.base import CheckedArchive, Expected, Floats, Ints, Record, require
from .components import Block, ChainState, Component
from .intensity import EVERYWHERE, Draws, Layout
from .likelihoods.poisson import Poisson

Gamma = tuple[float, Floats]  # a shape, and a rate for each type


@dataclass(frozen=True, eq=False)
class InterceptDraws(Draws):
    name, array = "intercept", "level"
    drawn: Floats  # (type, chain, draw) in the user's units

    @classmethod
    def gather(cls, kept: list[list[Any]], repeats: Ints, layout: Layout) -> Self:
        return cls(np.concatenate(kept[0]).T.reshape(-1, *layout.shape))

    def values(self, partition: int, keys: Ints, kind: int) -> Floats | None:
        return np.repeat(self.drawn[[kind]], len(keys), 0) if partition == EVERYWHERE else None

    def select(self, chains: slice, draws: slice) -> Self:
        return type(self)(self.drawn[:, chains, draws])

    def to_record(self) -> Record:
        return {}, {self.array: self.drawn}

    @classmethod
    def load(cls, header: Mapping[str, Any], archive: CheckedArchive, layout: Layout) -> Self:
        drawn = archive.take(cls.array, Expected(np.float64, (layout.types, *layout.shape)))
        require(np.isfinite(drawn) & (drawn >= 0))
        return cls(drawn)


class InterceptSampler(Component):
    """A Gibbs step. It must follow the fields, whose moves integrate it out."""

    draws, partition = InterceptDraws, EVERYWHERE

    def __init__(self, likelihood: Poisson, prior: Gamma, state: ChainState) -> None:
        self.likelihood, self.rate = likelihood, prior[1]
        self.shape, self.values = prior[0] + likelihood.totals, prior[0] / prior[1][:, None]
        self._prior_shape, state.intercept = prior[0], self

    def pull(self) -> tuple[float, float]:
        """The prior's shapes, and its rates times the values, each summed over the types."""
        return self._prior_shape * len(self.rate), float(self.rate.dot(self.values)[0])

    def update(self, state: ChainState, block: Block) -> None:
        mass = state.exposure(state.last).sum(axis=1)
        # numpy takes far longer over an array of shapes than over a few numbers.
        gammas = [state.random.standard_gamma(shape) for shape in self.shape.tolist()]
        self.values = (gammas / (mass + self.rate))[:, None]

    def keep(self, state: ChainState, block: Block) -> Floats:
        return (self.values.T * self.likelihood.unit(state)).repeat(len(block.kept), axis=0)
