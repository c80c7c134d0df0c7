"""Which tilings a fit has, and how fine their lattices are."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import Covariates, Events, Exposure, Window
from poisson_bart.options.settings import MAX_GRID, Settings
from poisson_bart.readers import pooled_cycle
from poisson_bart.sampler.field.design import layers_for
from poisson_bart.sampler.supports import pixels
from poisson_bart.sampler.supports.features import quantile_cuts
from poisson_bart.sampler.supports.lattice import MOST_DEPTHS, Lattice, grow_lattice
from poisson_bart.sampler.supports.shares import line_slack, shares_of
from poisson_bart.sampler.supports.tiling import Tiling

MOST_TILED_AXES = 3
# Coefficients for a lattice on so many axes. They bound the time of a fit and the size of its file.
MOST_COEFFICIENTS = {1: 8_000, 2: 12_000, 3: 4_000}
MOST_BASE_CELLS = 250_000
# Sides more unlike than this are taken to be in unlike units.
MOST_ASPECT = 20.0
CURVE_GRID, CRUDE_BINS = 500, 12
# Each pixel of a covariate in place and time is a term of every sum, beside a surface and a curve.
MOST_TIED_PIXELS = 2**18
Axes = tuple[int, ...]


class Frame(NamedTuple):
    """A lattice before it is grown, and the depths of its usual and of its finest cells."""

    root: Lattice
    base: int
    finest: int
    trees: int


def plan_frames(
    events: Events, window: Window, settings: Settings, covariates: Covariates
) -> list[Frame]:
    """One frame up to two axes. Three have a plane, a line, and a coarse cube of them together.

    More have a line for each axis, and their trees stand on boxes.
    """
    grid, trees, axes = settings.number("grid"), settings.number("trees"), window.dimension
    if axes > MOST_TILED_AXES:
        if covariates or events.types is not None:
            raise InputError(f"covariates and types need at most three coordinates, not {axes}")
        lines = [_frame(events, window, (axis,), grid, (), 0) for axis in range(axes)]
        # Within a segment, a weight that varies would not factor from a curve that does.
        return [
            line._replace(finest=line.base) if axis in window.weighted_axes else line
            for axis, line in enumerate(lines)
        ]
    pooled = pooled_cycle(window, covariates)
    if axes == 1 and pooled:
        return [_timeless(window, 0, trees)]
    if axes < MOST_TILED_AXES:
        return [_frame(events, window, tuple(range(axes)), grid, covariates, trees)]
    plane = _plane_of(window, covariates)
    (third,) = set(range(axes)) - set(plane)
    surface = _frame(events, window, plane, grid, covariates, trees - 2 * (trees // 4))
    finer = min(grid * CURVE_GRID // 100, MAX_GRID)
    line = _frame(events, window, (third,), finer, covariates, trees // 4)
    order = np.argsort([*plane, third])
    origin = np.r_[surface.root.origin, line.root.origin]
    width = np.r_[surface.root.width, line.root.width]
    root = Lattice((0, 1, 2), origin[order], width[order], ())
    base = max(surface.base - 3, 1)
    finest = max(base, min(surface.finest, line.finest, MOST_DEPTHS[3]))
    tied = [one for one in covariates if third in one.axes and len(one.axes) > 1]
    size = math.prod(len(edges) - 1 for edges in pixels.pixel_lines(window, range(axes), tied))
    if is_separable(window, third) and size <= MOST_TIED_PIXELS:
        line = _timeless(window, third, line.trees) if pooled and pooled.axes == (third,) else line
        return [surface, line, Frame(root, base, finest, trees // 4)]
    return [Frame(root, base + 1, max(finest, base + 1), trees)]


def _timeless(window: Window, axis: int, trees: int) -> Frame:
    """One cell, since a field cannot join its ends. The cycle's curve and trees draw it all."""
    low, high = window.bounds[[axis]].T
    return Frame(Lattice((axis,), low, 2 * (high - low), ()), 1, 1, trees)


def _plane_of(window: Window, covariates: Covariates) -> Axes:
    rasters = [one.axes for one in covariates if len(one.axes) == 2]
    outline = window.region or window.zones
    known = [outline.axes if outline else (), window.degree_axes, *rasters]
    by_kind = sorted(range(window.dimension), key=lambda axis: window.times[axis] is not None)
    return tuple(sorted(next((axes for axes in known if axes), by_kind[:2])))


def is_separable(window: Window, axis: int) -> bool:
    """Whether, but for zones, the exposure is a function of that axis times one of the others."""
    tables = filter(None, (window.exposure, *window.type_factors))
    return all(_factorises(one, axis) for one in tables if axis in one.axes)


def _factorises(exposure: Exposure, axis: int) -> bool:
    table = np.moveaxis(np.nan_to_num(exposure.values), exposure.axes.index(axis), 0)
    table = table.reshape(len(table), -1)
    product = np.outer(table.sum(axis=1), table.sum(axis=0) / table.sum())
    return bool(np.allclose(table, product, rtol=1e-10, atol=0))


