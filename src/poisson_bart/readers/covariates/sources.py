"""The layers in each form that `covariates` takes."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import MAX_COVARIATES, Window, check_limit
from ..geo.cells import read_cells, summed
from ..geo.layers import Layer
from ..geo.rasters import is_raster, raster_layers
from ..hints import is_label_name
from ..options import Reading
from ..tables.frames import with_index
from ..tables.sources import is_path, is_table, read_table, source_name
from ..tables.table import Table, has_names
from ..values.coordinates import holds_words, read_coordinates
from ..wording import about, listed, quoted
from .classes import label_codes

_FORMS = "give a raster's file, an xarray array, or a table with a row for each cell"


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
        files = [it for it in sorted(Path(data).iterdir()) if it.name[0] != "." and _is_main(it)]
        if not files:
            raise InputError(f"{data}: the folder holds no raster")
        return [(None, file) for file in files]
    if isinstance(data, Mapping) and not is_raster(data):
        is_columns = window and any(has_names(list(map(str, data)), [it]) for it in window.names)
        if not is_columns or any(is_table(it) or is_raster(it) for it in data.values()):
            return [(str(name), source) for name, source in data.items()]
    if isinstance(data, Set | Iterator):  # as a glob gives them
        data = sorted(data, key=lambda item: source_name(item, ""))
    if isinstance(data, list | tuple):
        return [pair for item in data for pair in named_sources(item, window)]
    return [(None, data)]


def _is_main(file: Path) -> bool:
    """Overviews and masks are rasters too, beside the one that they belong to."""
    return is_raster(file) and file.suffix.lower() not in (".ovr", ".msk")


def read_layers(
    data: Any, classed: Sequence[str], window: Window, reading: Reading
) -> list[tuple[str, Layer]]:
    """Each covariate's layer, with what messages call it."""
    found = []
    for name, source in named_sources(data, window):
        label = source_name(source, f"the covariate {quoted(name)}" if name else "covariates")
        with about(label):
            layers = _named(_layers(source, name, classed, window, reading), name, source)
        several = len(layers) > 1 or label == "covariates"
        found += [(f"{label}, {quoted(it.name)}" if several else label, it) for it in layers]
        check_limit(len(found), MAX_COVARIATES, "covariates", "choose fewer")
    for name, count in Counter([*window.names, *(layer.name for _, layer in found)]).items():
        if count > 1:
            raise InputError(
                f"{count} covariates or coordinates are named {quoted(name)}; "
                "give each its own name, as NAME=FILE or in a mapping"
            )
    return found


def _named(layers: list[Layer], name: str | None, source: Any) -> list[Layer]:
    if not layers:
        raise InputError("it has no values, only places")
    if name is None and is_path(source) and [it.name.lower() for it in layers] == ["value"]:
        name = Path(source).stem
    if name is None:
        if not all(layer.name for layer in layers):
            raise InputError("an array needs a name; give the covariates as a mapping from names")
        return layers
    chosen = [layer for layer in layers if layer.name == name] or layers
    if len(chosen) == 1:
        return [replace(chosen[0], name=name)]
    return [replace(layer, name=f"{name}_{layer.name}") for layer in layers]


def _is_idle(column: Table) -> bool:
    cells, labels = column.columns[0], len(label_codes(column.columns[0])[1])
    is_label = holds_words(cells) or is_label_name(column.names[0])
    return labels < min(2, len(cells)) or (is_label and labels == len(cells) > 12)


def _layers(
    source: Any, name: str | None, classed: Sequence[str], window: Window, reading: Reading
) -> list[Layer]:
    if is_raster(source):
        return raster_layers(source, window, reading)
    source = with_index(source, window.names)
    if is_path(source) and not Path(source).suffix and not os.path.exists(source):  # noqa: PTH110
        raise InputError(
            f"there is no such file. A covariate is known all over the window: {_FORMS}"
        )
    if not is_table(source):
        raise InputError(f"a {type(source).__name__} does not say where its values lie; {_FORMS}")
    table = read_table(source, window.names, reading, keep_all=True)
    cells = read_cells(table, window, reading)
    columns = cells.others(table)
    columns = [name] if name and has_names(columns, [name]) else columns
    if idle := [it for it in columns if len(columns) > 1 and _is_idle(table.pick([it]))]:
        note = f"Left out the columns {listed(idle, 25)}, which are constant or name the rows."
        columns = [it for it in columns if it not in idle]
        cells = cells._replace(notes=(*cells.notes, note))
    check_limit(len(columns), MAX_COVARIATES, "covariates", "choose fewer")
    overlaps = summed(cells, np.ones(len(table.rows)))[1] > 1
    again = f"the same cell of {listed(window.names[axis] for axis in cells.headings)} comes again"
    table.refuse(overlaps[tuple(cells.first)], again)
    # With no overlaps, the sum of the rows' numbers in a cell is the row that covers it.
    rows = np.nan_to_num(summed(cells, np.arange(1.0, len(table.rows) + 1))[0]).astype(int)
    layers = []
    for heading in columns:
        column, labels = table.pick([heading]), None
        is_classed = has_names(classed, [name if name and len(columns) == 1 else heading])
        if is_classed or holds_words(column.columns[0]):
            values, labels = label_codes(column.columns[0])
        else:
            values = read_coordinates(column, reading, [None]).points[:, 0]
        layers.append(cells.layer(heading, np.append(np.nan, values)[rows], labels))
    return layers
