"""The layers in each form that `covariates` takes."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, Ints
from poisson_bart.domain import MAX_COVARIATES, Window, check_limit
from ..common import Reading, Table, has_names, is_label_name, suggests
from ..common.messages import about, doubt, gathered, listed, note, option, quoted
from ..formats import (
    RASTER,
    SHAPES,
    Source,
    is_labelled,
    is_path,
    is_raster_file,
    is_table,
    refuse_unread,
)
from ..formats.frames import with_index
from ..placing.cells import Cells, read_cells, summed
from ..placing.layers import Layer, with_ground
from ..placing.rasters import raster_layers
from ..values import holds_words, label_codes, read_numbers
from .attributes import Asked
from .shapes import as_points, scattered_plane, shape_layers

_FORMS = "give a raster, a GIS file of shapes, an xarray array, or a table with a row for each cell"
_NAME = "give each its own name, as NAME=FILE or in a mapping"
_COLUMNS = f"if a covariate was taken for a coordinate, set {option('columns')}"
_POINTS = "If you want the distance to these points, keep only their coordinates and names"
_UNLISTED = "(not listed)"
# A column of classes that fills less of its dates' span than this is a list, such as of holidays.
_NEARLY_ALL = 0.85


def named_sources(data: Any, window: Window | None = None) -> list[tuple[str | None, Any]]:
    """Each file, array or table, with the name that the user gave it, if any."""
    if data is None:
        return []
    if isinstance(data, str) and not os.path.exists(data):  # noqa: PTH110 (never raises)
        if "," in data:
            return named_sources([item.strip() for item in data.split(",")])
        name, equals, file = data.partition("=")
        return [(name.strip(), file.strip()) if equals else (None, data)]
    if is_path(data) and Path(data).is_dir():
        if not (files := list(filter(is_raster_file, sorted(Path(data).iterdir())))):
            with about(data):
                refuse_unread(b"", "hdr.adf" if Path(data, "hdr.adf").exists() else Path(data).name)
                raise InputError("the folder holds no raster")
        return [(None, file) for file in files]
    if isinstance(data, Mapping) and not (is_labelled(data) or "features" in data):
        is_columns = window and any(has_names(list(map(str, data)), [it]) for it in window.names)
        if not is_columns or any(is_table(it) or is_labelled(it) for it in data.values()):
            return [(str(name), source) for name, source in data.items()]
    if isinstance(data, Set | Iterator):  # as a glob gives them
        data = sorted(data, key=lambda item: os.fspath(item) if is_path(item) else "")
    if isinstance(data, list | tuple):
        return [pair for item in data for pair in named_sources(item, window)]
    return [(None, data)]


def read_layers(
    data: Any,
    classed: list[str],
    window: Window,
    reading: Reading,
    events: Floats | None = None,
    fitted: Mapping[str, str] | None = None,
) -> list[Any]:
    """Each covariate's layer, with what messages call it.

    Shapes get fine pixels near `events`, and keep the meanings of those that were `fitted`.
    """
    found, events = [], np.empty((0, window.dimension)) if events is None else events
    for name, item in named_sources(data, window):
        otherwise = f"the covariate {quoted(name)}" if name else "covariates"
        source = Source(with_index(item, window.names), otherwise, reading)
        with about(label := source.name, in_remarks=True):
            layers = _named(
                _layers(source, Asked(name, "", classed, fitted or {}), window, events),
                name,
                source.path,
            )
        several = len(layers) > 1 or label == "covariates"
        found += [(f"{label}, {quoted(it.name)}" if several else label, it) for it in layers]
        check_limit(len(found), MAX_COVARIATES, "covariates", "choose fewer")
    for name, count in Counter([*window.names, *(layer.name for _, layer in found)]).items():
        if count > 1:
            raise InputError(f"{count} covariates or coordinates are named {quoted(name)}; {_NAME}")
    return found


def placed_layers(
    data: Any, classed: list[str], window: Window, reading: Reading, events: Floats | None = None
) -> tuple[list[Any], Window]:
    """As `read_layers`, with the window, which may take its projection from one of them."""
    with gathered() as said:
        layers = read_layers(data, classed, window, reading, events)
        placed = with_ground(window, [layer for _, layer in layers])
    if any(layer.geometry and layer.crs != placed.crs for _, layer in layers):
        with_ground(window, [layer for _, layer in layers])  # for its note
        return read_layers(data, classed, placed, reading, events), placed
    said.pass_on()
    return layers, placed


def _named(layers: list[Layer], name: str | None, path: Path | None) -> list[Layer]:
    if not layers:
        raise InputError(f"it has no values, only places; {_COLUMNS}")
    if name is None and path and [it.name.lower() for it in layers] == ["value"]:
        name = path.stem
    if name is None:
        if not all(layer.name for layer in layers):
            raise InputError(f"an array, or a shape with no varied attribute, has no name; {_NAME}")
        return layers
    chosen = [layer for layer in layers if layer.name == name] or layers
    if len(chosen) == 1:
        return [replace(chosen[0], name=name)]
    return [replace(layer, name=f"{name}_{layer.name}") for layer in layers]


def _layers(source: Source, asked: Asked, window: Window, events: Floats) -> list[Layer]:
    name, _, classed, _ = asked
    if source.holds == RASTER:
        layers, taken = raster_layers(source, window, name), source.reading.roles.values()
        free = [it for it in layers if not any(column.has([it.name]) for column in taken)]
        return free if len(layers) > 1 else layers
    if source.path and not source.path.suffix and not os.path.exists(source.path):  # noqa: PTH110
        raise InputError(f"there is no such file; {_FORMS}. NAME=FILE takes a column")
    if source.holds == SHAPES:
        features = source.shapes(None)
    elif not is_table(source.data):
        raise InputError(f"a {type(source.data).__name__} does not say where it lies; {_FORMS}")
    elif not (points := as_points(table := source.table(window.names, keep_all=True), window)):
        return _table_layers(source, table, name, classed, window)
    else:
        features = points
    attributes = _without_roles(features.table, name) if features.table.names else features.table
    if name and has_names(classed, [name]) and len(attributes.names) == 1:
        classed = list(attributes.names)
    stem = features.layer or (source.path.stem if source.path else "")
    return shape_layers(
        features, attributes, asked._replace(stem=stem, classed=classed), window, events
    )


def _table_layers(
    source: Source, table: Table, name: Any, classed: list[str], window: Window
) -> list[Layer]:
    try:
        with gathered() as said:
            cells = read_cells(table, window)
    except InputError as error:
        if not scattered_plane(table, window):
            raise
        raise type(error)(f"{error}. {_POINTS}") from None
    is_dated = len(cells.headings) == 1 and bool(window.times[min(cells.headings)])
    is_sparse = is_dated and _filled(cells, np.ones(len(table.rows))) < _NEARLY_ALL
    others = _without_roles(cells.others(table), name)
    columns = _varied(others, is_dated, is_sparse)
    check_limit(len(columns), MAX_COVARIATES, "covariates", "choose fewer")
    read: dict[str, tuple[Floats, Any]] = {}
    for heading in columns:
        is_classed = has_names(classed, [name if name and len(columns) == 1 else heading])
        if not (is_classed or holds_words(table.column(heading))):
            read[heading] = (values := read_numbers(table, heading)), None
            is_flag = np.isnan(values).any() and set(np.nan_to_num(values, nan=1)) == {1}
            if not (is_dated and is_flag):
                continue
        read[heading] = label_codes(table.column(heading))
    is_list = is_dated and (not read or (is_sparse and all(it[1] for it in read.values())))
    if is_list and not suggests(min(cells.headings.values())[0], "week", "month", "year"):
        with gathered() as said:  # Matches on Saturdays do not stand for their weeks.
            cells = read_cells(table, window, unit="day")
    said.pass_on()
    stem = source.path.stem if source.path else "listed"
    if is_list and not read:
        heading = others.names[0] if len(others.names) == 1 else stem
        count = summed(cells, np.ones(len(table.rows)))[1]
        return [_listed(cells.layer(heading, np.where(count, 0, np.nan)), ("listed",), window)]
    rows, layers = _row_of_cell(table, cells, [it[0] for it in read.values()]), []
    for heading, (values, labels) in read.items():
        layer = cells.layer(heading, np.append(np.nan, values)[rows])
        if labels and is_dated and (len(labels) == 1 or _filled(cells, values) < _NEARLY_ALL):
            layer = _listed(layer, labels, window)
            is_few = len(labels) > 1 and len(values) < 30 and len(min(cells.headings.values())) == 1
            if is_few and not suggests(f"{stem} {heading} {labels}", "holiday"):
                doubt("Each row is of one step alone; if it holds until the next, give its end.")
        elif labels:
            layer = replace(layer, legend=dict(enumerate(labels)), is_worded=True)
        layers.append(layer)
    return layers


def _filled(cells: Cells, values: Floats) -> float:
    """The share of the table's span that rows with a value cover."""
    is_filled = summed(cells, 1.0 * ~np.isnan(values))[0] > 0
    return float(np.average(is_filled, weights=np.diff(cells.edges[0])))


