"""The layers in each form that `covariates` takes."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from pathlib import Path
from typing import Any

from poisson_bart.base import InputError
from poisson_bart.domain import MAX_COVARIATES, Window, check_limit
from ..common import Reading, about, has_names, quoted
from ..formats.catalogue import RASTER, first_bytes, is_raster_file, refuse_unread
from ..formats.frames import with_index
from ..formats.sources import Source, is_path, is_raster, is_table
from ..placing.layers import Layer
from ..placing.rasters import raster_layers
from .tables import table_layers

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
        for other in () if files else (Path(data), *Path(data).iterdir()):
            with about(other):
                refuse_unread(first_bytes(other), other.name)
        if not files:
            raise InputError(f"{data}: the folder holds no raster")
        return [(None, file) for file in files]
    if isinstance(data, Mapping) and not is_raster(data):
        is_columns = window and any(has_names(list(map(str, data)), [it]) for it in window.names)
        if not is_columns or any(is_table(it) or is_raster(it) for it in data.values()):
            return [(str(name), source) for name, source in data.items()]
    if isinstance(data, Set | Iterator):  # as a glob gives them
        data = sorted(data, key=lambda item: os.fspath(item) if is_path(item) else "")
    if isinstance(data, list | tuple):
        return [pair for item in data for pair in named_sources(item, window)]
    return [(None, data)]


def _is_main(file: Path) -> bool:
    """Overviews and masks are rasters too, beside the one that they belong to."""
    return is_raster_file(file) and file.suffix.lower() not in (".ovr", ".msk")


def read_layers(
    data: Any, classed: Sequence[str], window: Window, reading: Reading
) -> list[tuple[str, Layer]]:
    """Each covariate's layer, with what messages call it."""
    found = []
    for name, item in named_sources(data, window):
        otherwise = f"the covariate {quoted(name)}" if name else "covariates"
        source = Source(with_index(item, window.names), otherwise, reading)
        with about(label := source.name, in_remarks=True):
            layers = _named(_layers(source, name, classed, window), name, source.path)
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


def _named(layers: list[Layer], name: str | None, path: Path | None) -> list[Layer]:
    if not layers:
        raise InputError("it has no values, only places")
    if name is None and path and [it.name.lower() for it in layers] == ["value"]:
        name = path.stem
    if name is None:
        if not all(layer.name for layer in layers):
            raise InputError("an array needs a name; give the covariates as a mapping from names")
        return layers
    chosen = [layer for layer in layers if layer.name == name] or layers
    if len(chosen) == 1:
        return [replace(chosen[0], name=name)]
    return [replace(layer, name=f"{name}_{layer.name}") for layer in layers]


def _layers(
    source: Source, name: str | None, classed: Sequence[str], window: Window
) -> list[Layer]:
    if source.holds == RASTER:
        return raster_layers(source, window)
    if source.path and not source.path.suffix and not os.path.exists(source.path):  # noqa: PTH110
        raise InputError(
            f"there is no such file. A covariate is known all over the window: {_FORMS}"
        )
    if not is_table(source.data):
        raise InputError(
            f"a {type(source.data).__name__} does not say where its values lie; {_FORMS}"
        )
    return table_layers(source, name, classed, window)
