"""Events at exact places. Every other likelihood is this one, given latent variables of its own."""

from typing import Any

import numpy as np

from poisson_bart.domain import Events
from ..components import ChainState
from ..supports.support import Quadrature


class Poisson:
    """`exact` are the `events` with rounded values imputed: the quadrature's first points."""

    def __init__(self, events: Events, exact: Events, quadrature: Quadrature) -> None:
        self.events, self.exact, self.quadrature = events, exact, quadrature
        types, rows = max(len(exact.type_names), 1), len(exact.points)
        kinds = np.zeros(rows, int) if exact.types is None else exact.types.astype(int)
        self.totals = np.bincount(kinds, exact.weights, types).astype(np.float64)  # (type,)
        self.counts = []  # for each partition that has sites, (type, site)
        for keys, site in zip(quadrature.keys, quadrature.site_of, strict=True):
            counts = np.bincount(site[:rows] + len(keys) * kinds, exact.weights, types * len(keys))
            self.counts.append(counts.reshape(types, -1).astype(np.float64))

    @property
    def exposure(self) -> float:
        """The events that an intercept of 1 would give alone."""
        return self.quadrature.total

    def draw_multipliers(self, state: ChainState) -> Any:
        """The (type, site) factors on the last partition's weights, for the next block."""
        return 1.0

    def unit(self, state: ChainState) -> float:
        """What takes the chain's intensity to the user's units."""
        return self.quadrature.unit