def _without_roles(table: Table, name: str | None) -> Table:
    """The column that the user names, or else all that are not the counts or the like."""
    table = table.pick([name]) if name and table.has([name]) else table
    for heading in (names := table.names):
        if role := table.role_of(heading, by_name=len(names) > 1):
            if len(table.names) == 1:
                raise InputError(f"{quoted(heading)} is the {role}, so is no covariate; {_COLUMNS}")
            note(f"Left out the column {quoted(heading)}, which is the {role}.")
            table = table.without([heading])
    return table


def _varied(table: Table, is_dated: bool, is_sparse: bool) -> list[str]:
    idle, has_others = [], is_sparse or len(table.names) > 1
    for name, cells in table.items():
        is_text = holds_words(cells) or is_label_name(name)
        if not is_text and len(label_codes(cells[:50])[1]) > 1:
            continue
        codes, labels = label_codes(cells)
        kinds = len(labels) + (is_dated and np.isnan(codes).any())  # There a blank is a class too.
        is_constant = kinds < min(2, len(cells) + is_dated) or labels == ("0",)
        least = 1 if is_sparse and is_label_name(name) else 12
        is_label = is_text and len(labels) == len(cells) > least
        if (is_constant and is_dated) or ((is_constant or is_label) and has_others):
            idle.append(name)
    if idle and len(table.names) > 1:
        note(f"Left out the columns {listed(idle, 25)}, which are constant or name the rows.")
    return [name for name in table.names if name not in idle]


