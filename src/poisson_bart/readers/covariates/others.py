"""Other values in place of the covariates that were fitted, such as a future climate."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import Covariate, Covariates, Window
from ..common import Reading, about, doubt, listed, note, quoted, span
from ..placing.layers import Grid, part_of, pixel_shares
from ..values import chosen_names, label, recoded
from .gaps import filled
from .over_window import covariate_grid
from .sources import read_layers


def other_covariates(data: Any, fitted: Covariates, window: Window) -> tuple[Covariate, ...]:
    """The fitted covariates with some replaced. Doubts say where those go beyond the fit."""
    result = {covariate.name: covariate for covariate in fitted}
    layers = read_layers(data, [it.name for it in fitted if it.classes], window, Reading())
    replaceable = [it.name for it in fitted if not it.cyclic]
    names = chosen_names([layer.name for _, layer in layers], replaceable, "covariates")
    for (source, layer), name in zip(layers, names, strict=True):
        old = result[name]
        with about(source, in_remarks=True):
            layer = layer if old.classes or layer.is_worded else replace(layer, legend=None)
            grid, classes = covariate_grid(window, layer, old.classes is not None)
            if grid.axes != old.axes or (classes is None) != (old.classes is None):
                along = listed(window.names[axis] for axis in old.axes)
                kind = "classes" if old.classes else "numbers"
                raise InputError(f"the fit's {quoted(name)} holds {kind} that vary with {along}")
            grid = grid._replace(values=filled(window, grid, None, False)[0])
        with about(source):
            shares = pixel_shares(window, Grid(old.axes, old.edges, old.values))
            values = _as_fitted(window, grid, classes, old, shares) if classes else grid.values
        if not classes:
            _doubt_range(window, grid, name, old.values[shares > 0])
        result[name] = Covariate(name, grid.axes, grid.edges, values, old.classes)
    if kept := [name for name in replaceable if name not in names]:
        note(f"These covariates stay as they were fitted: {listed(kept, most=100)}.")
    return tuple(result.values())


def _doubt_range(window: Window, grid: Grid, name: str, seen: Any) -> None:
    low, high = np.float64(seen.min()), np.float64(seen.max())
    # The same numbers, kept once as float32 and once as float64, differ by rounding.
    slack = min(1e-7 * max(-low, high), 1e-3 * (high - low))
    if part := part_of(window, grid, (grid.values < low - slack) | (grid.values > high + slack)):
        doubt(
            f"{quoted(name)} goes beyond the range that was fitted ({span(low, high)}) on {part}. "
            "There it acts as at the end of that range."
        )


def _as_fitted(
    window: Window, grid: Grid, classes: Sequence[str], old: Covariate, shares: Any
) -> Any:
    """A class such as "oak (41)" is the fit's of that name; or of that code, if one has no name."""
    assert old.classes is not None
    own, other = (
        [re.findall(r"^(.+) \((-?[\d.]+)\)$", it) for it in each] for each in (classes, old.classes)
    )
    part = int(not (any(own) and any(other)))
    pairs = zip(classes, own, strict=True), zip(old.classes, other, strict=True)
    keys, known = ([label(it[0][part] if it else name) for name, it in pair] for pair in pairs)
    if len(set(known)) < len(known) or set(classes) <= set(old.classes):
        keys, known = list(classes), list(map(label, old.classes))
    values = recoded(grid.values, keys, known)
    if not (new := [name for name, key in zip(classes, keys, strict=True) if key not in known]):
        return values
    if len(new) == len(classes):
        raise InputError(f"none of its classes is among the fit's ({listed(old.classes)})")
    commonest = np.bincount(old.values.ravel(), shares.ravel()).argmax()
    doubt(
        f"{quoted(old.name)} has classes beyond those that were fitted ({listed(new)}) on "
        f"{part_of(window, grid, np.isnan(values))}. "
        f"There it acts as the commonest, {old.classes[commonest]}."
    )
    return np.nan_to_num(values, nan=float(commonest))
