"""Estimates on a grid over the window: for a table, for xarray and for a GIS."""

from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints, PathLike, distinct_rows, geo_library
from poisson_bart.domain import Window, check_limit, check_resolution, lattice, thin_parts
from poisson_bart.domain.limits import MOST_VARIED_AXES
from poisson_bart.measures.variation import axes_by_use
from poisson_bart.posterior.posterior import Posterior, Summary
from poisson_bart.readers import read_crs
from .geotiff import write_geotiff
from .tables import points_frame, unique_names

_USUAL_POINTS, _MOST_KEYS = 10_000, 300_000
_BANDS = ("mean", "median", "low", "high")


def is_map(window: Window) -> bool:
    """Whether the window is a plane and no more."""
    return window.dimension == 2 and window.plane is not None


class GridSummaries:
    """`Posterior.summarise`, which does not do again the sites that it did at the last level."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        self._known: tuple[float, Ints, Floats] | None = None

    def __call__(self, points: Floats, level: float) -> Summary:
        keys = self._posterior.keys(points)
        known, values = keys[:0], np.empty((4, 0))
        if self._known and self._known[0] == level:
            _, known, values = self._known
        distinct, inverse = distinct_rows(np.concatenate([known, keys]))
        table, is_new = np.empty((4, len(distinct))), np.ones(len(distinct), np.bool_)
        table[:, inverse[: len(known)]], is_new[inverse[: len(known)]] = values, False
        table[:, is_new] = self._posterior.summarise_keys(distinct[is_new], level)
        self._known = (level, distinct, table) if len(distinct) <= _MOST_KEYS else None
        return Summary(*table[:, inverse[len(known) :]])


class GridEstimates(NamedTuple):
    """The (4, n) mean, median, low and high at (n, d) points in a grid of `shape` equal cells."""

    window: Window
    shape: tuple[int, ...]
    cells: Ints  # (n,) flat positions in the grid
    points: Floats
    values: Floats
    level: float

    def to_frame(self) -> Any:
        """A row for each point."""
        return points_frame(self.window, self.points, dict(zip(_BANDS, self.values, strict=True)))

    def to_xarray(self) -> Any:
        """A Dataset whose last dimensions are north and east, as GIS libraries expect."""
        xarray, window = geo_library("xarray"), self.window
        check_limit(window.dimension, 31, "dimensions of an array", "use predict instead")
        plane = window.plane or ()
        order = [*(axis for axis in range(window.dimension) if axis not in plane), *plane[::-1]]
        names = unique_names(window.names, [*_BANDS, "spatial_ref"], "coordinate")
        coordinates: dict[str, Any] = {}
        for axis, (name, time) in enumerate(zip(names, window.times, strict=True)):
            centres = window.centres(axis, self.shape[axis])
            facts = {"axis": "XY"[plane.index(axis)]} if axis in plane else {}
            facts |= {"timezone": "UTC"} if time and time.zone else {}
            coordinates[name] = (name, time.to_datetimes(centres) if time else centres, facts)
        facts = {"units": window.rate_unit}
        if window.ground:
            mapping = geo_library("pyproj").CRS(read_crs(window.ground.crs)).to_cf()
            coordinates["spatial_ref"] = ((), 0, mapping)
            facts["grid_mapping"] = "spatial_ref"
        variables = {
            band: ([names[axis] for axis in order], values.transpose(order), facts)
            for band, values in zip(_BANDS, self._arrays(), strict=True)
        }
        return xarray.Dataset(variables, coordinates, {"level": self.level})

    def write_geotiff(self, path: PathLike) -> None:
        east, north = self.window.plane or (0, 1)
        bands = self._arrays().transpose(0, north + 1, east + 1)[:, ::-1]
        unit = self.window.rate_unit
        units = dict.fromkeys(_BANDS, unit)
        write_geotiff(
            path, self.window, self.shape, units, [bands], level=self.level, rate_unit=unit
        )

    def _arrays(self) -> Floats:
        arrays = np.full((len(_BANDS), int(np.prod(self.shape))), np.nan)
        cells, first = np.unique(self.cells, return_index=True)
        arrays[:, cells] = self.values[:, first]
        return arrays.reshape(-1, *self.shape)


def grid_estimates(
    posterior: Posterior,
    resolution: int | None,
    level: float,
    summarise: GridSummaries | None = None,
    part: Window | None = None,
) -> GridEstimates:
    """Over the whole window, or a part of it."""
    shape, cells, points = grid_points(posterior, resolution, part)
    values = np.asarray((summarise or posterior.summarise)(points, level))
    return GridEstimates(part or posterior.window, shape, cells, points, values, float(level))


def usual_resolution(posterior: Posterior, axes: int = 2) -> int:
    return min(posterior.grid, int(_USUAL_POINTS ** (1 / axes) + 1e-9))


def grid_points(
    posterior: Posterior, resolution: int | None, part: Window | None = None
) -> tuple[tuple[int, ...], Ints, Floats]:
    """The centres of cells in the window, and points in its parts that are too thin to hold any.

    There are `resolution` cells along each axis. Past eight axes a grid would be too large, so the
    least used stay at their middle.
    """
    window = part or posterior.window
    varied = list(range(window.dimension))
    if len(varied) > MOST_VARIED_AXES:
        varied = axes_by_use(posterior)[:MOST_VARIED_AXES]
    resolution = usual_resolution(posterior, len(varied)) if resolution is None else resolution
    check_resolution(resolution, window.dimension)
    shape = tuple(int(resolution) if axis in varied else 1 for axis in range(window.dimension))
    points = lattice([window.centres(axis, count) for axis, count in enumerate(shape)])
    cells = np.flatnonzero(window.contains(points))
    shown = points[cells]
    if window.region:
        axes = window.region.axes
        index, places = thin_parts(window, (shape[axes[0]], shape[axes[1]]))
        strides = np.cumprod([1, *shape[:0:-1]])[::-1]
        through = np.flatnonzero((points[:, axes] == points[0, axes]).all(axis=1))
        extra = np.add.outer(index @ strides[list(axes)], through).ravel()
        moved = points[extra]
        moved[:, axes] = np.repeat(places, len(through), axis=0)
        order = np.argsort(cells := np.concatenate([cells, extra]), kind="stable")
        cells, shown = cells[order], np.concatenate([shown, moved])[order]
    if window.exposure and window.exposure.implied:  # It is zero where covariates have no data.
        known = window.log_exposure(shown) > -np.inf
        cells, shown = cells[known], shown[known]
    return shape, cells, shown
