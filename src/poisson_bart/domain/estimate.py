"""The two questions that every estimate of an intensity answers."""

from typing import Protocol

from poisson_bart.base import Floats
from .window import Window


class Estimate(Protocol):
    """BART, a baseline or a true intensity, so that each measure and plot is written once."""

    @property
    def window(self) -> Window:
        """Where the intensity is defined."""

    def intensity(self, points: Floats) -> Floats:
        """The rate at (n, d) points, per replicate and per unit of exposure: (n,)."""

    def counts(self, boxes: Floats) -> Floats:
        """Expected events in (B, d, 2) boxes, with exposure and replicates: (B,)."""
