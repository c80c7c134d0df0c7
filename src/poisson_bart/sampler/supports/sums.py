"""The expected events in many boxes, as sparse sums over a chain's sites."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints, sums_by
from ..components import ChainState


class Link(NamedTuple):
    """How one partition enters the pieces. Its sites are numbered type after type."""

    shares: Any  # sparse (footprint, site)
    footprint: Ints  # (piece,)


@dataclass(frozen=True, eq=False)
class Sums:
    """A box is a sum of pieces. A piece is its `weight` times, in each partition, the sum of the
    components' product over its *footprint* there. All of these leave out the intercept.
    """

    boxes: int
    types: int
    box: Ints  # (piece,) rising
    weight: Floats  # (piece,)
    links: Sequence[Link]

    def values(self, partition: int, state: ChainState) -> Floats:
        """The components' product at a partition's sites."""
        sites = self.links[partition].shares.shape[1] // self.types
        product = state.product(partition)
        return product.ravel() if np.ndim(product) else np.full(self.types * sites, product)

    def masses(self, state: Any, without: int | None = None) -> Floats:
        """Of the pieces, or what multiplies their footprints in one partition."""
        masses = self.weight
        for partition, (shares, footprint) in enumerate(self.links):
            if partition != without:
                known = state.known.setdefault(partition, {})
                if self not in known:
                    known[self] = (shares @ self.values(partition, state)).take(footprint)
                masses = masses * known[self]
        return masses

    @cached_property
    def _transposed(self) -> list[Any]:
        return [link.shares.T for link in self.links]

    def by_box(self, masses: Floats) -> Floats:
        return sums_by(self.box, masses, self.boxes)

    def weights(self, partition: int, state: Any, gains: Floats | None = None) -> Floats:
        """The (type, site) exposure given all other partitions, with each box times its gain."""
        (shares, footprint), masses = self.links[partition], self.masses(state, partition)
        masses = masses if gains is None else masses * gains.take(self.box)
        return (self._transposed[partition] @ sums_by(footprint, masses, shares.shape[0])).reshape(
            self.types, -1
        )
