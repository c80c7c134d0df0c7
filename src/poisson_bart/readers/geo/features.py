"""Shapes with their attributes, from a GIS's files and from Python's geographic objects."""

import json
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import InputError, geo_library, shapely
from poisson_bart.domain import MAX_FILE_BYTES, WGS84, check_limit, check_rows
from ..options import Reading
from ..tables.archives import ZIP, checked_zip
from ..tables.decoding import read_bytes
from ..tables.parquet import PARQUET
from ..tables.sources import is_path, read_table
from ..wording import listed, option, quoted
from .geojson import from_geojson, parse_geojson, starts_like_geojson
from .projections import read_crs

# GDAL goes by a file's content, and some of its formats point to the network. So it is given only
# copies under plain names, of files that start as these formats do.
_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\0", ".fgb": b"fgb\x03fgb"}
_COMPANIONS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",), ".fgb": ()}
_JSON = (".geojson", ".json")


class Features(NamedTuple):
    """Shapely shapes, None where a feature has none, with a column for each attribute."""

    shapes: Any
    attributes: Mapping[str, Any]
    crs: str | None
    rows: Sequence[Any]
    row_noun: str = "feature"


def holds_features(data: Any) -> bool:
    """Whether the data are shapes, and not a plain table or array."""
    if not is_path(data):
        is_geojson = isinstance(data, Mapping) and isinstance(data.get("type"), str)
        return is_geojson or hasattr(type(data), "__geo_interface__")
    start = first_bytes(Path(data))
    if start.startswith(ZIP):
        return bool(_members(Path(data)))
    if start.startswith(PARQUET):
        return bool(_geoparquet(Path(data)))
    return bool(
        start.startswith(tuple(_SIGNATURES.values()))
        or (start.strip() and Path(data).suffix.lower() in (*_JSON, *_SIGNATURES))
        or starts_like_geojson(data, start)
    )


def read_features(data: Any, kind: str, layers: Sequence[str]) -> Features:
    """The features of the one layer with shapes of this `kind`, "Point" or "Polygon"."""
    if hasattr(data, "total_bounds") and hasattr(data, "iloc"):
        return _from_geopandas(data)
    if not is_path(data):
        return _from_document(getattr(data, "__geo_interface__", data))
    path = Path(data)
    if first_bytes(path).startswith(PARQUET) and (stated := _geoparquet(path)):
        return _from_geoparquet(path, *stated)
    with tempfile.TemporaryDirectory() as folder:
        if first_bytes(path).startswith(ZIP):
            return _from_files(_unpack(path, Path(folder)), kind, layers)
        if (suffix := _format(path)) is None:
            return _from_document(parse_geojson(path))
        return _from_files([(path.stem, _copy(path, suffix, Path(folder)))], kind, layers)


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its format; nothing if it cannot be read."""
    try:
        if not path.is_file():  # What is read from a pipe is gone.
            return b""
        with path.open("rb") as file:
            return file.read(400)
    except (OSError, ValueError):
        return b""


def _format(path: Path) -> str | None:
    start = first_bytes(path)
    suffix = next((key for key, sign in _SIGNATURES.items() if start.startswith(sign)), None)
    if suffix is None and path.suffix.lower() in _SIGNATURES:
        raise InputError(f"it is damaged, or no {path.suffix.lower()} file")
    return suffix


def _copy(path: Path, suffix: str, folder: Path) -> Path:
    try:
        near = {other.name.lower(): other for other in path.parent.iterdir()}
        files = {end: near.get(path.stem.lower() + end) for end in _COMPANIONS[suffix]}
        found = {end: file for end, file in {**files, suffix: path}.items() if file}
        size = sum(file.stat().st_size for file in found.values())
        check_limit(size, MAX_FILE_BYTES, "bytes", "save only the features that you need")
        for end, file in found.items():
            shutil.copyfile(file, folder / f"layer{end}")
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None
    return folder / f"layer{suffix}"


def _members(path: Path) -> list[PurePosixPath]:
    """The GIS files in a zip archive."""
    try:
        with checked_zip(read_bytes(path)) as archive:
            names = [PurePosixPath(name) for name in archive.namelist()]
    except (zipfile.BadZipFile, OSError, UnicodeError, NotImplementedError):
        return []
    suffixes = (*_SIGNATURES, ".geojson")
    return [name for name in names if name.suffix.lower() in suffixes and name.name[0] != "."]


def _unpack(path: Path, folder: Path) -> list[tuple[str, Path]]:
    members = _members(path)
    with zipfile.ZipFile(path) as archive:
        entries = {str(PurePosixPath(it.filename)).lower(): it for it in archive.infolist()}
        wanted = {
            folder / f"{number}{end}": entry
            for number, member in enumerate(members)
            for end in (member.suffix.lower(), *_COMPANIONS.get(member.suffix.lower(), ()))
            if (entry := entries.get(str(member.with_suffix(end)).lower()))
        }
        try:
            for target, entry in wanted.items():
                with archive.open(entry) as packed, target.open("wb") as file:
                    shutil.copyfileobj(packed, file)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError):
            raise InputError("the archive is damaged or encrypted; unpack it first") from None
    return [(it.stem, folder / f"{number}{it.suffix.lower()}") for number, it in enumerate(members)]


def _from_files(files: list[tuple[str, Path]], kind: str, wanted: Sequence[str]) -> Features:
    pyogrio = geo_library("pyogrio")
    try:
        layers = [layer for name, path in files for layer in _layers(name, path)]
        suited = [it for it in layers if it[1] is not None and kind in it[1]]
        suited = suited or [it for it in layers if it[1] == "Unknown"] or layers
        chosen = [it for it in layers if it[0] in wanted and it in suited] or suited
        if len(chosen) != 1:
            names = listed((quoted(layer[0]) for layer in suited), most=25)
            raise InputError(
                f"it has the layers {names}; choose one with {option('layer')}"
                if suited
                else "it has no layer of shapes"
            )
        _, _, path, layer = chosen[0]
        return _from_document(parse_geojson(path)) if layer is None else _from_layer(path, layer)
    # pyogrio fails with a NameError on a projection that is not UTF-8.
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError, NameError):
        raise InputError("it is cut short or damaged; save it again from your GIS") from None


def _layers(name: str, path: Path) -> list[tuple[str, str | None, Path, str | None]]:
    """Each layer's name for the user, its kind of shape, its file, and its name in that."""
    suffix = _format(path)
    if suffix is None:
        return [(name, "Unknown", path, None)]
    if suffix != path.suffix:
        raise InputError(f"{quoted(name)} is damaged, or no {path.suffix} file")
    if suffix == ".shp" and not path.with_suffix(".shx").exists():
        raise InputError(f"a shapefile needs its other files, and {name}.shx is not beside it")
    # Its header gives its length in words. GDAL would pass the lost shapes on as blank.
    if suffix == ".shp" and 2 * int.from_bytes(first_bytes(path)[24:28]) > path.stat().st_size:
        raise InputError("it is cut short; save it again from your GIS")
    with warnings.catch_warnings(action="ignore"):
        found = geo_library("pyogrio").list_layers(path)
    return [(layer if suffix == ".gpkg" else name, kind, path, layer) for layer, kind in found]


