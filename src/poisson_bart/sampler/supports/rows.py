"""Rows of a table of covariates, with no window. Rows that no tree can tell apart are one site."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy

from poisson_bart.base import Bools, Floats, Ints, distinct_rows
from poisson_bart.base.archive import ANY_LENGTH, CheckedArchive, Expected, Record, require
from poisson_bart.domain import (
    Classes,
    Column,
    Events,
    Located,
    Stack,
    expected_arrays,
    window_from_record,
    window_to_record,
)
from ..stopping import ON_ROWS, Pace
from ..trees.on_sites.tables import WORD
from .features import COVARIATE, Feature
from .partition import Partition
from .records import covariates_to_record, load_covariates
from .support import Quadrature, Support, Variable
from .terms import Term


@dataclass(frozen=True, eq=False)
class Rows(Support):
    """The `background` stands for the whole region. A class is its position in `classes`."""

    names: tuple[str, ...]
    classes: Classes
    background: Floats
    features: tuple[Feature, ...]
    trees: int
    terms: tuple[Term, ...] = ()
    located: Located | None = None  # if its rows have places

    @property
    def pace(self) -> Pace:
        return ON_ROWS

    @property
    def partitions(self) -> tuple[Partition, ...]:
        return (Partition(features=self.features, trees=self.trees, axes=[], terms=self.terms),)

    @property
    def variables(self) -> dict[str, Variable]:
        linear = [one.name for one in self.terms]
        columns = enumerate(zip(self.names, self.classes, strict=True))
        return {name: Column(name, k, own, linear=name in linear) for k, (name, own) in columns}

    def keys(self, points: Floats) -> Ints:
        columns: list[Feature | Term] = [*self.features, *self.terms]
        bins = [one.bin_of(points[:, self.names.index(one.name)]) for one in columns]
        return np.column_stack(bins).astype(np.int32)

    def quadrature(self, points: Floats) -> Quadrature:
        """Each site has weight 1, since the likelihood counts the rows."""
        keys, site = distinct_rows(self.keys(points))
        # Sites that share a word are summed in one step if no rule parts them.
        bins = keys[:, : max(len(self.features), 1)]
        order, ones = scipy.spatial.cKDTree(bins, WORD // 2).indices, np.ones((1, len(keys)))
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
        meta: dict[str, Any] = {"names": self.names, "classes": self.classes, "features": features}
        meta["terms"] = [one.to_record() for one in self.terms]
        arrays = {"background": self.background}
        if self.located and (stack := self.located.stack):
            (rasters, pixels) = covariates_to_record(stack.covariates)
            (frame, own) = window_to_record(stack.window)
            meta["rasters"] = {
                **rasters,
                "window": frame,
                "shape": stack.shape,
                "crs": self.located.crs,
            }
            arrays |= pixels | {f"window_{name}": array for name, array in own.items()}
        if self.located:
            meta["located"] = True
            arrays |= {
                "event_places": self.located.presences,
                "background_places": self.located.background,
            }
        return {"samples": meta}, arrays

    @classmethod
    def load(cls, meta: Mapping[str, Any], archive: CheckedArchive, trees: int) -> Self:
        names = tuple(meta["names"])
        classes = tuple(None if own is None else tuple(map(str, own)) for own in meta["classes"])
        features = tuple(Feature.from_record(one, 0, names) for one in meta["features"])
        require([isinstance(name, str) for name in names], len(set(names)) == len(classes))
        require(bool(features or meta["terms"]), [one.kind == COVARIATE for one in features])
        background = archive.take("background", Expected(np.float64, (ANY_LENGTH, len(names))))
        rows = cls(names, classes, background, features, trees)
        rows.check(Events(background))
        terms = tuple(Term.from_record(one, rows.variables) for one in meta["terms"])
        located = _located(meta.get("rasters"), archive, rows) if meta.get("located") else None
        return replace(rows, terms=terms, located=located)


def _located(meta: Mapping[str, Any] | None, archive: CheckedArchive, rows: Rows) -> Located:
    """`meta` describes the rasters, if there are any."""
    sizes = {
        "event": archive.shape("events", Expected(np.float64, (ANY_LENGTH,) * 2))[0],
        "background": len(rows.background),
    }
    places = [
        archive.take(f"{name}_places", Expected(np.float64, (size, 2)))
        for name, size in sizes.items()
    ]
    require(*map(np.isfinite, places))
    if meta is None:
        return Located(places[0], places[1])
    window = window_from_record(
        meta["window"], archive.take_all(expected_arrays(meta["window"]), "window_")
    )
    covariates, shape = load_covariates(meta, archive, window), tuple(meta["shape"])
    require(
        [(one.name, one.classes) for one in covariates]
        == [*zip(rows.names, rows.classes, strict=True)]
    )
    require(window.dimension == len(shape) == 2, [type(one) is int and one > 0 for one in shape])
    require([set(one.axes) <= {0, 1} for one in covariates], isinstance(meta["crs"] or "", str))
    return Located(places[0], places[1], Stack(window, shape, covariates), meta["crs"])
