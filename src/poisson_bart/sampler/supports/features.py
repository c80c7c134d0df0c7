"""What trees on sites can split: directions in space, covariates, and the type of an event."""

import itertools
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from poisson_bart.base import Floats, InputError, Ints, require
from poisson_bart.domain import Classes

PLACE, COVARIATE, TYPE = "place", "covariate", "type"
DIRECTIONS = 32
SLANTED_BINS, COVARIATE_BINS, MOST_AXIS_BINS = 200, 100, 2_000
CYCLE_STARTS, CYCLE_BINS = 4, 168
LEAST_ORDERS = 12


@dataclass(frozen=True, eq=False)
class Feature:
    """Bins between `cuts` of a value; `ranks`, if any, puts them in another order.

    A place's value is the middle of its lattice cell along `direction`. Features with the same
    `kind` and `name` share one weight among the rules; slanted ones have no name.
    """

    kind: str
    name: str
    cuts: Floats
    ranks: Ints | None = None
    direction: tuple[float, ...] = ()

    @property
    def bins(self) -> int:
        return len(self.cuts) + 1

    @property
    def key_type(self) -> Any:
        return np.min_scalar_type(self.bins)

    def bin_of(self, values: Floats) -> Ints:
        found = np.searchsorted(self.cuts, values, "right")
        return found if self.ranks is None else self.ranks[found]

    def to_record(self) -> dict[str, Any]:
        ranks = None if self.ranks is None else self.ranks.tolist()
        return {**vars(self), "cuts": self.cuts.tolist(), "ranks": ranks}

    @classmethod
    def from_record(cls, meta: Mapping[str, Any], axes: int, covariates: Container[str]) -> Self:
        """ValueError unless it is sound, on so many axes and with these covariates."""
        cuts, direction = np.array(meta["cuts"], np.float64).ravel(), meta["direction"]
        ranks = None if meta["ranks"] is None else np.array(meta["ranks"], np.int64)
        known = {PLACE: len(direction) == axes, COVARIATE: meta["name"] in covariates, TYPE: True}
        require(known[meta["kind"]], np.isfinite([*direction, *cuts]), np.diff(cuts) > 0)
        require(ranks is None or sorted(ranks) == list(range(len(cuts) + 1)))
        return cls(meta["kind"], meta["name"], cuts, ranks, tuple(map(float, direction)))


def along(centres: Floats, direction: tuple[float, ...]) -> Floats:
    """Without BLAS, so that every machine rounds alike."""
    return np.sum([part * column for part, column in zip(direction, centres.T, strict=True)], 0)


def quantile_cuts(values: Floats, bins: int) -> Floats:
    """Cuts midway between distinct values, with about as many values in each of `bins` or fewer."""
    distinct = np.unique(values)
    above = np.flatnonzero(np.diff(distinct) > 1e-12 * np.abs(distinct).max()) + 1
    if len(above) >= bins:
        wanted = np.quantile(values, np.arange(1, bins) / bins, method="higher")
        nearest = np.searchsorted(distinct[above], wanted)
        above = np.unique(above[np.minimum(nearest, len(above) - 1)])
    return (distinct[above - 1] + distinct[above]) / 2