def _frame(
    events: Events, window: Window, axes: Axes, grid: int, covariates: Covariates, trees: int
) -> Frame:
    low, high = window.bounds[list(axes)].T
    origin, cell = low.copy(), (high - low) / _base_cells(window, axes, grid, events)
    lines = pixels.pixel_lines(window, axes, covariates)
    are_few = math.prod(len(edges) - 1 for edges in lines) <= pixels.MOST_PIXELS
    for position, axis in enumerate(axes if are_few else ()):
        first = [one for one in covariates if axis in one.axes][:1]
        (edges,) = pixels.pixel_lines(window, [axis], first)
        widths = np.diff(edges[1:-1])
        # Cells that are whole pixels, or parts of one, make far fewer sites.
        if len(widths) > 1 and np.ptp(widths) < 1e-6 * widths[0]:
            pixel = widths.mean()
            origin[position] = edges[1] - pixel
            cell[position] = pixel * 2 ** round(math.log2(cell[position] / pixel))
    base = max(1, math.ceil(math.log2(((high - origin) / cell).max()) - 1e-9))
    root = Lattice(axes, origin, cell * 2**base, ())
    finest = MOST_DEPTHS[len(axes)]
    if events.widths is not None and len(events.points):
        # Nothing is known within a rounding step, and counts are shared out only so finely.
        steps = np.quantile(
            events.widths[:, list(axes)], 0.5 if events.districts is None else 0.1, 0
        )
        with np.errstate(divide="ignore"):
            enough = np.ceil(np.log2(2 * root.width / steps))
        finest = int(
            min(finest, enough.min() if steps.all() and events.counts is not None else enough.max())
        )
    return Frame(root, base, max(finest, base), trees)


def _base_cells(window: Window, axes: Axes, grid: int, events: Events) -> Floats:
    """`grid` cells on each axis, or in a plane as many in all that are square on the ground."""
    if len(axes) == 1:
        return np.array([grid])
    # Each type has sites of its own.
    types = events.type_count
    grid = min(grid if types <= 4 else max(grid // 2, 2), int(MOST_BASE_CELLS**0.5))
    sides = (window.high - window.low)[list(axes)]
    if degrees := window.degree_axes:
        middle = math.radians(window.bounds[degrees[1]].mean())
        sides = sides * np.where(np.array(axes) == degrees[0], max(math.cos(middle), 0.05), 1)
    has_time = any(window.times[axis] for axis in axes)
    aspect = sides.max() / sides.min()
    if has_time or not (degrees or window.region or window.zones or aspect <= MOST_ASPECT):
        return np.array([grid, grid])
    cells = grid * np.clip(sides / math.sqrt(sides.prod()), 1 / 16, 16)
    return np.where(cells > 45, np.round(cells, -1), np.maximum(np.round(cells), 2))


def _by_class(window: Window, events: Events, covariates: Covariates) -> Window:
    """With each edge of its network weighted by the crude rates of its attributes' values.

    Neighbouring cells differ by their lines and by those, which is no detail for the field to draw.
    """
    network = window.network
    assert network is not None
    density = np.ones(len(network.edges)) if network.density is None else network.density
    edge = network.nearest(events.points[:, network.axes]).edge
    for one in (it for it in covariates if it.network):
        cuts = quantile_cuts(one.values.astype(float), len(one.classes or ()) or CRUDE_BINS)
        bins = np.searchsorted(cuts, one.values)
        seen = np.bincount(bins[edge], minlength=len(cuts) + 1) + 0.5
        density = density * (seen / np.bincount(bins, density * network.lengths).clip(1e-300))[bins]
    return window.on(network.changed(density=density))


def grow_tilings(
    frames: list[Frame], events: Events, window: Window, covariates: Covariates
) -> tuple[Tiling, ...]:
    """The frames' lattices and features, for exact events."""
    tilings, waiting = [], list(covariates)
    share = min(1, 1.5 / layers_for(events.type_count))
    # An event on a line counts above it, however the units round.
    points = np.minimum(events.points + line_slack(window), window.high - line_slack(window))
    for root, base, finest, trees in frames:
        axes = list(root.axes)
        most = int(MOST_COEFFICIENTS[len(axes)] * share * (0.75 if len(frames) > 1 else 1))
        # A curve needs cells in every segment under trees on boxes, and to bridge a gap in time.
        is_whole = window.dimension > MOST_TILED_AXES or all(window.times[axis] for axis in axes)
        weigh = partial(shares_of, Window.box(window.bounds) if is_whole else window, axes)
        is_on_lines = window.network and set(window.network.axes) <= set(axes)
        usual = (
            partial(shares_of, _by_class(window, events, covariates), axes) if is_on_lines else None
        )
        lattice = grow_lattice(root, points[:, axes], weigh, (base, finest), most, usual)
        own = [one for one in waiting if set(one.axes) <= set(axes)]
        waiting = [one for one in waiting if one not in own]
        if (split := [one for one in own if not one.linear]) and not trees:
            least = "at least 4 trees" if len(frames) > 1 else "trees"
            raise InputError(
                f"the covariate {split[0].name!r} needs {least} to act, or a place in linear"
            )
        tiling = Tiling((), trees, axes, lattice, tuple(one.name for one in own))
        tilings.append(tiling.with_features(base, events, window, own) if trees or own else tiling)
    return tuple(tilings)
