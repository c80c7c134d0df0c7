"""A division of the support into *sites*, on each of which some components are constant."""

from dataclasses import dataclass, field

import numpy as np

from poisson_bart.base import Ints
from .features import COVARIATE, PLACE, Feature
from .terms import Term


@dataclass(frozen=True, eq=False)
class Partition:
    """A site's *key* is a row of whole numbers: here, its bin on each of the trees' features.

    A key ends in a column for each of the linear `terms`.
    """

    features: tuple[Feature, ...]
    trees: int
    axes: list[int]  # of the window, along which it cuts
    volume: float = field(default=1.0, kw_only=True)  # the trees' product is the rate times this
    terms: tuple[Term, ...] = field(default=(), kw_only=True)

    @property
    def columns(self) -> list[Feature | Term | None]:
        """The feature or the term that each column of a key holds, if it holds one."""
        return [*self.features, *self.terms]

    @property
    def curves(self) -> dict[int, Feature]:
        """The feature that bins each curve, by its column of a key: each covariate's first."""
        first: dict[str, tuple[int, Feature]] = {}
        for column, one in enumerate(self.columns):
            if isinstance(one, Feature) and one.kind == COVARIATE:
                first.setdefault(one.name, (column, one))
        return dict(first.values())

    def curve_bins(self, column: int) -> Ints:
        """The bin of a curve for each value in its column of a key."""
        return np.arange(self.curves[column].bins)

    def bins_of(self, keys: Ints, kind: int) -> Ints:
        """The (key, feature) bins, for one type of event."""
        return keys[:, : len(self.features)]

    def near_order(self, keys: Ints) -> Ints | None:
        """An order in which keys that follow each other mostly share their leaves of a tree."""
        return None

    def feature_axes(self) -> list[int]:
        """The axis that each feature follows most, or -1 if it is no place."""
        return [
            self.axes[np.argmax(np.abs(one.direction))] if one.kind == PLACE else -1
            for one in self.features
        ]