def _from_layer(path: Path, layer: str) -> Features:
    pyogrio = geo_library("pyogrio")
    with warnings.catch_warnings(action="ignore"):  # GDAL remarks on what it has put right.
        check_rows(pyogrio.read_info(path, layer=layer, force_feature_count=True)["features"])
        # As text, times keep their offsets.
        meta, numbers, shapes, columns = geo_library("pyogrio.raw").read(
            path, layer=layer, force_2d=True, return_fids=True, datetime_as_string=True
        )
    if shapes is None:
        raise InputError("it has no layer of shapes")
    attributes = dict(zip(meta["fields"], columns, strict=True))
    shapes = shapely.from_wkb(shapes, on_invalid="ignore")
    return Features(shapes, attributes, read_crs(meta["crs"]), numbers)


def _from_document(document: Any) -> Features:
    shapes, attributes, crs = from_geojson(document)
    return Features(shapes, attributes, crs, range(1, len(shapes) + 1))


def _from_geopandas(data: Any) -> Features:
    check_rows(len(data))
    try:
        geometry = data.geometry
    except AttributeError:
        raise InputError("it has no active geometry; choose one with set_geometry") from None
    names = [name for name in getattr(data, "columns", ()) if name != geometry.name]
    attributes = {str(name): data[name] for name in names}
    return Features(np.asarray(geometry), attributes, read_crs(geometry.crs), data.index, "row")


def _geoparquet(path: Path) -> tuple[str, Any] | None:
    """The column of shapes and its projection, which is degrees unless the file says otherwise."""
    try:
        from pyarrow.parquet import read_metadata

        with path.open("rb") as file:
            facts = json.loads(read_metadata(file).metadata[b"geo"])
        name = facts["primary_column"]
        return name, facts["columns"][name].get("crs", WGS84)
    except (ImportError, OSError, ValueError, KeyError, TypeError, AttributeError):
        return None  # It is read as a plain table, which names any fault.


def _from_geoparquet(path: Path, name: str, crs: Any) -> Features:
    table = read_table(path, (), Reading())
    attributes = dict(zip(table.names, table.columns, strict=True))
    cells = [it if isinstance(it, bytes) else None for it in attributes.pop(name, ())]
    if not any(cells):
        raise InputError(f"its column {quoted(name)} holds no shapes as WKB; save it with those")
    crs = read_crs(json.dumps(crs) if isinstance(crs, dict) else crs)
    shapes = shapely.from_wkb(cells, on_invalid="ignore")
    return Features(shapes, attributes, crs, table.rows, "row")
