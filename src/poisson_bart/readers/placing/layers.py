"""Values on a grid of their own along a window's axes, cropped or warped onto it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from poisson_bart.base import Floats, InputError, Ints, shapely
from poisson_bart.domain import (
    MAX_RASTER_PIXELS,
    Geometry,
    Network,
    Window,
    cell_means,
    check_limit,
    lattice,
)
from ..common import STATE_IT, crs_name, differ, note, percent
from ..common.projections import ground_of, holds, in_degrees, infer, note_move, transform, turned

# Centres are often rounded; this share of a cell is forgiven.
ROUNDING = 0.02
# A warp cuts pixels up, to follow their slanting edges, until there are about this many.
_WARPED_PIXELS = 1_000_000
_PROBES = 33
_PIXELS = "pixels", "use a coarser raster or a smaller window"


@dataclass(frozen=True, eq=False)
class Layer:
    """A band of a raster, an array or a column of cells, which is read only where it is needed."""

    name: str
    axes: tuple[int, ...]  # the window's axis for each of its own
    edges: tuple[Floats, ...]  # rising
    fetch: Callable[[tuple[slice, ...]], NDArray[Any]]  # floats, NaN for no data
    crs: str | None = None
    legend: Mapping[float, str] | None = None  # as a raster's
    is_worded: bool = False  # The values only number the legend's names.
    skew: Any = None  # for a rotated raster, the affine map from `crs` to `edges`
    forgiven: Mapping[int, float] = field(default_factory=dict)  # by axis, where not ROUNDING
    stored: Mapping[int, Ints] = field(default_factory=dict)  # by axis, each cell's place or -1
    geometry: Geometry | None = None  # and `by_shape`, as a covariate's
    by_shape: Floats | None = None
    network: Network | None = None  # if it has a value for each edge, and not for its one pixel


def edge_layer(name: str, values: Floats, window: Window, labels: Sequence[str] = ()) -> Layer:
    """From a value for each edge of the window's network, or a position among `labels`."""
    network = window.network
    assert network is not None
    pixel = network.axes, tuple(window.bounds[list(network.axes)]), values.__getitem__
    legend: Any = dict(enumerate(labels)) or None
    return Layer(name, *pixel, window.crs, legend, bool(labels), network=network)


class Grid(NamedTuple):
    """A layer over the whole of a window's bounding box, on rising axes and edges.

    On a network it may instead have one row of `values`, for the edges.
    """

    window: Window
    axes: tuple[int, ...]
    edges: tuple[Floats, ...]
    values: NDArray[Any]
    beyond: Any = False  # the pixels that the layer does not reach, where the values are NaN
    sizes: Any = 1  # the volume of each pixel's source, in the window's coordinates, if asked for
    cuts: float = 0  # into how many pixels a warp cut one, along each side
    by_shape: Floats | None = None

    def mapped(self, change: Callable[[Any], Any]) -> "Grid":
        """With all its values changed."""
        by_shape = None if self.by_shape is None else change(self.by_shape)
        return self._replace(values=change(self.values), by_shape=by_shape)

    @property
    def shares(self) -> Floats:
        """The share of the window in each pixel, leaving out where the exposure is zero."""
        if network := self._network:
            lengths = network.lengths * (1 if network.density is None else network.density > 0)
            return lengths / lengths.sum()
        return _shares(self.window, self.axes, tuple(lines.tobytes() for lines in self.edges))

    @property
    def _network(self) -> Network | None:
        return self.window.network if self.values.ndim < len(self.axes) else None

    def part(self, pixels: Any) -> str:
        """Such as "2% of the window (x from 0 to 5)"; nothing if these pixels are outside it."""
        if not (pixels.any() and (shares := self.shares * pixels).any()):
            return ""
        if self._network:
            return f"{percent(shares.sum())} of the lines"
        sides = zip(self.axes, self.edges, np.nonzero(shares), strict=True)
        spans = (self.window.range_text(k, at[[met.min(), met.max() + 1]]) for k, at, met in sides)
        return f"{percent(shares.sum())} of the window ({', '.join(spans)})"


def with_ground(window: Window, layers: Sequence[Layer]) -> Window:
    """If the events have no projection, they take it from the first layer that lies under them."""
    for layer in () if window.ground else layers:
        if layer.crs and (plane := window.plane) and set(plane) <= set(layer.axes):
            probes, bounds = _probes(window), bounds_of(layer, plane)
            crs = infer(probes, None, bounds, layer.crs)[0]
            if holds(bounds, transform(probes, crs, layer.crs), in_degrees(layer.crs)):
                note(f"The events are taken to be in {crs_name(crs)}, to suit a raster.")
                return replace(window, ground=ground_of(plane, crs))
    return window


