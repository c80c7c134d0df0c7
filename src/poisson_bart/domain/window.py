"""The window in which events were observed."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from poisson_bart.base.arrays import Bools, Floats, Ints
from poisson_bart.base.errors import InputError
from poisson_bart.domain.cells import locate, rounding_slack
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.limits import (
    MAX_DIMENSIONS,
    MAX_WEIGHT_AXES,
    MAX_WEIGHT_CELLS,
    check_limit,
)
from poisson_bart.domain.names import default_names, names_latitude, names_longitude
from poisson_bart.domain.region import Region
from poisson_bart.domain.times import TimeAxis
from poisson_bart.domain.weights import cell_means


@dataclass(frozen=True, eq=False)
class Window:
    """A box, perhaps cut to a region, with the exposure and replicates of its observation."""

    low: Floats
    high: Floats
    names: tuple[str, ...]
    times: tuple[TimeAxis | None, ...]
    region: Region | None = None
    exposure: Exposure | None = None
    replicates: float = 1.0
    _weights: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def box(
        cls,
        bounds: ArrayLike,
        names: Sequence[str] | None = None,
        times: Sequence[TimeAxis | None] | None = None,
    ) -> "Window":
        """The box with one (low, high) for each dimension."""
        try:
            pairs = np.array(bounds, dtype=np.float64, ndmin=2)
        except (TypeError, ValueError):
            pairs = np.empty(0)
        if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
            raise InputError("the window must be a list of (low, high), one for each dimension")
        pairs.flags.writeable = False
        return cls(
            pairs[:, 0],
            pairs[:, 1],
            default_names(len(pairs)) if names is None else tuple(names),
            (None,) * len(pairs) if times is None else tuple(times),
        )

    def __post_init__(self) -> None:
        check_limit(self.dimension, MAX_DIMENSIONS, "dimensions", "choose fewer columns")
        if len(set(self.names)) != self.dimension or len(self.names) != self.dimension:
            raise InputError(f"the window needs {self.dimension} different names for its axes")
        for axis in range(self.dimension):
            self._check_range(axis)
        if not 1e-250 < self.box_volume < 1e250:
            raise InputError("the window's volume is too large or too small; rescale its axes")
        count = self.replicates
        if isinstance(count, bool) or not isinstance(count, Real) or not 0 < float(count) < 1e15:
            raise InputError(f"replicates must be a positive number, not {count!r}")
        object.__setattr__(self, "replicates", float(count))
        check_limit(
            len(self.weighted_axes),
            MAX_WEIGHT_AXES,
            "axes of region and exposure",
            "give the exposure on fewer axes",
        )
        if self.exposure is not None:
            self._check_exposure(self.exposure)

    def _check_range(self, axis: int) -> None:
        low, high, name = self.low[axis], self.high[axis], self.names[axis]
        if not (abs(low) < 1e300 and abs(high) < 1e300):
            raise InputError(f"the window's range of {name} must be finite, not {low} to {high}")
        if high - low <= 1e4 * self._slack[axis]:
            fault = "too narrow for its size" if high > low else "reversed"
            raise InputError(
                f"the window's range of {name} is {'empty' if high == low else fault}: "
                + " to ".join(self.to_text(axis, [low, high]))
            )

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
    def dimension(self) -> int:
        return len(self.low)

    @property
    def bounds(self) -> Floats:
        """The (d, 2) bounding box."""
        return np.column_stack([self.low, self.high])

    @property
    def box_volume(self) -> float:
        """The volume of the bounding box."""
        with np.errstate(over="ignore"):
            return float(np.prod(self.high - self.low))

    @property
    def is_box(self) -> bool:
        """Whether there is neither a region nor an exposure."""
        return self.region is None and self.exposure is None

    @property
    def weighted_axes(self) -> tuple[int, ...]:
        """The axes along which the region or the exposure varies."""
        parts = (self.region, self.exposure)
        return tuple(sorted({axis for part in parts if part for axis in part.axes}))

    @property
    def _slack(self) -> Floats:
        return rounding_slack(self.low, self.high)

    def to_unit(self, points: Floats) -> Floats:
        """Map the bounding box onto the unit cube."""
        return (points - self.low) / (self.high - self.low)

    def from_unit(self, points: Floats) -> Floats:
        """Map the unit cube onto the bounding box."""
        return self.low + points * (self.high - self.low)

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

    def edges(self, axis: int, cells: int) -> Floats:
        """The edges of so many equal cells along one axis."""
        return np.linspace(self.low[axis], self.high[axis], cells + 1)

    def centres(self, axis: int, cells: int) -> Floats:
        """The centres of so many equal cells along one axis."""
        return self.low[axis] + (self.high - self.low)[axis] * (2 * np.arange(cells) + 1) / (
            2 * cells
        )

    def _lines(self, grid: int) -> dict[int, Floats]:
        return {axis: self.edges(axis, grid) for axis in self.weighted_axes}

    def _cell_means(self, grid: int, within: Floats, exposure: Exposure | None = None) -> Floats:
        return cell_means(self._lines(grid), within, self.region, exposure)

    def log_exposure(self, points: Floats) -> Floats:
        """The log of exposure times replicates at each point."""
        exposure = self.exposure.at(points, self._slack) if self.exposure else np.ones(len(points))
        with np.errstate(divide="ignore"):
            return np.log(exposure * self.replicates)

    def to_text(self, axis: int, values: ArrayLike) -> list[str]:
        """Coordinates of one axis as users write them: date-times in ISO 8601."""
        if time := self.times[axis]:
            return time.to_text(values)
        return [f"{value:.12g}" for value in np.ravel(values)]

    @property
    def description(self) -> str:
        """The window in a few words, for messages."""
        spans = ", ".join(
            f"{name} from {' to '.join(self.to_text(axis, self.bounds[axis]))}"
            for axis, name in enumerate(self.names)
        )
        return f"a region within {spans}" if self.region else spans

    @property
    def degree_axes(self) -> tuple[int, ...]:
        """The longitude's and the latitude's axis, if the names show both; else nothing."""
        found = [
            next((axis for axis, name in enumerate(self.names) if matches(name)), -1)
            for matches in (names_longitude, names_latitude)
        ]
        in_range = np.abs(self.bounds[found]).max() <= 360
        return tuple(found) if min(found) >= 0 and found[0] != found[1] and in_range else ()

    @property
    def rate_unit(self) -> str:
        """The intensity's unit, such as "events per square degree per day"."""
        absorbed = self.exposure.axes if self.exposure and self.exposure.from_totals else ()
        axes = [axis for axis in range(self.dimension) if axis not in absorbed]
        degrees = self.degree_axes if set(self.degree_axes) <= set(axes) else ()
        plain = [axis for axis in axes if not self.times[axis] and axis not in degrees]
        units = ["square degree"] if degrees else []
        if len(plain) == 1:
            units.append(f"unit of {self.names[plain[0]]}")
        elif plain:
            units.append("unit area" if len(plain) == 2 else "unit volume")
        units += [time.unit for axis in axes if (time := self.times[axis])]
        units += ["unit of exposure"] if self.exposure else []
        units += ["replicate"] if self.replicates != 1 else []
        return " per ".join(["events", *units])

    def outline(self) -> list[Floats]:
        """The region's closed (k, 2) rings on `region.axes`, holes clockwise; none for a box."""
        return self.region.rings() if self.region else []

    def to_record(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """What JSON can hold, and plain arrays: together they restore the window."""
        meta = {
            "names": list(self.names),
            "times": [asdict(time) if time else None for time in self.times],
            "replicates": self.replicates,
            "region_axes": list(self.region.axes) if self.region else None,
            "exposure_axes": list(self.exposure.axes) if self.exposure else None,
            "exposure_from_totals": bool(self.exposure and self.exposure.from_totals),
        }
        arrays: dict[str, Any] = {"bounds": self.bounds}
        if self.region:
            arrays["region_wkb"] = np.frombuffer(self.region.shape.wkb, dtype=np.uint8)
        if self.exposure:
            arrays["exposure"] = self.exposure.values
            for axis, edges in zip(self.exposure.axes, self.exposure.edges, strict=True):
                arrays[f"exposure_edges_{axis}"] = edges
        return meta, arrays

    @classmethod
    def from_record(cls, meta: Mapping[str, Any], arrays: Mapping[str, Any]) -> "Window":
        """The window that `to_record` described."""
        region = exposure = None
        if axes := meta["region_axes"]:
            import shapely

            region = Region(shapely.from_wkb(arrays["region_wkb"].tobytes()), (axes[0], axes[1]))
        if axes := meta["exposure_axes"]:
            edges = tuple(arrays[f"exposure_edges_{axis}"] for axis in axes)
            exposure = Exposure(
                tuple(axes), edges, arrays["exposure"], meta["exposure_from_totals"]
            )
        times = [TimeAxis(**time) if time else None for time in meta["times"]]
        box = cls.box(arrays["bounds"], meta["names"], times)
        return replace(box, region=region, exposure=exposure, replicates=meta["replicates"])
