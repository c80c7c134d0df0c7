"""Other covariates in place of those fitted, and where they go beyond what the fit has seen."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, InputError
from poisson_bart.domain import Covariate, Covariates, Stack, Window
from ..common import Reading, has_names
from ..common.messages import about, doubt, gathered, listed, named, note, quoted, span
from ..placing.layers import Grid, Layer
from ..values import chosen_names, label, recoded
from .attributes import meaning_of
from .over_window import as_covariate, filled, grid_of, later_part
from .sources import named_sources, read_layers
from .stacks import rasters_extent


class Fitted(NamedTuple):
    """What a fit has seen of a covariate. Its values may be positions among `classes`."""

    name: str
    classes: tuple[str, ...] | None
    linear: bool
    low: float
    high: float
    commonest: int
    meaning: str  # of its shapes, if it has any

    @classmethod
    def of(cls, variable: Any, values: Any, weights: Any = None) -> "Fitted":
        seen = values if weights is None else values[weights > 0]
        sizes = np.bincount(values.astype(int), weights) if variable.classes else np.zeros(1)
        ends = float(seen.min()), float(seen.max())
        return cls(
            variable.name,
            variable.classes,
            variable.linear,
            *ends,
            int(sizes.argmax()),
            meaning_of(variable),
        )

    def is_beyond(self, values: Any) -> Bools:
        """A class that is new has the position after the last."""
        # The same numbers, kept once as float32 and once as float64, differ by rounding.
        slack = min(1e-7 * max(-self.low, self.high), 1e-3 * (self.high - self.low))
        low, high = np.array([self.low - slack, self.high + slack])
        return (values < low) | (values > high)

    def acting(self, values: Floats) -> Floats:
        return (
            np.where(values == len(self.classes), self.commonest, values)
            if self.classes
            else values
        )

    def doubt(self, where: str, new: Sequence[str] = ()) -> None:
        """Say that it goes beyond the fit there, and how it then acts."""
        if self.classes:
            what = "has classes beyond those that were fitted" + f" ({listed(new)})" * bool(new)
            how = f"acts as the commonest, {self.classes[self.commonest]}"
        else:
            what = f"goes beyond the range that was fitted ({span(self.low, self.high)})"
            how = "follows its linear term" if self.linear else "acts as at the end of that range"
        doubt(f"{quoted(self.name)} {what} {where}. There it {how}.")


def fitted_over(window: Window, covariates: Covariates) -> dict[str, Fitted]:
    """Of those that can be replaced, which cycles cannot."""
    own = (one for one in covariates if not one.cyclic)
    shares = ((one, Grid(window, one.axes, one.edges, one.values).shares) for one in own)
    return {one.name: Fitted.of(one, one.values.ravel(), it.ravel()) for one, it in shares}


def other_covariates(
    data: Any, fitted: Covariates, window: Window, reading: Reading | None = None
) -> tuple[Covariate, ...]:
    """The fitted covariates with some replaced. Doubts say where those go beyond the fit."""
    result, known = {one.name: one for one in fitted}, fitted_over(window, fitted)
    for source, layer, seen in matched_layers(data, known, window, reading or Reading()):
        result[seen.name] = in_place_of(result[seen.name], seen, (source, layer), window)
    return tuple(result.values())


def in_place_of(
    old: Covariate, seen: Fitted, given: tuple[str, Layer], window: Window
) -> Covariate:
    """From what messages call a layer, and that layer."""
    source, layer = given
    with about(source, in_remarks=True):
        grid, new = _as_fitted(window, layer, seen, old.axes)
        grid = grid._replace(values=filled(grid, None, False)[0])
    if part := grid.part(seen.is_beyond(grid.values)):
        seen.doubt(f"on {part}", new)
    covariate = as_covariate(layer, grid.mapped(seen.acting), seen.classes, seen.linear)
    return replace(covariate, later=later_part(layer, window, bool(seen.classes)))


def other_stack(
    data: Any,
    known: Mapping[str, Fitted],
    window: Window | None,
    extent: str | None,
    reading: Reading,
) -> tuple[Stack, bool]:
    """Other covariates for a map, and whether it has their own extent and not the `window`'s.

    By default it has, if they replace all and some are rasters. With no window it must.
    """
    if window is None:
        if extent == "window":
            raise InputError("a fit of two tables has no window; leave out extent")
        window, extent = Window.box([(0, 1)] * 2, ("x", "y")), "rasters"
    own = None if extent == "window" else rasters_extent(data, window, reading)
    if extent == "rasters" and not own:
        raise InputError("the covariates hold no raster, so they have no extent of their own")
    with gathered() as said:
        matched = matched_layers(data, known, own or window, reading)
    if own and (lacking := [it for it in known if it not in [one.name for *_, one in matched]]):
        if extent == "rasters":
            raise InputError(f"a map of other places needs all covariates; give {named(lacking)}")
        return other_stack(data, known, window, "window", reading)
    said.pass_on()
    covariates = []
    for source, layer, seen in matched:
        with about(source, in_remarks=True):
            grid = _as_fitted(own or window, layer, seen, None)[0]
        covariates.append(as_covariate(layer, grid, seen.classes and (*seen.classes, "")))
    return Stack.over(own or window, covariates), bool(own)


def matched_layers(
    data: Any, known: Mapping[str, Fitted], window: Window, reading: Reading
) -> list[tuple[str, Layer, Fitted]]:
    """Each layer under the name of the covariate that it replaces, with what messages call it."""
    classed = [it for it in known if known[it].classes]
    meanings = {k: it.meaning for k, it in known.items()}
    layers = read_layers(data, classed, window, reading, None, meanings)
    if has_names([layer.name for _, layer in layers], [*known]):  # as a file of many bands may
        if spare := [it.name for _, it in layers if not has_names([*known], [it.name])]:
            note(f"Passed over {listed(spare)}, which the fit has no use for.")
        layers = [pair for pair in layers if pair[1].name not in spare]
    names = [layer.name for _, layer in layers]
    is_unnamed = all(name is None for name, _ in named_sources(data, window))
    if is_unnamed and len(names) == len(known) == 1 and names != [*known]:
        note(f"Took {quoted(names[0])} for the fit's one covariate, {quoted(*known)}.")
        names = [*known]
    names = chosen_names(names, [*known], "covariates")
    if kept := [name for name in known if name not in names]:
        note(f"These covariates stay as they were fitted: {listed(kept, most=100)}.")
    pairs = zip(layers, names, strict=True)
    return [(source, replace(layer, name=name), known[name]) for (source, layer), name in pairs]


def _as_fitted(window: Window, layer: Layer, seen: Fitted, axes: Any) -> tuple[Grid, list[str]]:
    """Its grid, with classes as the fit numbers them; and those that are new.

    A class such as "oak (41)" is the fit's of that name; or of that code, if one has no name.
    """
    layer = layer if seen.classes or layer.is_worded else replace(layer, legend=None)
    grid, classes = grid_of(window, layer, seen.classes is not None)
    if grid.axes != (axes or grid.axes) or (classes is None) != (seen.classes is None):
        along = listed(window.names[axis] for axis in axes or grid.axes)
        kind = "classes" if seen.classes else "numbers"
        raise InputError(f"the fit's {quoted(seen.name)} holds {kind} that vary with {along}")
    if not seen.classes:
        return grid, []
    form, both = re.compile(r"^(.+) \((-?[\d.]+)\)$"), (classes, seen.classes)
    own, other = ([(form.findall(it) or [(it, it)])[0] for it in each] for each in both)
    by_code = any(all(name == code for name, code in each) for each in (own, other))
    keys, old = ([label(it[by_code]) for it in each] for each in (own, other))
    if len(set(old)) < len(old) or set(classes) <= set(seen.classes):
        keys, old = list(classes), list(map(label, seen.classes))
    new = [name for name, key in zip(classes, keys, strict=True) if key not in old]
    if len(new) == len(classes):
        raise InputError(f"none of its classes is among the fit's ({listed(seen.classes)})")
    positions = np.append(
        np.nan_to_num(recoded(np.arange(len(keys)), keys, old), nan=len(old)), np.nan
    )
    return grid.mapped(lambda at: positions[np.nan_to_num(at, nan=-1).astype(int)]), new
