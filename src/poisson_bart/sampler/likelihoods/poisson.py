"""Events at exact places. Every other likelihood is this one, given latent variables of its own."""

from typing import Any

from poisson_bart.base import Floats, sums_by
from poisson_bart.domain import Events
from ..components import ChainState
from ..supports.support import Quadrature


class Poisson:
    """`fixed` are the exact events among those recorded: the quadrature's first points.

    `totals` are by type, and `counts` are (type, site) for each partition that has sites.
    """

    block = 0  # sweeps between draws of its latent variables, if the support sets none

    def __init__(self, fixed: Events, quadrature: Quadrature) -> None:
        self.fixed, self.quadrature = fixed, quadrature
        self.totals = sums_by(fixed.kinds, fixed.weights, fixed.type_count)
        self.net_totals = self.totals  # of the Poisson process
        self.counts = self.rough_counts = self.counts_at(fixed, 0)

    def counts_at(self, events: Events, first: int) -> list[Floats]:
        """Of events at the quadrature's points from `first` on."""
        types, found = len(self.totals), []
        for keys, site in zip(self.quadrature.keys, self.quadrature.site_of, strict=True):
            places = site[first : first + len(events.points)] + len(keys) * events.kinds
            found.append(sums_by(places, events.weights, types * len(keys)).reshape(types, -1))
        return found

    @property
    def exposure(self) -> Any:
        """The events that an intercept of 1 would give alone."""
        return self.quadrature.total

    def draw_multipliers(self, state: ChainState) -> Any:
        """The (type, site) factors on the last partition's weights, for the next block."""
        return 1.0

    def unit(self, state: ChainState) -> float:
        """What takes the chain's intensity to the user's units."""
        return self.quadrature.unit
