"""Tables and features from data frames, mappings, arrays and Parquet files."""

import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import InputError, shapely
from poisson_bart.domain import MAX_DIMENSIONS, MAX_FILE_BYTES, WGS84, check_limit, check_rows
from poisson_bart.domain.names import default_names
from ..common import Table, has_names, quoted, read_crs, refusing, wanted_columns
from .catalogue import DAMAGED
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
    with refusing(AttributeError, "it has no active geometry; choose one with set_geometry"):
        geometry = data.geometry
    columns = {name: data[name] for name in getattr(data, "columns", ()) if name != geometry.name}
    index = data.index
    table = attribute_table(columns, index.tolist() if index.nlevels > 1 else index, "row")
    keys = {str(it or "id"): index.get_level_values(k) for k, it in enumerate(index.names)}
    is_plain = index.dtype.kind == "i" and not index.name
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
        raise InputError(f"the shape is {array.shape}, but it must be (n, {dimension or 'd'})")
    check_rows(len(array))
    return Table(names or default_names(len(columns)), columns, range(len(array)))


def _keep_type(data: Any) -> Any:
    if hasattr(data, "array") and hasattr(data, "name"):
        return data
    if np.ma.isMaskedArray(data):
        return np.ma.filled(data.astype(np.float64), np.nan)
    with refusing(ValueError, "every row must have the same number of coordinates"):
        array = np.atleast_1d(np.asarray(data))
    # numpy would turn the numbers and dates beside a string into its own kind of text.
    return np.atleast_1d(np.asarray(data, dtype=object)) if array.dtype.kind == "U" else array


def read_parquet(content: bytes, names: Sequence[str] | None, index: str = "") -> Table:
    """The columns with these names, or all. Its rows are counted from 1."""
    with refusing(ImportError, "Parquet needs pyarrow: pip install 'poisson-bart[parquet]'"):
        import pyarrow
        import pyarrow.parquet
    with refusing((pyarrow.ArrowException, OSError, UnicodeError), DAMAGED):
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
        facts, advice = file.metadata, "keep only the rows and columns that you need"
        header = [it for it in file.schema_arrow.names if it == index or "__index_level_" not in it]
        asked, others = wanted_columns(header, names)
        check_rows(facts.num_rows)
        size = sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
        # A column of one value takes no room in the file, but eight bytes a row once it is read.
        size = max(size, 8 * facts.num_rows * len(asked))
        check_limit(size, MAX_FILE_BYTES, "unpacked bytes", advice)
        columns = [header[position] for position in (*asked, *others)]
        plain = [name for name in columns if name in file.schema.names]
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content), read_dictionary=plain)
        frame = file.read(columns).to_pandas(ignore_metadata=True, date_as_object=False)
    return replace(frame_table(frame), rows=range(1, len(frame) + 1))


def geometry_column(content: bytes) -> tuple[str, Any] | None:
    """GeoParquet's column of shapes, and its projection: degrees, unless it says otherwise."""
    try:
        from pyarrow.parquet import read_metadata

        facts = json.loads(read_metadata(io.BytesIO(content)).metadata[b"geo"])
        return (name := facts["primary_column"]), facts["columns"][name].get("crs", WGS84)
    except (ImportError, OSError, ValueError, KeyError, TypeError, AttributeError):
        return None  # It is read as a plain table, which names any fault.


def from_geoparquet(content: bytes) -> Features:
    name, crs = geometry_column(content) or ("", None)
    table = read_parquet(content, None, index := "__index_level_0__")
    cells = [it if isinstance(it, bytes) else None for it in dict(table.items()).get(name, ())]
    if not any(cells):
        raise InputError(f"its column {quoted(name)} holds no shapes as WKB; save it with those")
    keys = {"id": table.column(index)} if index in table.names else {}
    crs = read_crs(json.dumps(crs) if isinstance(crs, dict) else crs)
    shapes = shapely.from_wkb(cells, on_invalid="ignore")
    return Features(shapes, table.without([name, index]), crs, keys)
