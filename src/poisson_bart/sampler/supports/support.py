"""What every support answers, and what those in a window answer besides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, Ints, Record, require
from poisson_bart.domain import Column, Covariate, Events, Window, window_to_record
from ..components import ChainState
from ..intensity import Intensity
from ..stopping import Pace
from .partition import Partition
from .records import tilings_to_record
from .sums import Sums
from .tiling import Tiling

Variable = Covariate | Column
NEAR_A_LINE = 0.03  # of the longer side


class Quadrature(NamedTuple):
    """The sites on which a chain works: all that have weight, and those of some points."""

    keys: list[Ints]  # (site, column) for each partition, but a grid of boxes
    site_of: list[Ints]  # (point,) for each of these
    weights: Callable[[int, ChainState], Floats]  # see `ChainState`
    total: Any = 1.0  # of the weights, or of each type's
    unit: float = 1.0  # the user's rate, where the chain's is 1
    rows: Sums | None = None  # over the boxes in which events were counted
    is_sample: bool = False  # whether the sites are only a sample


class Support(ABC):
    """Where the rate lives. Its points are (n, column) arrays, with the columns' `names`."""

    names: tuple[str, ...]

    @property
    @abstractmethod
    def pace(self) -> Pace: ...

    @property
    @abstractmethod
    def partitions(self) -> tuple[Partition, ...]: ...

    @property
    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """The covariates by name."""

    @abstractmethod
    def keys(self, points: Floats) -> Ints:
        """Each point's keys in all partitions, side by side. They settle its intensity."""

    @abstractmethod
    def anywhere(self, tries: int, rng: np.random.Generator) -> Floats:
        """At most so many points, spread evenly."""

    @abstractmethod
    def is_seen(self, points: Floats) -> Bools:
        """Whether an event could be recorded at each."""

    def moved(self, points: Floats) -> tuple[Floats, Bools]:
        """Where points land that were moved along an axis, and whether that is a seen place."""
        return points, self.is_seen(points)

    @abstractmethod
    def check(self, events: Events) -> None:
        """ValueError unless a saved fit's events suit it."""

    @abstractmethod
    def to_record(self) -> Record:
        """Its keys of the saved file's header, and its arrays."""

    def in_window(self) -> "InWindow":
        raise InputError(
            "this needs a window, and a fit against a background has none; "
            "it predicts for tables of its covariates, and maps rasters as a GeoTIFF"
        )


@dataclass(frozen=True, eq=False)
class InWindow(Support):
    """`grid` is the number of segments on each axis. Its first partitions are the `tilings`."""

    window: Window
    grid: int
    tilings: tuple[Tiling, ...]
    covariates: tuple[Covariate, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", self.window.names)

    @property
    def variables(self) -> dict[str, Variable]:
        return {one.name: one for one in self.covariates}

    def in_window(self) -> "InWindow":
        return self

    def keys(self, points: Floats) -> Ints:
        own = [one.keys_at(self.window, points, self.covariates) for one in self.tilings]
        return np.hstack([np.empty((len(points), 0), np.int32), *own])

    def anywhere(self, tries: int, rng: np.random.Generator) -> Floats:
        points = self.window.from_unit(rng.random((tries, self.window.dimension)))
        if network := self.window.network:
            points[:, network.axes] = network.anywhere(rng.random(tries))
            return points
        return points[self.window.contains(points)]

    def is_seen(self, points: Floats) -> Bools:
        return self.window.contains(points) & (self.window.log_exposure(points) > -np.inf)

    def moved(self, points: Floats) -> tuple[Floats, Bools]:
        """On a network, that is the nearest line, if one is within a few cells."""
        if not (network := self.window.network):
            return super().moved(points)
        found, points = network.nearest(places := points[:, network.axes]), points.copy()
        points[:, network.axes] = found.places
        is_near = np.abs(found.places - places).max(axis=1) < NEAR_A_LINE * network.size
        return points, is_near & self.is_seen(points)

    def check(self, events: Events) -> None:
        low, high = (self.window.to_unit(corner) for corner in events.ends)
        require(low < 1.001, high > -0.001)
        zones, types = self.window.zones, events.type_count
        require(
            len(self.window.type_factors) in (0, types),
            not zones or len(zones.factors) in (1, types),
        )
        if events.districts is not None:
            require(
                bool(zones and zones.districts), events.widths is not None, events.districts >= 0
            )
            require(zones and events.districts < zones.factors.shape[1])
        if events.widths is None:
            require(self.is_seen(events.points))
            require(*(np.isfinite(one.at(events.points)) for one in self.covariates))

    def to_record(self) -> Record:
        meta, arrays = tilings_to_record(self.tilings, self.covariates)
        meta["window"], own = window_to_record(self.window)
        return meta, arrays | {f"window_{name}": array for name, array in own.items()}

    @abstractmethod
    def expected_counts(
        self, intensity: Intensity, boxes: Floats, districts: Ints | None = None
    ) -> Floats:
        """The (chain, draw, box) expected events in (box, axis, 2) boxes, each in its district."""

    @abstractmethod
    def patterns(self, intensity: Intensity, rng: np.random.Generator) -> Iterator[Events]:
        """A pattern from each of a few draws, chain after chain, sorted along the first axis."""

    def place(self, one: Intensity, rows: Events, rng: np.random.Generator) -> Floats:
        """A point for each event of each row in turn, within its box, by one draw's intensity."""
        raise NotImplementedError

    def marginal(self, intensity: Intensity, axis: int) -> Floats:
        """The (chain, draw, segment) expected events per unit length of one axis."""
        slabs = self.window.slabs(axis, self.grid)
        return self.expected_counts(intensity, slabs) / np.diff(slabs[:, axis])[:, 0]

    def quick_counts(self, mean_at: Callable[[Ints], Floats], boxes: Floats) -> Floats | None:
        """The mean expected events in many boxes from the mean at keys, where that is quicker."""
        return None

    def joint_cells(self, intensity: Intensity) -> Floats:
        """The (chain, draw) k_g; not a number unless the intensity is constant on boxes."""
        return np.full((intensity.chains, intensity.kept), np.nan)

    def steps(self) -> Floats:
        """In one dimension, the edges between which the intensity is constant."""
        return self.window.edges(0, self.grid)

    def finest_cells(self) -> Floats:
        """On each axis, the least width over which the intensity can change."""
        widths = (self.window.high - self.window.low) / self.grid
        for one in self.tilings:
            finest = one.lattice.width / 2 ** len(one.lattice.split)
            widths[one.axes] = np.minimum(widths[one.axes], finest)
        return widths
