"""Tables and features from data frames, mappings and arrays. Plain numbers need no pandas."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import MAX_DIMENSIONS, check_limit, check_rows, default_names
from ..common import Table, has_names, read_crs
from .contents import Features, attribute_table


def is_frame(data: Any) -> bool:
    """Whether the data name their own columns."""
    return isinstance(data, Mapping) or hasattr(data, "columns") or bool(_fields(data))


def _fields(data: Any) -> Sequence[str]:
    return (data.dtype.names or ()) if isinstance(data, np.ndarray) else ()


def with_index(data: Any, names: Sequence[str]) -> Any:
    """A pandas object whose index holds times, or has one of these names, with that as columns."""
    if not hasattr(data, "iloc") or hasattr(data, "total_bounds"):
        return data
    index = data.index
    is_timed = index.dtype.kind == "M" or index.inferred_type in ("period", "date")
    if is_timed or any(has_names(list(map(str, index.names)), [name]) for name in names):
        return data.reset_index(drop=index.name in getattr(data, "columns", ()))
    return data


def frame_table(data: Any) -> Table:
    """A data frame, or a mapping of names to columns."""
    if hasattr(data, "iloc"):
        labels, rows = list(data.columns), data.index
        columns = [data.iloc[:, position] for position in range(len(labels))]
    else:
        labels = list(data if isinstance(data, Mapping) else _fields(data) or data.columns)
        columns = [_keep_type(data[label]) for label in labels]
        if len({len(column) for column in columns}) != 1:
            raise InputError("it needs columns, all of the same length")
        rows = range(len(columns[0]))
    check_rows(len(rows))
    return Table([str(label) for label in labels], columns, rows)


def from_geopandas(data: Any) -> Features:
    check_rows(len(data))
    try:
        geometry = data.geometry
    except AttributeError:
        raise InputError("it has no active geometry; choose one with set_geometry") from None
    columns = {name: data[name] for name in getattr(data, "columns", ()) if name != geometry.name}
    keys = {
        str(it or "id"): data.index.get_level_values(k) for k, it in enumerate(data.index.names)
    }
    is_plain = data.index.dtype.kind == "i" and not data.index.name
    table = attribute_table(columns, data.index, "row")
    return Features(np.asarray(geometry), table, read_crs(geometry.crs), {} if is_plain else keys)


def array_table(data: Any, names: Sequence[str], dimension: int | None = None) -> Table:
    """An (n, d) array, or (n,) in one dimension, with these names or the default ones."""
    array = _keep_type(data)
    dimension = len(names) or dimension
    if hasattr(array, "array"):  # a Series or an Index, whose time zone an array would lose
        columns = [array]
        names = names or ([array.name] if isinstance(array.name, str) else [])
    elif array.ndim > 2:
        raise InputError(f"the shape must be (n, d), or (n,) in one dimension, not {array.shape}")
    elif array.shape == (0,):
        columns = [array] * (dimension or 1)
    else:
        array = array.reshape(-1, 1) if array.ndim == 1 else array
        advice = f"give a row for each point, not the shape {array.shape}"
        check_limit(array.shape[1], MAX_DIMENSIONS, "dimensions", advice)
        columns = list(array.T)
    if not columns or dimension not in (None, len(columns)):
        raise InputError(
            f"the shape is {array.shape}, but it must be (n, {dimension or 'd'}), "
            "with a row for each point"
        )
    check_rows(len(array))
    return Table(names or default_names(len(columns)), columns, range(len(array)))


def _keep_type(data: Any) -> Any:
    if hasattr(data, "array") and hasattr(data, "name"):
        return data
    if np.ma.isMaskedArray(data):
        return np.ma.filled(data.astype(np.float64), np.nan)
    try:
        array = np.atleast_1d(np.asarray(data))
    except ValueError:
        raise InputError("every row must have the same number of coordinates") from None
    # numpy would turn the numbers and dates beside a string into its own kind of text.
    return np.atleast_1d(np.asarray(data, dtype=object)) if array.dtype.kind == "U" else array
