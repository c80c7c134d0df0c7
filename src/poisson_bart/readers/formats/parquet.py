"""Tables and features in Parquet files."""

import io
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from poisson_bart.base import InputError, shapely
from poisson_bart.domain import MAX_FILE_BYTES, WGS84, check_limit, check_rows
from ..common import Table, quoted, read_crs, wanted_columns
from .contents import Features
from .frames import frame_table


def read_parquet(content: bytes, names: Sequence[str] | None, index: str = "") -> Table:
    """The columns with these names, or all. Its rows are counted from 1."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow: pip install 'poisson-bart[parquet]'") from None
    try:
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
        file = pyarrow.parquet.ParquetFile(
            pyarrow.BufferReader(content),
            read_dictionary=[n for n in columns if n in file.schema.names],
        )
        frame = file.read(columns).to_pandas(ignore_metadata=True, date_as_object=False)
    except (pyarrow.ArrowException, OSError, UnicodeError):
        raise InputError("this Parquet file is cut short or damaged") from None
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
    return Features(
        shapely.from_wkb(cells, on_invalid="ignore"), table.without([name, index]), crs, keys
    )
