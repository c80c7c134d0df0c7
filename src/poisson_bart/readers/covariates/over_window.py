"""Covariates with data all over a window."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import MAX_CLASSES, Covariate, Covariates, Events, Exposure, Window
from poisson_bart.domain.limits import MAX_COVARIATE_AXES, MAX_COVARIATE_PIXELS, check_limit
from poisson_bart.options.data import DataOptions
from ..common import Reading, column_names
from ..common.messages import about, counted, doubt, gathered, listed, note, option
from ..placing.layers import Grid, Layer, onto
from ..placing.periods import time_axis
from ..values import blank_marks, check_classes, chosen_names, doubt_spellings, label
from .cycles import read_cycles
from .junctions import with_junctions
from .sources import placed_layers

SAME_PIXELS = 0.01  # of a pixel's side
# Gaps are filled up to the first share of the window; up to the second, if so few pixels deep.
_ANY_GAPS, _THIN_GAPS, _DEEPEST = 0.01, 0.15, 2.0


def read_covariates(
    options: DataOptions, window: Window, events: Events, reading: Reading
) -> tuple[tuple[Covariate, ...], Window]:
    """With their window, which may have gained a projection or lost a part."""
    categorical, cycles = (column_names(it or None) for it in (options.categorical, options.cycles))
    given, window = with_junctions(window) if options.junctions else ([], window)
    layers, window = placed_layers(options.covariates, categorical, window, reading, events.points)
    if given and any(layer.name == given[0].name for _, layer in layers):
        raise InputError(f"2 covariates are named {given[0].name!r}; rename yours with NAME=FILE")
    layers += [("junctions", one) for one in given]
    names = [layer.name for _, layer in layers]
    classed = chosen_names(categorical, names, "categorical")
    linear = chosen_names(column_names(options.linear or None), names, "linear")
    if layers or cycles:
        check_limit(window.dimension, MAX_COVARIATE_AXES, "axes with covariates", "choose fewer")
    covariates: list[Covariate] = []
    for source, layer in layers:
        with about(source, in_remarks=True):
            grid, classes = grid_of(window, layer, layer.name in classed)
            grid = grid if layer.geometry or layer.network else _aligned(grid, covariates, events)
            values, window = filled(grid, events, options.drop)
            if not layer.network and _is_tally(grid, events):
                doubt("It holds the number of events itself, so is left out.")
                continue
            grid = grid._replace(values=values)
            read = as_covariate(layer, grid, classes, layer.name in linear)
            covariates.append(replace(read, later=later_part(layer, window, bool(classes))))
            size = sum(covariate.values.size for covariate in covariates)
            check_limit(size, MAX_COVARIATE_PIXELS, "pixels of covariates", "use coarser rasters")
            if values.min() == values.max():
                note("It is the same all over the window.")
            if not layer.legend and _loses_digits(values, classes):
                doubt("Its values have too many digits to be told apart; subtract a constant.")
    note_covariates([(it.name, it.classes) for it in covariates])
    return (*covariates, *read_cycles(cycles, window, events, names)), window


def as_covariate(layer: Layer, grid: Grid, classes: Any, linear: bool = False) -> Covariate:
    pixels, exact = (grid.axes, grid.edges, grid.values), (layer.geometry, grid.by_shape)
    return Covariate(layer.name, *pixels, classes, False, linear, *exact, network=layer.network)


def later_part(layer: Layer, window: Window, is_classed: bool) -> Covariate | None:
    """What a forecast may need of a layer: its time after the window, for as long again at most."""
    if (axis := time_axis(window, by_elimination=True)) not in layer.axes:
        return None
    (low, high), last = window.bounds[axis], layer.edges[layer.axes.index(axis)][-1]
    layer = layer if is_classed else replace(layer, legend=None)
    with gathered(), suppress(InputError):  # The fit itself does not need it.
        ahead = window.bare_over(axis, (high, min(last, 2 * high - low)))
        return as_covariate(layer, *grid_of(ahead, layer, is_classed))
    return None


def note_covariates(covariates: Sequence[tuple[str, Any]]) -> None:
    """Each is a name, and its classes if it has any."""
    kinds = [name + (f" ({len(it)} classes)" if it else "") for name, it in covariates]
    if kinds:
        note(f"The covariates are {listed(kinds, most=100)}.")
    for name, classes in covariates:
        doubt_spellings(classes or (), name)


def _aligned(grid: Grid, earlier: Covariates, events: Events) -> Grid:
    """On an earlier raster's pixels, if only rounding parts them: the slivers would slow a fit."""
    for one in (
        it for it in earlier if it.axes == grid.axes and it.values.ndim > 1 and not it.geometry
    ):
        edges, most = [], 0.0
        for axis, own, other in zip(grid.axes, grid.edges, one.edges, strict=True):
            nearest = other[np.searchsorted((other[1:] + other[:-1]) / 2, own)]
            gaps, places = np.abs(own - nearest), np.sort(events.points[:, axis])
            most = max(most, gaps.max() / np.median(np.diff(own)))
            # An edge that would pass an event stays, so that each reads its own pixel.
            below, above = np.searchsorted(places, [own - 2 * gaps, own + 2 * gaps])
            moves = (below == above) & (other[0] < nearest) & (nearest < other[-1])
            edges.append(np.where(moves, nearest, own))
        if 0 < most < SAME_PIXELS and all((np.diff(own) > 0).all() for own in edges):
            if most > 1e-6:
                note(f"Its pixels were moved onto those of {one.name}, by under 1% of their side.")
            return grid._replace(edges=tuple(edges))
    return grid


