"""A division of the support into *sites*, on each of which some components are constant."""

from dataclasses import dataclass, field

import numpy as np

from poisson_bart.base import Ints
from .features import PLACE, Feature


@dataclass(frozen=True, eq=False)
class Partition:
    """A site's *key* is a row of whole numbers: here, its bin on each of the trees' features."""

    features: tuple[Feature, ...]
    trees: int
    axes: list[int]  # of the window, along which it cuts
    volume: float = field(default=1.0, kw_only=True)  # the trees' product is the rate times this

    @property
    def columns(self) -> list[Feature | None]:
        """The feature whose bin each column of a key holds, if it holds one."""
        return list(self.features)

    def bins_of(self, keys: Ints, kind: int) -> Ints:
        """The (key, feature) bins, for one type of event."""
        return keys

    def near_order(self, keys: Ints) -> Ints | None:
        """An order in which keys that follow each other mostly share their leaves of a tree."""
        return None

    def feature_axes(self) -> list[int]:
        """The axis that each feature follows most, or -1 if it is no place."""
        return [
            self.axes[np.argmax(np.abs(one.direction))] if one.kind == PLACE else -1
            for one in self.features
        ]