def onto(window: Window, layer: Layer, with_sizes: bool = False) -> Grid:
    """Crop a layer to the window. One in another projection is warped, by nearest neighbour."""
    if layer.network:
        return Grid(window, layer.axes, layer.edges, layer.fetch((slice(None),)).copy())
    plane = window.plane or ()
    route: Any = None  # the projections between which it must be warped
    if plane and set(plane) <= set(layer.axes):
        both = infer(_probes(window), window.crs, bounds_of(layer, plane), layer.crs)
        is_other = window.ground and differ(_probes(window), *both)
        route = both if is_other else (None, None) if layer.skew else None
    own, axes = dict(zip(layer.axes, layer.edges, strict=True)), tuple(sorted(layer.axes))
    edges, cells, sizes, cuts = {}, {}, np.ones(()), 0.0

    def spread(values: Any, *along: int) -> Any:
        return np.expand_dims(values, [k for k, axis in enumerate(axes) if axis not in along])

    for axis in axes:
        if not (route and axis in plane):
            wraps, forgiven = window.degree_axes[:1] == (axis,), layer.forgiven.get(axis, ROUNDING)
            edges[axis], index = _cropped(own[axis], window.bounds[axis], wraps, forgiven)
            cells[axis] = spread(index, axis)
            sizes = sizes * np.diff(own[axis])[cells[axis]] if with_sizes else sizes
    if route:
        depth = int(np.prod([len(lines) - 1 for lines in edges.values()]))
        lines = tuple(own[axis].tobytes() for axis in plane)
        sides, found, stretched, cuts = _warp(window, route, layer.skew, lines, depth, with_sizes)
        order = np.argsort(plane)
        for axis, ends, index in zip(plane, sides, found, strict=True):
            edges[axis], cells[axis] = ends, spread(index.transpose(order), *plane)
        sizes = sizes * spread(stretched.transpose(order), *plane) if with_sizes else sizes
        if route[0] != route[1]:
            note_move("it", transform(_probes(window), *route), route[1], route[0])

    check_limit(np.prod([*map(len, edges.values())], dtype=float), MAX_RASTER_PIXELS, *_PIXELS)
    beyond = reduce(np.logical_or, (index < 0 for index in cells.values()))
    for axis, places in layer.stored.items():
        cells[axis] = np.append(places, -1).astype(np.int32)[cells[axis]]
    if not all((index >= 0).any() for index in cells.values()):
        hint = f"; {STATE_IT}" if layer.crs and not window.ground else ""
        raise InputError(coverage(window, layer) + hint)
    spans = {axis: slice(at[at >= 0].min(), at.max() + 1) for axis, at in cells.items()}
    size = np.prod([it.stop - it.start for it in spans.values()], dtype=float)
    check_limit(size, MAX_RASTER_PIXELS, *_PIXELS)
    block = layer.fetch(tuple(spans[axis] for axis in layer.axes))
    values = block[tuple(np.maximum(cells[axis] - spans[axis].start, 0) for axis in layer.axes)]
    values[reduce(np.logical_or, (index < 0 for index in cells.values()))] = np.nan
    found = values, beyond, sizes, cuts, layer.by_shape
    return Grid(window, axes, tuple(edges[axis] for axis in axes), *found)


def coverage(window: Window, layer: Layer) -> str:
    """What a layer covers, beside the window."""
    edges = sorted(zip(layer.axes, layer.edges, strict=True))
    spans = ", ".join(window.range_text(axis, lines[[0, -1]]) for axis, lines in edges)
    stated = f" in {crs_name(layer.crs)}" if layer.crs else ""
    return f"it covers {spans}{stated}, but the window is {window.description}"


def _probes(window: Window, count: int = 5) -> Floats:
    return lattice([window.centres(axis, count) for axis in window.plane or ()])


def bounds_of(layer: Layer, plane: Sequence[int]) -> Floats:
    corners = lattice([layer.edges[layer.axes.index(axis)][[0, -1]] for axis in plane])
    corners = _mapped(~layer.skew, corners) if layer.skew else corners
    return np.column_stack([corners.min(axis=0), corners.max(axis=0)])


def _mapped(affine: Any, points: Floats) -> Floats:
    matrix = np.reshape(tuple(affine)[:6], (2, 3))
    return points @ matrix[:, :2].T + matrix[:, 2]


def _cells(places: Floats, edges: Floats, wraps: bool, forgiven: float = ROUNDING) -> Ints:
    """The cell of each place, or -1."""
    low, high = edges[[0, -1]] + forgiven * np.diff(edges)[[0, -1]] * (-1, 1)
    places = turned(places, low, high) if wraps else places
    index = np.searchsorted(edges[1:-1], places, "right").astype(np.int32)
    return np.where((places >= low) & (places <= high), index, -1)