def _is_tally(grid: Grid, events: Events) -> bool:
    if not np.nansum(values := grid.values) == events.total > 20 or values.size < 8:
        return False
    tally = np.histogramdd(events.points[:, grid.axes], grid.edges, weights=events.weights)[0]
    return bool(np.ptp(tally)) and np.array_equal(tally, np.nan_to_num(values))


def _loses_digits(values: Any, codes: Sequence[str] | None) -> bool:
    """Even float64 rounds whole numbers past 2**53, and trees do not cut in the 13th digit."""
    numbers = values if codes is None else np.array([0, *codes], np.float64)
    low, high = float(numbers.min()), float(numbers.max())
    is_rounded = (size := max(-low, high)) >= 2**53
    return is_rounded if codes or low == high else 0 < high - low <= 1e-12 * size


def grid_of(window: Window, layer: Layer, is_classed: bool) -> tuple[Grid, Any]:
    """A layer's values in the window; for classes, positions among those that occur in it."""
    is_tied = len(layer.axes) == window.dimension and time_axis(window, True) is not None
    if len(layer.axes) > 1 and set(layer.axes) != set(window.plane or ()) and not is_tied:
        along = listed(window.names[axis] for axis in layer.axes)
        raise InputError(
            f"it varies with {along}, and not over the map, along one axis, or with all"
        )
    values, legend = (grid := onto(window, layer)).values, layer.legend or {}
    if not (layer.is_worded or layer.geometry or layer.network):
        blank_marks(values, is_classed or bool(legend))
    if layer.legend is None and not is_classed:
        return grid, None
    codes = np.unique(values[(grid.shares > 0) & ~np.isnan(values)])
    # A legend that names few of the values, or a table of colours, may be for a measurement.
    known = np.isin(codes, [*legend]).sum()
    if not (is_classed or layer.is_worded or len(codes) <= min(2 * known, MAX_CLASSES)):
        if len(codes) <= 30 or known:
            doubt(f"Read as numbers, despite its legend; {option('categorical')} gives classes.")
        return grid, None
    check_classes(len(codes), layer.name)
    if not len(codes):
        return grid, None
    form = ("{}" if layer.is_worded else "{} ({})").format
    names = [form(label(legend[it]), label(it)) if it in legend else label(it) for it in codes]

    def positions_of(values: Any) -> Any:
        positions = np.minimum(np.searchsorted(codes, values), len(codes) - 1)
        return np.where(codes[positions] == values, positions.astype(np.float32), np.nan)

    return grid.mapped(positions_of), tuple(names)


def filled(grid: Grid, events: Events | None, drop: bool) -> tuple[Any, Window]:
    """The values with each gap filled from the nearest pixel; and what is left of the window."""
    window, blank = grid.window, np.isnan(grid.values)
    if not blank.any():
        return grid.values, window
    shares = grid.shares
    if not shares[~blank].any():
        raise InputError(f"it has no data in the window ({window.description})")
    nearest, depth = _nearest(np.packbits(blank).tobytes(), blank.shape)
    values = grid.values.copy()
    values[blank] = grid.values.flat[nearest]
    if not (part := grid.part(blank)):
        return values, window
    lack, share, count, total = f"has no data on {part}", shares[blank].sum(), 0, 0
    if events is not None:
        weights = events.weights * window.contains(events.points)
        gaps = Covariate("gaps", grid.axes, grid.edges, blank).at(events.points) == 1
        count, total = weights[gaps].sum(), weights.sum()
        lack = lack.replace(" (", f", with {counted(count, 'event')} (", 1)
    is_thin = depth[shares[blank] > 0].max() <= _DEEPEST * max(grid.cuts, 1)
    if share <= (_THIN_GAPS if is_thin else _ANY_GAPS):
        # Where no data has a meaning, as flat ground has no aspect, the events show it.
        expected = share * total * (events is not None and events.districts is None)
        text = f"It {lack}; those pixels take the value of the nearest."
        if expected and abs(count - expected) > max(0.04 * total, 4 * expected**0.5, expected / 2):
            doubt(f"{text} Their rate stands out, so give them a value or a class of their own.")
        else:
            note(text)
        return values, window
    is_minor = events is not None and 2 * count <= total and share <= 0.5
    if drop:
        (note if is_minor else doubt)(f"It {lack}; that part is left out of the window.")
        observed = Exposure(grid.axes, grid.edges, (~blank).astype(float), implied=True)
        return values, replace(window, exposure=window.exposure_times(observed))
    every = " and ".join(dict.fromkeys("date" if window.times[k] else "place" for k in grid.axes))
    otherwise = f", or set {option('drop')} to leave that part out" * bool(is_minor)
    raise InputError(f"it {lack}; give a value for every {every}, or a smaller window{otherwise}")


@lru_cache(maxsize=1)  # Rasters come in sets with one mask.
def _nearest(packed: bytes, shape: tuple[int, ...]) -> tuple[Any, Any]:
    """For each blank pixel, the flat position of the nearest with data, and how far that is."""
    from scipy.ndimage import distance_transform_edt

    blank = np.unpackbits(np.frombuffer(packed, np.uint8), count=int(np.prod(shape))).reshape(shape)
    index = distance_transform_edt(blank, return_distances=False, return_indices=True)[:, blank > 0]
    depth = np.linalg.norm(index - np.nonzero(blank), axis=0).astype(np.float32)
    return np.ravel_multi_index(tuple(index), shape), depth
