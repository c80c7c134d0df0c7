"""Which factors a fit has, and how fine their lattices are."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.base.errors import InputError
from poisson_bart.domain.covariates import Covariate
from poisson_bart.domain.events import Events
from poisson_bart.domain.window import Window
from poisson_bart.sampler.factors import (
    Factor,
    crowded_pixels,
    line_slack,
    pixel_lines,
    reads_every_pixel,
    shares_of,
)
from poisson_bart.sampler.field.lattice import MOST_LEVELS, Lattice, grow_lattice
from poisson_bart.sampler.field.state import layers_for
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.sites.features import (
    COVARIATE,
    TYPE,
    Feature,
    class_features,
    ordered_features,
    place_features,
)

MOST_SITE_AXES = 3
# Coefficients for a lattice on so many axes. They bound the time of a fit and the size of its file.
MOST_COEFFICIENTS = {1: 2_500, 2: 12_000, 3: 4_000}
MOST_BASE_CELLS = 250_000
# Sides more unlike than this are taken to be in unlike units.
MOST_ASPECT = 20.0
CURVE_GRID, MOST_SCATTER_LINES = 500, 2**13


class Frame(NamedTuple):
    """A lattice before it is grown, and the levels of its usual and of its finest cells."""

    root: Lattice
    base: int
    finest: int
    trees: int


def plan_frames(
    events: Events, window: Window, settings: Settings, covariates: Sequence[Covariate]
) -> list[Frame]:
    """One frame up to two axes. Three have a plane, a line, and a coarse cube of them together.

    More have a line for each axis, and their trees stand on boxes.
    """
    grid, trees, axes = settings.number("grid"), settings.number("trees"), window.dimension
    if axes > MOST_SITE_AXES:
        if covariates or events.types is not None:
            raise InputError(f"covariates and types need at most three coordinates, not {axes}")
        lines = [_frame(events, window, (axis,), grid, (), 0) for axis in range(axes)]
        # Within a segment, a weight that varies would not factor from a curve that does.
        return [
            line._replace(finest=line.base) if axis in window.weighted_axes else line
            for axis, line in enumerate(lines)
        ]
    if axes < MOST_SITE_AXES:
        return [_frame(events, window, tuple(range(axes)), grid, covariates, trees)]
    plane = _plane_of(window, covariates)
    (third,) = set(range(axes)) - set(plane)
    surface = _frame(events, window, plane, grid, covariates, trees - 2 * (trees // 4))
    line = _frame(events, window, (third,), grid * CURVE_GRID // 100, covariates, trees // 4)
    order = np.argsort([*plane, third])
    origin, width = (
        np.r_[surface.root.origin, line.root.origin],
        np.r_[surface.root.width, line.root.width],
    )
    root = Lattice((0, 1, 2), origin[order], width[order], ())
    base = max(surface.base - 3, 1)
    finest = max(base, min(surface.finest, line.finest, MOST_LEVELS[3]))
    if _is_separable(window, third) and all(
        len({*one.axes} - {third}) in (0, len(one.axes)) for one in covariates
    ):
        return [surface, line, Frame(root, base, finest, trees // 4)]
    return [Frame(root, base + 1, max(finest, base + 1), trees)]


def _plane_of(window: Window, covariates: Sequence[Covariate]) -> tuple[int, ...]:
    rasters = [one.axes for one in covariates if len(one.axes) == 2]
    known = [window.region.axes if window.region else (), window.degree_axes, *rasters]
    by_kind = sorted(range(window.dimension), key=lambda axis: window.times[axis] is not None)
    return tuple(sorted(next((axes for axes in known if axes), by_kind[:2])))


def _is_separable(window: Window, axis: int) -> bool:
    """Whether the exposure is a function of that axis times a function of the others."""
    exposure = window.exposure
    if exposure is None or axis not in exposure.axes:
        return True
    table = np.moveaxis(np.nan_to_num(exposure.values), exposure.axes.index(axis), 0)
    table = table.reshape(len(table), -1)
    product = np.outer(table.sum(axis=1), table.sum(axis=0) / table.sum())
    return bool(np.allclose(table, product, rtol=1e-10, atol=0))


def _frame(
    events: Events,
    window: Window,
    axes: tuple[int, ...],
    grid: int,
    covariates: Sequence[Covariate],
    trees: int,
) -> Frame:
    low, high = window.bounds[list(axes)].T
    origin, cell = low.copy(), (high - low) / _base_cells(window, axes, grid, events)
    lines = pixel_lines(window, axes, covariates)
    for position, edges in enumerate(lines if reads_every_pixel(lines) else []):
        pixels = np.diff(edges[1:-1])
        # Cells that are whole pixels, or parts of one, make far fewer sites.
        if len(pixels) > 1 and np.ptp(pixels) < 1e-6 * pixels[0]:
            pixel = pixels.mean()
            origin[position] = edges[1] - pixel
            cell[position] = pixel * 2 ** round(math.log2(cell[position] / pixel))
    base = max(1, math.ceil(math.log2(((high - origin) / cell).max()) - 1e-9))
    root = Lattice(axes, origin, cell * 2**base, ())
    finest = MOST_LEVELS[len(axes)]
    if events.widths is not None and len(events.points):
        # Nothing is known within a rounding step, and counts are shared out only so finely.
        steps = np.median(events.widths[:, list(axes)], axis=0)
        with np.errstate(divide="ignore"):
            enough = np.ceil(np.log2(2 * root.width / steps))
        finest = int(min(finest, enough.max() if events.counts is None else enough.min()))
    return Frame(root, base, max(finest, base), trees)


def _base_cells(window: Window, axes: tuple[int, ...], grid: int, events: Events) -> Floats:
    """`grid` cells on each axis, or in a plane as many in all that are square on the ground."""
    if len(axes) == 1:
        return np.array([grid])
    # Each type has sites of its own.
    types = max(len(events.type_names), 1)
    grid = min(grid if types <= 4 else max(grid // 2, 2), int(MOST_BASE_CELLS**0.5))
    sides = (window.high - window.low)[list(axes)]
    if degrees := window.degree_axes:
        middle = math.radians(window.bounds[degrees[1]].mean())
        sides = sides * np.where(np.array(axes) == degrees[0], max(math.cos(middle), 0.05), 1)
    has_time = any(window.times[axis] for axis in axes)
    aspect = sides.max() / sides.min()
    if has_time or not (degrees or window.region or aspect <= MOST_ASPECT):
        return np.array([grid, grid])
    cells = grid * np.clip(sides / math.sqrt(sides.prod()), 1 / 16, 16)
    return np.where(cells > 45, np.round(cells, -1), np.maximum(np.round(cells), 2))


def exact_events(
    events: Events, window: Window, settings: Settings, covariates: Sequence[Covariate]
) -> Events:
    """The events, with rounded ones spread over their steps as finely as the model can see."""
    if events.widths is None:
        return events
    if settings.has_field or covariates or events.types is not None:
        lines = _finest_lines(plan_frames(events, window, settings, covariates), window)
    else:
        lines = [window.edges(axis, settings.number("grid")) for axis in range(window.dimension)]
    return events.scatter(window, lines, np.random.default_rng(settings.seed))


def _finest_lines(frames: list[Frame], window: Window) -> list[Floats]:
    """On each axis, the lines of the finest cells."""
    lines = {axis: window.bounds[axis] for axis in range(window.dimension)}
    for root, base, finest, _ in frames:
        cells = max(min(2**finest, MOST_SCATTER_LINES * 8 // 8 ** (len(root.axes) - 1)), 2**base)
        for axis, origin, width in zip(root.axes, root.origin, root.width, strict=True):
            own = np.unique(
                np.clip(origin + width * np.arange(cells + 1) / cells, *window.bounds[axis])
            )
            lines[axis] = max(lines[axis], own, key=len)
    return list(lines.values())


def grow_factors(
    frames: list[Frame], events: Events, window: Window, covariates: Sequence[Covariate]
) -> list[Factor]:
    """The frames' lattices and features, for exact events."""
    factors, waiting = [], list(covariates)
    layers = layers_for(max(len(events.type_names), 1))
    # A curve under trees on boxes needs cells in every segment.
    seen = window if window.dimension <= MOST_SITE_AXES else Window.box(window.bounds)
    # An event on a line counts above it, however the units round.
    points = np.minimum(events.points + line_slack(window), window.high - line_slack(window))
    for root, base, finest, trees in frames:
        axes = list(root.axes)
        most = int(
            MOST_COEFFICIENTS[len(axes)] * min(1, 1.5 / layers) * (0.75 if len(frames) > 1 else 1)
        )
        weigh = partial(shares_of, seen, axes)
        lattice = grow_lattice(root, points[:, axes], weigh, (base, finest), most)
        own = [one for one in waiting if set(one.axes) <= set(axes)]
        waiting = [one for one in waiting if one not in own]
        if own and not trees:
            least = "at least 4 trees" if len(frames) > 1 else "trees"
            raise InputError(f"the covariate {own[0].name!r} needs {least} to act on the rate")
        pinned = crowded_pixels(window, axes, own, events)
        factor = Factor(lattice, (), trees, tuple(one.name for one in own), pinned)
        if trees:
            factor = replace(factor, features=_features(factor, base, events, window, own))
        factors.append(factor)
    return factors


def _features(
    factor: Factor, base: int, events: Events, window: Window, covariates: Sequence[Covariate]
) -> tuple[Feature, ...]:
    pieces = factor.pieces(window, covariates, window.bounds[None, factor.axes])
    leaves, names = np.unique(pieces.nodes), [window.names[axis] for axis in factor.axes]
    lattice = factor.lattice
    features = place_features(names, lattice.centres(leaves), lattice.level_of(leaves), base)
    for one in covariates:
        values = one.at(pieces.points)
        if one.classes is None:
            features += ordered_features(one.name, values, one.at(events.points), one.cyclic)
        else:
            codes = values[pieces.site].astype(int)
            sizes = np.bincount(codes, pieces.share, len(one.classes)).round(12)
            features += class_features(COVARIATE, one.name, np.argsort(sizes, kind="stable"))
    if events.types is not None:
        sizes = np.bincount(events.types, events.weights, len(events.type_names))
        features += class_features(TYPE, "", np.argsort(sizes, kind="stable"))
    return tuple(feature for feature in features if feature.bins > 1)