def _cropped(edges: Floats, ends: Floats, wraps: bool, forgiven: float) -> tuple[Floats, Ints]:
    """The edges within a range, and the layer's cell between each pair."""
    lines = np.unique(np.add.outer([-360, 0, 360] if wraps else [0], edges))
    sliver = 1e-6 * min(np.diff(edges).min(), ends[1] - ends[0])
    lines = lines[(np.diff(lines, prepend=-np.inf) > sliver) & (lines > ends[0] + sliver)]
    lines = np.concatenate([ends[:1], lines[lines < ends[1] - sliver], ends[1:]])
    index = _cells((lines[:-1] + lines[1:]) / 2, edges, wraps, forgiven)
    starts = np.diff(index, prepend=-2) != 0
    return np.append(lines[:-1][starts], ends[1]), index[starts]


@lru_cache(maxsize=1)  # Rasters come in sets on one grid.
def _warp(window: Window, route: Any, skew: Any, lines: Any, depth: int, with_sizes: bool) -> Any:
    """Equal pixels' edges, east first; the layer's cell under each; and `sizes` and `cuts`."""
    plane, own = window.plane or (), [np.frombuffer(each) for each in lines]
    wraps = in_degrees(route[1]) and not skew

    def in_layer(points: Floats) -> Floats:
        places = transform(points, *route)
        places = np.where(np.isfinite(places), places, np.nan)
        return _mapped(skew, places) if skew else places

    def steps(places: Floats, along: int) -> Floats:
        """How far the layer's coordinates move from each point of a lattice to the next."""
        moves = np.diff(places, axis=along)
        moves[..., 0] = (moves[..., 0] + 180) % 360 - 180 if wraps else moves[..., 0]
        return moves

    probes = in_layer(_probes(window, _PROBES)).reshape(_PROBES, _PROBES, 2)
    pixel = [np.median(np.diff(each)) for each in own]
    lengths = [np.linalg.norm(steps(probes, k) / pixel, axis=-1) for k in (0, 1)]
    sides = np.array([np.ma.masked_invalid(it).mean() or 0 for it in lengths]) * _PROBES + 1
    cuts = max(float(np.sqrt(_WARPED_PIXELS / (sides.prod() * depth))), 1)
    check_limit(sides.prod() * depth, MAX_RASTER_PIXELS, *_PIXELS)
    shape = np.ceil(sides * cuts).astype(int)
    edges = tuple(window.edges(axis, count) for axis, count in zip(plane, shape, strict=True))
    places = in_layer(_samples(window, edges)).reshape(*shape, 2)
    cells = _cells(places[..., 0], own[0], wraps), _cells(places[..., 1], own[1], False)
    sizes = None
    if with_sizes:
        corners = in_layer(lattice(edges)).reshape(*(shape + 1), 2)
        across, up = steps(corners, 0)[:, :-1], steps(corners, 1)[:-1]
        stretch = np.abs(across[..., 0] * up[..., 1] - across[..., 1] * up[..., 0])
        source = np.diff(own[0])[cells[0]] * np.diff(own[1])[cells[1]]
        sizes = source / stretch * np.diff(edges[0])[0] * np.diff(edges[1])[0]
    return edges, cells, sizes, cuts


def _samples(window: Window, edges: Sequence[Floats]) -> Floats:
    """Each pixel's centre; or, where that is outside the region, a corner that is inside."""
    centres = lattice([(lines[:-1] + lines[1:]) / 2 for lines in edges])
    if window.region is None or set(window.region.axes) != set(window.plane or ()):
        return centres
    shape, order = window.region.shape, 1 if window.region.axes == window.plane else -1
    shapely.prepare(shape)
    corners = lattice(edges).reshape(len(edges[0]), -1, 2)
    inside = shapely.intersects_xy(shape, *np.moveaxis(corners, -1, 0)[::order])
    outside = ~shapely.intersects_xy(shape, *centres.T[::order])
    for east in (slice(None, -1), slice(1, None)):
        for north in (slice(None, -1), slice(1, None)):
            better = outside & inside[east, north].ravel()
            centres[better] = corners[east, north].reshape(-1, 2)[better]
    return centres


@lru_cache(maxsize=1)  # Rasters come in sets on one grid.
def _shares(window: Window, axes: tuple[int, ...], edges: tuple[bytes, ...]) -> Floats:
    lines = {axis: window.bounds[axis] for axis in window.weighted_axes}
    lines |= dict(zip(axes, map(np.frombuffer, edges), strict=True))
    lines = dict(sorted(lines.items()))
    seen = window.exposure and replace(window.exposure, values=np.sign(window.exposure.values))
    exposure = None if seen and (seen.values > 0).all() else seen
    shares = cell_means(lines, window.bounds, window.region, exposure)
    for widths in np.ix_(*map(np.diff, lines.values())):
        shares = shares * widths
    # Rounding leaves slivers beyond a border that runs along the pixels' edges.
    shares[shares < 1e-7 * shares.max()] = 0
    return (shares / shares.sum()).reshape([len(lines[axis]) - 1 for axis in axes])
