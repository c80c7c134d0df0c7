"""The window in which events were observed."""

from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, Ints
from .box import Box
from .cell_means import cell_means
from .cells import locate
from .exposure import Exposure
from .ground import AREA_UNITS, Ground
from .limits import MAX_WEIGHT_AXES, MAX_WEIGHT_CELLS, check_limit
from .names import names_latitude, names_longitude, plane_axes
from .region import Region


@dataclass(frozen=True, eq=False)
class Window(Box):
    """A box, perhaps cut to a region, with the exposure and replicates of its observation."""

    region: Region | None = None
    exposure: Exposure | None = None
    replicates: float = 1.0
    ground: Ground | None = None
    area_unit: str | None = None  # if the exposure has been multiplied by the true area in it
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
            share = self._cell_means(1, self.bounds, marked) / self._cell_means(1, self.bounds)
            if share.item() > 1e-9:
                raise InputError(
                    f"the exposure is missing on {100 * share.item():.3g}% of the window; "
                    "give 0 where nothing could be observed"
                )
        if not self._cell_means(1, self.bounds, exposure).item() > 0:
            raise InputError("the exposure is zero all over the window")

    @property
    def plane(self) -> tuple[int, int] | None:
        """The east and the north axis of a map, if two axes hold numbers."""
        if self.ground:
            return self.ground.axes
        axes = self.region.axes if self.region else range(self.dimension)
        return plane_axes(self.names, [not time and k in axes for k, time in enumerate(self.times)])

    @property
    def degree_axes(self) -> tuple[int, ...]:
        """The longitude's and the latitude's axis, if there are such; else nothing."""
        return self.ground.axes if self.ground and self.ground.in_degrees else ()

    @property
    def is_box(self) -> bool:
        """Whether there is neither a region nor an exposure."""
        return self.region is None and self.exposure is None

    @property
    def weighted_axes(self) -> tuple[int, ...]:
        """The axes along which the region or the exposure varies."""
        parts = (self.region, self.exposure)
        return tuple(sorted({axis for part in parts if part for axis in part.axes}))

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
            return axes, self._cell_means(grid, np.asarray(within, np.float64), self.exposure)
        if grid not in self._weights:
            self._weights[grid] = self._cell_means(grid, self.bounds, self.exposure)
        return axes, self._weights[grid].copy()

    def _lines(self, grid: int) -> dict[int, Floats]:
        return {axis: self.edges(axis, grid) for axis in self.weighted_axes}

    def _cell_means(self, grid: int, within: Floats, exposure: Exposure | None = None) -> Floats:
        return cell_means(self._lines(grid), within, self.region, exposure)

    def log_exposure(self, points: Floats) -> Floats:
        """The log of exposure times replicates at each point."""
        exposure = self.exposure.at(points, self._slack) if self.exposure else np.ones(len(points))
        with np.errstate(divide="ignore"):
            return np.log(exposure * self.replicates)

    @property
    def description(self) -> str:
        """The window in a few words, for messages."""
        spans = ", ".join(self.range_text(axis, ends) for axis, ends in enumerate(self.bounds))
        return f"a region within {spans}" if self.region else spans

    @property
    def rate_unit(self) -> str:
        """The intensity's unit, such as "events per square degree per day"."""
        absorbed = self.exposure.total_axes if self.exposure else ()
        axes = [axis for axis in range(self.dimension) if axis not in absorbed]
        area = self.plane if self.area_unit and self.plane else self.degree_axes
        area = area if set(area) <= set(axes) else ()
        plain = [axis for axis in axes if not self.times[axis] and axis not in area]
        name = AREA_UNITS[self.area_unit][0] if self.area_unit else "square degree"
        units = [name] if area else []
        if len(plain) == 1:
            units.append(f"unit of {self.names[plain[0]]}")
        elif plain:
            units.append("unit area" if len(plain) == 2 else "unit volume")
        units += [time.unit for axis in axes if (time := self.times[axis])]
        units += ["unit of exposure"] if self.exposure and not self.exposure.implied else []
        units += ["replicate"] if self.replicates != 1 else []
        return " per ".join(["events", *units])

    def outline(self) -> list[Floats]:
        """The region's closed (k, 2) rings on `region.axes`, holes clockwise; none for a box."""
        return self.region.rings() if self.region else []
