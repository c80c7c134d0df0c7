"""Rows of a table of covariates, with no window. Rows that no tree can tell apart are one site."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy

from poisson_bart.base import Bools, Floats, Ints, distinct_rows
from poisson_bart.base.archive import ANY_LENGTH, CheckedArchive, Expected, Record, require
from poisson_bart.domain import Classes, Column, Events
from ..stopping import ON_ROWS, Pace
from ..trees.on_sites.tables import WORD
from .features import COVARIATE, Feature
from .partition import Partition
from .support import Quadrature, Support, Variable


@dataclass(frozen=True, eq=False)
class Rows(Support):
    """The `background` stands for the whole region. A class is its position in `classes`."""

    names: tuple[str, ...]
    classes: Classes
    background: Floats
    features: tuple[Feature, ...]
    trees: int

    @property
    def pace(self) -> Pace:
        return ON_ROWS

    @property
    def partitions(self) -> tuple[Partition, ...]:
        return (Partition(features=self.features, trees=self.trees, axes=[]),)

    @property
    def variables(self) -> dict[str, Variable]:
        return {name: Column(name, k, self.classes[k]) for k, name in enumerate(self.names)}

    def keys(self, points: Floats) -> Ints:
        bins = [one.bin_of(points[:, self.names.index(one.name)]) for one in self.features]
        return np.column_stack(bins).astype(np.int32)

    def quadrature(self, points: Floats) -> Quadrature:
        """Each site has weight 1, since the likelihood counts the rows."""
        keys, site = distinct_rows(self.keys(points))
        # Sites that share a word are summed in one step if no rule parts them.
        order, ones = scipy.spatial.cKDTree(keys, WORD // 2).indices, np.ones((1, len(keys)))
        return Quadrature([keys[order]], [np.argsort(order)[site]], lambda *_: ones)

    def anywhere(self, tries: int, rng: np.random.Generator) -> Floats:
        return rng.choice(self.background, tries)

    def is_seen(self, points: Floats) -> Bools:
        return np.ones(len(points), np.bool_)

    def check(self, events: Events) -> None:
        require(len(events.points) > 0, np.isfinite(events.points), events.types is None)
        for column, labels in zip(events.points.T, self.classes, strict=True):
            require(labels is None or np.isin(column, range(len(labels))))

    def to_record(self) -> Record:
        features = [one.to_record() for one in self.features]
        meta = {"names": self.names, "classes": self.classes, "features": features}
        return {"samples": meta}, {"background": self.background}

    @classmethod
    def load(cls, meta: Mapping[str, Any], archive: CheckedArchive, trees: int) -> Self:
        names = tuple(meta["names"])
        classes = tuple(None if own is None else tuple(map(str, own)) for own in meta["classes"])
        features = tuple(Feature.from_record(one, 0, names) for one in meta["features"])
        require([isinstance(name, str) for name in names], len(set(names)) == len(classes))
        require(bool(features), [one.kind == COVARIATE for one in features])
        background = archive.take("background", Expected(np.float64, (ANY_LENGTH, len(names))))
        rows = cls(names, classes, background, features, trees)
        rows.check(Events(background))
        return rows
