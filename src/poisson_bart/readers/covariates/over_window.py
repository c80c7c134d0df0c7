"""Covariates over a window: those to fit with, and others to predict with."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import Covariate, Covariates, Events, Window, check_limit
from poisson_bart.domain.limits import MAX_COVARIATE_AXES, MAX_COVARIATE_PIXELS
from poisson_bart.options.data import DataOptions
from ..geo.layers import Grid, Layer, onto, with_ground
from ..geo.no_data import marks_in, percent, pixel_shares, place_of
from ..options import Reading, column_names
from ..wording import about, listed, option, quoted, span
from .classes import check_classes, chosen_names, label, recoded
from .cycles import read_cycles
from .gaps import filled, without
from .sources import read_layers

SAME_PIXELS = 0.01  # of a pixel's side


class Covered(NamedTuple):
    """Covariates, and their window, which may have gained a projection or lost a part."""

    window: Window
    covariates: tuple[Covariate, ...]
    notes: list[str]
    doubts: list[str]


def read_covariates(
    options: DataOptions, window: Window, events: Events, reading: Reading
) -> Covered:
    """Covariates with data all over the window; docs/covariates.md gives the forms."""
    categorical, cycles = (column_names(it or None) for it in (options.categorical, options.cycles))
    layers = read_layers(options.covariates, categorical, window, reading)
    names = [layer.name for _, layer in layers]
    classed = chosen_names(categorical, names, "categorical")
    if layers or cycles:
        advice = f"choose fewer with {option('columns')}"
        check_limit(window.dimension, MAX_COVARIATE_AXES, "coordinates with covariates", advice)
    window, notes = with_ground(window, [layer for _, layer in layers])
    covariates: list[Covariate] = []
    said: dict[str, list[str]] = {}
    doubts: list[str] = []
    for source, layer in layers:
        with about(source):
            grid, classes = _grid(window, layer, layer.name in classed)
            grid = _aligned(grid, covariates, events)
            values, unobserved, gaps = filled(window, grid, events, options.drop)
            covariates.append(Covariate(layer.name, grid.axes, grid.edges, values, classes))
            window = window if unobserved is None else without(window, grid, unobserved)
            _check_size(covariates)
        doubts += _lost_digits(source, values, () if layer.labels else classes)
        constant = ["It is the same all over the window."] * bool(values.min() == values.max())
        for note in (*grid.notes, *gaps, *constant):
            said.setdefault(note, []).append(source)
    phases, on_cycles = read_cycles(cycles, window, events, names)
    notes += [f"{listed(sources, most=25)}: {note}" for note, sources in said.items()]
    if covariates:
        kinds = (
            it.name + (f" ({len(it.classes)} classes)" if it.classes else "") for it in covariates
        )
        notes.append(f"The covariates are {listed(kinds, most=100)}.")
    return Covered(window, (*covariates, *phases), [*notes, *on_cycles], doubts)


def _aligned(grid: Grid, earlier: Covariates, events: Events) -> Grid:
    """On an earlier raster's pixels, if only rounding parts them: the slivers would slow a fit."""
    for one in (it for it in earlier if it.axes == grid.axes and len(it.axes) > 1):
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
            note = f"Its pixels were moved onto those of {one.name}, by under 1% of their side."
            return grid._replace(
                edges=tuple(edges), notes=(*grid.notes, *[note] * int(most > 1e-6))
            )
    return grid


def _lost_digits(source: str, values: Any, codes: Sequence[str] | None) -> list[str]:
    """Even float64 rounds whole numbers past 2**53, and trees do not cut in the 13th digit."""
    numbers = values if codes is None else np.array([0, *codes], np.float64)
    low, high = float(numbers.min()), float(numbers.max())
    is_rounded = (size := max(-low, high)) >= 2**53
    if is_rounded if codes or low == high else 0 < high - low <= 1e-12 * size:
        return [f"{source}: Its values have too many digits to be told apart; subtract a constant."]
    return []


def _check_size(covariates: Covariates) -> None:
    size = sum(covariate.values.size for covariate in covariates)
    check_limit(size, MAX_COVARIATE_PIXELS, "pixels of covariates", "use coarser rasters")


