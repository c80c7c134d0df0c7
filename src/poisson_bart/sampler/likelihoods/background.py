"""Presences against a background, as two Poisson samples whose rates differ by the intensity.

Given its covariates, a row is then a presence with those odds. A multiplier for each row, drawn
from an exponential, turns that logistic likelihood into a Poisson one.
"""

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.domain import Events
from ..components import ChainState
from ..intensity import EVERYWHERE
from ..supports.support import Quadrature
from .poisson import Poisson


class AgainstBackground(Poisson):
    """The quadrature's points are the presences, and then the background."""

    def __init__(self, presences: Events, quadrature: Quadrature) -> None:
        super().__init__(presences, quadrature)
        sites = quadrature.site_of[0][presences.total :]
        self.background = np.bincount(sites, minlength=len(quadrature.keys[0]))
        rows = self.counts[0][0] + self.background
        self._shared, self._rows = np.flatnonzero(rows > 1), rows[rows > 1]

    @property
    def exposure(self) -> float:
        return float(self.background.sum())

    def draw_multipliers(self, state: ChainState) -> Floats:
        # Most sites hold one row, and exponentials are much the quickest to draw.
        gammas = state.random.standard_exponential(len(self.background))
        gammas[self._shared] = state.random.standard_gamma(self._rows)
        return gammas / (1 + _odds(state))

    def unit(self, state: ChainState) -> float:
        """Each draw's rate averages 1 over the background."""
        return self.exposure / float((_odds(state) * self.background).sum())


def _odds(state: ChainState) -> Floats:
    return state.product(EVERYWHERE) * state.product(0)
