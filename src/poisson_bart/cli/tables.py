"""Tables as the format that a file's name says."""

import bz2
import gzip
import json
import lzma
import os
import re
import sys
from collections.abc import Iterable
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.api.layers import write_layer
from poisson_bart.base import InputError, OutputError, atomic_path, geo_library, pd, shapely
from poisson_bart.domain import Window, check_limit, only_polygons

_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON"}
_STREAMS: dict[str, Any] = {".gz": gzip, ".bz2": bz2, ".xz": lzma}
_WHOLE = (".parquet", ".xlsx", ".json", *_DRIVERS)
# Any other name gets CSV.
_NOT_WRITTEN = (
    r"tiff?|asc|grd|img|nc4?|h(df)?5|zarr|shp|fgb|km[lz]|gml|gpx|gdb|dbf|sqlite|db|xls[bm]?|ods"
    r"|feather|arrow|np[yz]|pkl|rds|rdata|mat|sav|dta|png|jpe?g|svg|pdf|html?|xml|zip|zst|7z|tar"
    r"|geoparquet|(geo)?jsonl|ndjson|topojson"
)
_MOST_SHEET_ROWS = 2**20 - 1


def names_format(path: Path) -> bool:
    """Whether the name ends as that of a file in some well-known format."""
    suffix = path.suffix.lower()
    return suffix in (*_WHOLE, ".csv", ".tsv") or bool(re.fullmatch(_NOT_WRITTEN, suffix[1:]))


def check_format(path: Path | None, window: Window | None) -> None:
    """Refuse, before the work, a name whose format cannot be written for rows in this window."""
    if path is None:
        return
    is_packed = path.suffix.lower() in _STREAMS
    suffix = Path(path.stem if is_packed else path).suffix.lower()
    if re.fullmatch(_NOT_WRITTEN, suffix[1:]) or (is_packed and suffix in _WHOLE):
        raise InputError(
            f"{path}: this command cannot write {suffix}{path.suffix * is_packed} files; "
            f"choose .csv, .tsv, {', '.join(_WHOLE)}"
            + ". For a map, give predict no points"
            * ("tif" in suffix)
        )
    if suffix in _DRIVERS:
        if window is None or window.plane is None:
            raise InputError(f"{path}: these rows have no places on a map; choose .csv")
        geo_library("pyogrio")
    if suffix == ".parquet" and not find_spec("pyarrow"):
        raise InputError(f"{path}: Parquet needs pyarrow: pip install 'poisson-bart[parquet]'")


def write_table(
    frames: Iterable[Any], path: Path | None, window: Window | None = None, shapes: Any = None
) -> None:
    """For a GIS, the rows are the `shapes` on the window's plane, or else points by their axes."""
    if path is None or (suffix := path.suffix.lower()) not in _WHOLE:
        return write_csv(frames, path)
    table = pd.concat(frames, ignore_index=True).infer_objects()
    if suffix in _DRIVERS:
        assert window is not None and window.plane is not None
        if shapes is None:
            places = table.iloc[:, list(window.plane)].to_numpy(np.float64)
            shapes = np.where(np.isfinite(places).all(axis=1), shapely.points(places), None)
        else:
            order = np.argsort(window.plane)
            shapes = shapely.transform(only_polygons(np.array(shapes)), lambda at: at[:, order])
        return write_layer(table, shapes, window.crs, path, path.stem, _DRIVERS[suffix])
    with atomic_path(path) as temporary:
        if suffix == ".parquet":
            mixed = table.columns[[kind.kind == "O" for kind in table.dtypes]]
            table.astype(dict.fromkeys(mixed, "string")).to_parquet(temporary, index=False)
        elif suffix == ".json":
            rows = _as_written(table, str).astype(object).where(table.notna(), None)
            temporary.write_text(json.dumps(rows.to_dict("records"), default=str), "utf-8")
        else:
            check_limit(len(table), _MOST_SHEET_ROWS, "rows of a sheet", "choose .csv")
            _as_written(table, _as_cell).to_excel(temporary, index=False, engine="openpyxl")


def write_csv(frames: Iterable[Any], path: Path | None) -> None:
    """Write data frames with the same columns one under another, to a file or standard output."""
    if path is None:
        try:
            _write_frames(frames, getattr(sys.stdout, "buffer", sys.stdout), ",")
        except OSError as error:
            # Or Python would fail again, on flushing what is left at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(error, BrokenPipeError):
                raise
            raise OutputError(f"cannot write to standard output: {error.strerror}") from None
        return
    packer = _STREAMS.get(path.suffix.lower())
    separator = (
        "\t" if Path(path.stem if packer else path).suffix.lower() in (".tsv", ".tab") else ","
    )
    with (
        atomic_path(path) as temporary,
        temporary.open("wb") as raw,
        packer.open(raw, "wb") if packer else nullcontext(raw) as file,
    ):
        _write_frames(frames, file, separator)


def _write_frames(frames: Iterable[Any], file: Any, separator: str) -> None:
    form = {"sep": separator, "index": False, "lineterminator": "\n", "encoding": "utf-8"}
    for position, frame in enumerate(frames):
        _as_written(frame, _as_text).to_csv(file, header=position == 0, mode="wb", **form)
    file.flush()


def _as_written(frame: Any, as_text: Any) -> Any:
    """With its times in ISO 8601, and its text and its columns' names passed through `as_text`."""

    def safe(cell: Any) -> Any:
        return as_text(cell) if isinstance(cell, str) else cell

    frame = frame.copy(deep=False)
    for name, kind in frame.dtypes.items():
        if kind.kind in "MO":
            column = frame[name]
            frame[name] = _iso_times(column) if kind.kind == "M" else column.map(safe, "ignore")
    return frame.rename(columns=safe)


def _iso_times(column: Any) -> list[str]:
    """One format for a whole column, since other programs take it from the first row."""
    digits = "microseconds" if column.dropna().dt.microsecond.any() else "seconds"
    codes, stamps = column.factorize()
    texts = [*(stamp.isoformat(timespec=digits) for stamp in stamps), ""]
    return [texts[code] for code in codes]


def _as_text(text: str) -> str:
    """Keep a spreadsheet from running a user's text as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _as_cell(text: str) -> str:
    """A workbook cannot hold control characters either."""
    return _as_text(re.sub(r"[\0-\x08\x0b\x0c\x0e-\x1f]", " ", text))