def even_cuts(values: Floats, bins: int) -> Floats:
    """Cuts evenly spaced over all but the outermost values, or between all values if they are few.

    Where a few of those bins hold nearly all values, as on a skewed scale, they are cut further.
    """
    if len(np.unique(values)) <= bins:
        return quantile_cuts(values, bins)
    low, high = np.quantile(values, [0.001, 0.999])
    cuts, further = np.linspace(low, high, bins + 1)[1:-1], quantile_cuts(values, bins // 2 + 1)
    crowded = np.bincount(np.searchsorted(cuts, values, "right"), minlength=bins) > len(values) / 4
    return np.union1d(cuts, further[crowded[np.searchsorted(cuts, further, "right")]])


def place_features(names: list[str], centres: Floats, depths: Ints, base: int) -> list[Feature]:
    """Each axis is cut between the base cells, and between finer ones where those are many.

    A plane also has slanted directions.
    """
    features = []
    for direction, name, column in zip(np.eye(len(names)), names, centres.T, strict=True):
        cuts = np.arange(1, np.ceil(column.max() * 2**base)) / 2**base
        lows = (column - 0.5 ** (depths + 1.0))[depths > base]
        if len(lows):
            most = MOST_AXIS_BINS // 2 if len(names) == 1 else len(cuts)
            finer = np.unique(lows[lows > 0])
            if len(finer) > most:
                finer = np.quantile(lows[lows > 0], np.linspace(0, 1, most), method="higher")
            cuts = np.union1d(cuts, finer)
        features.append(Feature(PLACE, name, cuts, direction=tuple(direction.tolist())))
    for step in range(DIRECTIONS if len(names) == 2 else 0):
        if step % (DIRECTIONS // 2):
            angle = np.pi * step / DIRECTIONS
            slanted = (float(np.cos(angle)), float(np.sin(angle)))
            cuts = quantile_cuts(along(centres, slanted), SLANTED_BINS)
            features.append(Feature(PLACE, "", cuts, direction=slanted))
    # In order of angle, so that a rule can turn from each direction to the next.
    return sorted(features, key=lambda one: -one.direction[0]) if len(names) == 2 else features


def ordered_features(name: str, values: Floats, at_events: Floats, cyclic: bool) -> list[Feature]:
    """Half of the cuts follow the sites and half the events. A cycle opens at several points."""
    if not cyclic:
        cuts = quantile_cuts(values, COVARIATE_BINS // 2 if len(at_events) else COVARIATE_BINS)
        if len(few := np.union1d(values, at_events)) <= COVARIATE_BINS:
            cuts = quantile_cuts(few, COVARIATE_BINS)
        elif len(at_events):
            # As many stand evenly between the events' extremes as are left, not between the events.
            cuts = np.union1d(cuts, np.linspace(at_events.min(), at_events.max(), 52)[1:-1])
        return [Feature(COVARIATE, name, cuts)]
    cuts = quantile_cuts(values, CYCLE_BINS)
    starts = np.unique(np.arange(CYCLE_STARTS) * (len(cuts) + 1) // CYCLE_STARTS)
    return [Feature(COVARIATE, name, cuts, np.roll(np.arange(len(cuts) + 1), s)) for s in starts]


def class_features(kind: str, name: str, by_size: Ints) -> list[Feature]:
    """Orders of the classes, whose cuts split off each class alone and as many sets as can be.

    `by_size` lists the classes in an order that does not depend on their codes.
    """
    count, random = len(by_size), np.random.default_rng(0)
    orders: list[Ints] = []
    covered: set[frozenset[int]] = set()

    def sets_of(order: Ints) -> set[frozenset[int]]:
        sides = (frozenset(order[:cut].tolist()) for cut in range(1, count))
        return {side if 0 in side else frozenset(range(count)) - side for side in sides}

    for first in itertools.count(0, 2):
        if first >= count and (len(orders) >= LEAST_ORDERS or len(covered) >= 2 ** (count - 1) - 1):
            break
        ends = sorted({first, (first + 1) % count}) if first < count else []
        inner = np.setdiff1d(np.arange(count), ends)
        tries = [
            np.r_[ends[:1], random.permutation(inner), ends[1:]].astype(int) for _ in range(40)
        ]
        best = max(tries, key=lambda order: len(sets_of(order) - covered))
        if not sets_of(best) - covered and first >= count:
            break
        orders += [best] if sets_of(best) - covered else []
        covered |= sets_of(best)
    cuts = np.linspace(0.5, count - 1.5, count - 1)
    return [Feature(kind, name, cuts, np.argsort(by_size[order])) for order in orders]


def table_features(
    names: tuple[str, ...], classes: Classes, rows: Floats, bins: int, linear: Sequence[str]
) -> tuple[Feature, ...]:
    """Of the columns of a table that vary, and have no `linear` term."""
    features = []
    for name, labels, values in zip(names, classes, rows.T, strict=True):
        if name in linear:
            continue
        if labels is None:
            features.append(Feature(COVARIATE, name, even_cuts(values, bins)))
        elif len(labels) > 1:
            sizes = np.bincount(values.astype(int), minlength=len(labels))
            features += class_features(COVARIATE, name, np.argsort(sizes, kind="stable"))
    if not ((varying := tuple(one for one in features if one.bins > 1)) or linear):
        raise InputError("no covariate varies among the presences and the background")
    return varying


def group_numbers(features: tuple[Feature, ...]) -> Ints:
    groups = list(dict.fromkeys((feature.kind, feature.name) for feature in features))
    return np.array([groups.index((feature.kind, feature.name)) for feature in features])