def _row_of_cell(table: Table, cells: Cells, columns: list[Floats]) -> Ints:
    """Counted from 1, and 0 if none covers it. Rows may repeat, as for each type, if they agree."""
    numbers = np.arange(1.0, len(table.rows) + 1)
    if summed(cells, numbers)[1].max() > 1:
        whole = np.nan_to_num(np.vstack([cells.first, cells.stop, *columns]), nan=np.inf)
        numbers *= np.isin(numbers - 1, np.unique(whole, axis=1, return_index=True)[1])
        again = summed(cells, np.sign(numbers))[0] > 1
        table.refuse(again[tuple(cells.first)], "the same cell comes again")
    return np.nan_to_num(summed(cells, numbers)[0]).astype(int)


def _listed(layer: Layer, labels: Sequence[str], window: Window) -> Layer:
    """With a class of its own for all other dates."""
    (edges,), (low, high) = layer.edges, window.bounds[layer.axes[0]]
    values = np.nan_to_num(np.r_[np.nan, layer.fetch((slice(None),)), np.nan], nan=len(labels))
    note(f"Dates with no {quoted(layer.name)} are a class of their own, {_UNLISTED}.")
    beyond, usual = max(edges[0] - low, high - edges[-1]), 3 * np.diff(edges).max()
    if len(edges) > 10 and beyond > max(usual, (high - low) / 4):
        doubt(f"It lists only {window.range_text(layer.axes[0], edges[[0, -1]])}; is it complete?")
    edges = np.r_[min(low, edges[0]) - 1, edges, max(high, edges[-1]) + 1]
    legend: dict[float, str] = dict(enumerate([*labels, _UNLISTED]))
    return replace(layer, edges=(edges,), fetch=values.__getitem__, legend=legend, is_worded=True)