def _grid(window: Window, layer: Layer, is_classed: bool) -> tuple[Grid, tuple[str, ...] | None]:
    """A layer's values in the window; for classes, positions among those that occur in it."""
    if len(layer.axes) > 1 and set(layer.axes) != set(window.plane or ()):
        raise InputError(
            f"it varies with {listed(window.names[axis] for axis in layer.axes)}, but a covariate "
            "can vary over the map or along one axis; give one for each"
        )
    grid = onto(window, layer)
    values, notes = grid.values, list(grid.notes)
    for mark in [] if layer.labels else marks_in(values):
        if is_classed and 0 < mark < 1e9:  # 999 may well be a class
            continue
        values[values == mark] = np.nan
        notes.append(f"Read {mark:.12g} as a mark for no data.")
    grid = grid._replace(notes=tuple(notes))
    if layer.labels is None and not is_classed:
        return grid, None
    codes = np.unique(values[(pixel_shares(window, grid) > 0) & ~np.isnan(values)])
    check_classes(len(codes), layer.name)
    if not len(codes):
        return grid, None
    names = [layer.labels[int(code)] if layer.labels else label(code) for code in codes]
    positions = np.minimum(np.searchsorted(codes, values), len(codes) - 1)
    values = np.where(codes[positions] == values, positions.astype(np.float32), np.nan)
    return grid._replace(values=values), tuple(names)


def other_covariates(
    data: Any, fitted: Covariates, window: Window
) -> tuple[tuple[Covariate, ...], list[str], list[str]]:
    """The fitted covariates with some replaced; notes; and where those go beyond the fit."""
    result = {covariate.name: covariate for covariate in fitted}
    classed = [it.name for it in fitted if it.classes]
    layers = read_layers(data, classed, window, Reading())
    replaceable = [it.name for it in fitted if not it.cyclic]
    names = chosen_names([layer.name for _, layer in layers], replaceable, "covariates")
    notes, doubts = [], []
    for (source, layer), name in zip(layers, names, strict=True):
        old = result[name]
        with about(source):
            grid, classes = _grid(window, layer, old.classes is not None)
            if grid.axes != old.axes or (classes is None) != (old.classes is None):
                along = listed(window.names[axis] for axis in old.axes)
                kind = "classes" if old.classes else "numbers"
                raise InputError(f"the fit's {quoted(name)} holds {kind} that vary with {along}")
            values, _, gaps = filled(window, grid, None, False)
            compare = _in_fitted_classes if classes else _in_fitted_range
            values, beyond = compare(window, grid._replace(values=values), classes or (), old)
        result[name] = Covariate(name, grid.axes, grid.edges, values, old.classes)
        notes += [f"{source}: {note}" for note in (*grid.notes, *gaps)]
        doubts += beyond
    if kept := [name for name in replaceable if name not in names]:
        notes.append(f"These covariates stay as they were fitted: {listed(kept, most=100)}.")
    return tuple(result.values()), notes, doubts


def _fitted_shares(window: Window, old: Covariate) -> Any:
    return pixel_shares(window, Grid(old.axes, old.edges, old.values))


def _in_fitted_range(window: Window, grid: Grid, _: Any, old: Covariate) -> tuple[Any, list[str]]:
    seen = old.values[_fitted_shares(window, old) > 0]
    values, shares = grid.values, pixel_shares(window, grid)
    low, high = np.float64(seen.min()), np.float64(seen.max())
    # The same numbers, kept once as float32 and once as float64, differ by rounding.
    slack = min(1e-7 * max(-low, high), 1e-3 * (high - low))
    beyond = ((values < low - slack) | (values > high + slack)) & (shares > 0)
    if not beyond.any():
        return values, []
    return values, [
        f"{quoted(old.name)} goes beyond the range that was fitted ({span(low, high)}) "
        f"on {percent(shares[beyond].sum())} of the window "
        f"({place_of(window, grid, beyond)}). There it acts as at the end of that range."
    ]


def _in_fitted_classes(
    window: Window, grid: Grid, classes: Sequence[str], old: Covariate
) -> tuple[Any, list[str]]:
    assert old.classes is not None
    values = recoded(grid.values, classes, old.classes)
    if not (new := [name for name in classes if name not in map(label, old.classes)]):
        return values, []
    if len(new) == len(classes):
        raise InputError(f"none of its classes is among the fit's ({listed(old.classes)})")
    commonest = np.bincount(old.values.ravel(), _fitted_shares(window, old).ravel()).argmax()
    shares = pixel_shares(window, grid)
    beyond = np.isnan(values) & (shares > 0)
    return np.nan_to_num(values, nan=float(commonest)), [
        f"{quoted(old.name)} has classes beyond those that were fitted ({listed(new)}) on "
        f"{percent(shares[beyond].sum())} of the window ({place_of(window, grid, beyond)}). "
        f"There it acts as the commonest, {old.classes[commonest]}."
    ]
