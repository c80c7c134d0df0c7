"""The window in which events were observed."""

from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, Ints
from .cell_means import cell_means
from .cells import locate
from .exposure import Exposure
from .ground import AREA_UNITS, LENGTH_UNITS, Ground
from .limits import MAX_WEIGHT_AXES, MAX_WEIGHT_CELLS, check_limit
from .names import names_latitude, names_longitude, plane_axes
from .network import Network
from .region import Region
from .weights import Weighted, grid_means
from .zones import Zones


@dataclass(frozen=True, eq=False)
class Window(Weighted):
    """A box, perhaps cut to a region or to lines, with its exposure and its replicates."""

    replicates: float = 1.0
    ground: Ground | None = None
    area_unit: str | None = None  # if the exposure has been multiplied by the true area in it
    type_factors: tuple[Exposure, ...] = ()  # each type's exposure, over the mean of all
    _weights: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        count = self.replicates
        if isinstance(count, bool) or not isinstance(count, Real) or not 0 < float(count) < 1e15:
            raise InputError(f"replicates must be a positive number, not {count!r}")
        object.__setattr__(self, "replicates", float(count))
        advice = "give the exposure on fewer axes"
        check_limit(len(self.weighted_axes), MAX_WEIGHT_AXES, "axes of region and exposure", advice)
        if self.exposure is not None:
            self._check_exposure(self.exposure)
        if self.area_unit not in (None, *AREA_UNITS) or (
            self.ground and len({*self.ground.axes} & {*range(self.dimension)}) != 2
        ):
            raise InputError("the window's projection or unit of area does not suit it")
        if self.ground is None and (plane := self.plane):
            named = names_longitude(self.names[plane[0]]) and names_latitude(self.names[plane[1]])
            if named and np.abs(self.bounds[list(plane)]).max() <= 360:
                object.__setattr__(self, "ground", Ground(plane))

    def _check_exposure(self, exposure: Exposure) -> None:
        for axis, edges in zip(exposure.axes, exposure.edges, strict=True):
            margin = 1e-6 * (self.high[axis] - self.low[axis])
            if edges[0] > self.low[axis] + margin or edges[-1] < self.high[axis] - margin:
                ends = self.to_text(axis, [edges[0], edges[-1], *self.bounds[axis]])
                raise InputError(
                    f"the exposure covers {self.names[axis]} from {ends[0]} to {ends[1]}, "
                    f"but the window runs from {ends[2]} to {ends[3]}"
                )
        unknown = np.isnan(exposure.values)
        if unknown.any():
            marked = replace(exposure, values=unknown.astype(np.float64))
            share = self._mean(marked) / self._mean(None)
            if share > 1e-9:
                raise InputError(
                    f"the exposure is missing on {100 * share:.3g}% of the window; "
                    "give 0 where nothing could be observed"
                )
        if not self._mean(exposure) > 0:
            raise InputError("the exposure is zero all over the window")

    def of_type(self, kind: int) -> "Window":
        """With the exposure of one type of event. That of the window itself is the types' mean."""
        return self._by_type[kind] if self._by_type else self

    def of_types(self, kinds: Ints) -> "Window":
        """For events that have only these of its types."""
        if not self._by_type or len(kinds) == len(self._by_type):
            return self
        if len(kinds) == 1:
            return self.of_type(kinds[0])
        factors = tuple(self.type_factors[kind] for kind in kinds) if self.type_factors else ()
        return replace(self, zones=self.zones and self.zones.of_types(kinds), type_factors=factors)

    @cached_property
    def _by_type(self) -> list["Window"]:
        zones, windows = self.zones, []
        types = max(len(self.type_factors), len(zones.factors) if zones else 0)
        for kind in range(types if types > 1 else 0):
            windows.append(own := self.with_zones(zones and zones.of_types([kind])))
            if self.type_factors:
                vars(own).update(
                    exposure=self.exposure_times(self.type_factors[kind]), type_factors=()
                )
        return windows

    def with_zones(self, zones: Zones | None) -> "Window":
        """It is not checked again, since a type may have no exposure in a part of a window."""
        other = copy(self)
        vars(other).pop("_by_type", None)
        vars(other).update(zones=zones, _weights={})
        return other

    def on(self, network: Network) -> "Window":
        """On other edges of the same segments."""
        zones = self.zones and replace(self.zones, network=network)
        return replace(self, region=network, zones=zones)

    def bare_over(self, axis: int, ends: Any) -> "Window":
        """Over another range of one axis, with no exposure."""
        low, high = self.low.copy(), self.high.copy()
        low[axis], high[axis] = ends
        bare: dict[str, Any] = {"exposure": None, "zones": None, "area_unit": None}
        return replace(self, low=low, high=high, type_factors=(), **bare)

    def exposure_times(self, factor: Exposure) -> Exposure:
        return self.exposure.times(factor, self.bounds) if self.exposure else factor

    @property
    def has_exposure(self) -> bool:
        """Whether the user gave one."""
        stated = self.exposure and not self.exposure.implied
        return bool(stated or self.shapes_unit)

    @property
    def shapes_unit(self) -> str:
        """What the exposure of zones or of lines is, if they have one: "factor" or "total"."""
        return next((one.unit for one in (self.zones, self.network) if one and one.unit), "")

    @property
    def total_axes(self) -> tuple[int, ...]:
        """The exposure is per unit of these, so the rate is not."""
        owner = self.zones or self.network
        plane = owner.axes if owner and self.shapes_unit == "total" else ()
        return (*plane, *(self.exposure.total_axes if self.exposure else ()))

    @property
    def peak_exposure(self) -> float:
        highest = float(np.nanmax(self.exposure.values)) if self.exposure else 1.0
        return highest * (self.zones.peak if self.zones else 1.0)

    @property
    def plane(self) -> tuple[int, int] | None:
        """The east and the north axis of a map, if two axes hold numbers."""
        if self.ground:
            return self.ground.axes
        axes = self.region.axes if self.region else range(self.dimension)
        return plane_axes(self.names, [not time and k in axes for k, time in enumerate(self.times)])

    @property
    def crs(self) -> str | None:
        return self.ground.crs if self.ground else None

    @property
    def degree_axes(self) -> tuple[int, ...]:
        """The longitude's and the latitude's axis, if there are such; else nothing."""
        return self.ground.axes if self.ground and self.ground.in_degrees else ()

    @property
    def is_box(self) -> bool:
        """Whether there is neither a region nor an exposure."""
        return not (self.region or self.exposure or self.zones)

    @property
    def weighted_axes(self) -> tuple[int, ...]:
        """The axes along which the region or the exposure varies."""
        axes = {axis for part in (self.region, self.exposure) if part for axis in part.axes}
        return tuple(sorted(axes.union(self.zones.weighted_axes if self.zones else ())))

    def contains(self, points: Floats) -> Bools:
        """Whether each point is inside; the boundary is, within rounding."""
        slack = self._slack
        inside = np.all((points >= self.low - slack) & (points <= self.high + slack), axis=1)
        return inside if self.region is None else inside & self.region.contains(points)

    def cell_index(self, points: Floats, grid: int) -> Ints:
        """The (n, d) grid cells of points; one on a grid line takes the upper cell.

        On the edge of the window, or of where there is exposure, it takes the inner cell.
        """
        position = self.to_unit(points + self._slack) * grid
        index = np.clip(position, 0, grid - 1).astype(np.int32)
        if weighted := self.cell_weights(grid):
            axes, weights = list(weighted[0]), weighted[1]
            # Rounding leaves slivers of weight beyond a border that runs along a grid line.
            sliver = grid * (self._slack / (self.high - self.low))[axes].sum()
            usable = weights > sliver * weights.max()
            lines = list(self._lines(grid).values())
            index[:, axes] = locate(points[:, axes], lines, self._slack[axes], usable)
        return index

    def cell_weights(
        self, grid: int, within: Floats | None = None
    ) -> tuple[tuple[int, ...], Floats] | None:
        """The weighted axes, and each cell's mean exposure inside the region; None for a box.

        With a (d, 2) box `within`, only what lies inside it on those axes counts.
        """
        if self.is_box:
            return None
        axes = self.weighted_axes
        check_limit(grid ** len(axes), MAX_WEIGHT_CELLS, "weighted cells", "use a smaller grid")
        if within is not None:
            return axes, grid_means(self, self._lines(grid), np.asarray(within, np.float64))
        if grid not in self._weights:
            self._weights[grid] = grid_means(self, self._lines(grid), self.bounds)
        return axes, self._weights[grid].copy()

    def _lines(self, grid: int) -> dict[int, Floats]:
        return {axis: self.edges(axis, grid) for axis in self.weighted_axes}

    def _mean(self, exposure: Exposure | None) -> float:
        return cell_means(self._lines(1), self.bounds, self.region, exposure).item()

    def log_exposure(self, points: Floats, zoned: bool = True) -> Floats:
        """The log of exposure times replicates at each point, with the shapes' or without."""
        exposure = self.exposure.at(points, self._slack) if self.exposure else np.ones(len(points))
        exposure *= self.zones.at(points, self._slack) if self.zones and zoned else 1
        if zoned and (network := self.network) and network.density is not None:
            exposure *= network.density[network.nearest(points[:, network.axes]).edge]
        with np.errstate(divide="ignore"):
            return np.log(exposure * self.replicates)

    @property
    def description(self) -> str:
        """The window in a few words, for messages."""
        spans = ", ".join(self.range_text(axis, ends) for axis, ends in enumerate(self.bounds))
        return f"{'lines' if self.network else 'a region'} within {spans}" if self.region else spans

    @property
    def rate_unit(self) -> str:
        """The intensity's unit, such as "events per square degree per day"."""
        axes = [axis for axis in range(self.dimension) if axis not in self.total_axes]
        area = self.plane if self.area_unit and self.plane else self.degree_axes
        area = self.network.axes if self.network else area
        area = area if set(area) <= set(axes) else ()
        plain = [axis for axis in axes if not self.times[axis] and axis not in area]
        name = AREA_UNITS[self.area_unit][0] if self.area_unit else "square degree"
        if self.network:
            name = LENGTH_UNITS.get(self.network.length_unit or "", ("unit length",))[0]
        units = [name] if area else []
        if len(plain) == 1:
            units.append(f"unit of {self.names[plain[0]]}")
        elif plain:
            units.append("unit area" if len(plain) == 2 else "unit volume")
        units += [time.unit for axis in axes if (time := self.times[axis])]
        units += ["unit of exposure"] if self.has_exposure else []
        units += ["replicate"] if self.replicates != 1 else []
        return " per ".join(["events", *units])

    def outline(self) -> list[Floats]:
        """The region's closed (k, 2) rings on `region.axes`, holes clockwise; none for a box."""
        return self.region.rings() if isinstance(self.region, Region) else []
