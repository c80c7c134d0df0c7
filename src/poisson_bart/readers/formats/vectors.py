"""Features from a GIS's files: GeoJSON (RFC 7946) through shapely, and the others through GDAL.

GDAL goes by a file's content, and some of its formats point to the network. So it is given only
copies under plain names, of files that start as the formats that are read do.
"""

import itertools
import json
import shutil
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from poisson_bart.base import InputError, PathLike, geo_library, pd, shapely
from poisson_bart.domain import MAX_FILE_BYTES, WGS84, check_limit, check_rows
from ..common import could_be_degrees, has_names, read_crs
from ..common.messages import about, name_key, named, option, quoted, refusing
from .catalogue import DAMAGED, GEOJSON, GEOPACKAGE, KML, SHAPEFILE, Format, first_bytes, format_of
from .contents import Features, attribute_table
from .unpacking import COMPANIONS, decode, read_bytes, unpack

_KINDS = ("Point", "LineString", "Polygon")
_KML_STYLES = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")


class _Layer(NamedTuple):
    name: str
    dimensions: set[int]  # of its first shapes
    read: Callable[[], Features]


def copy_files(path: Path, kind: Format, folder: Path) -> Path:
    suffix = kind.suffixes[0]
    try:
        near = {other.name.lower(): other for other in path.parent.iterdir()}
        files = {end: near.get(path.stem.lower() + end) for end in COMPANIONS[suffix]}
        found = {end: file for end, file in {**files, suffix: path}.items() if file}
        size = sum(file.stat().st_size for file in found.values())
        check_limit(size, MAX_FILE_BYTES, "bytes", "save only the features that you need")
        for end, file in found.items():
            shutil.copyfile(file, folder / f"layer{end}")
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None
    return folder / f"layer{suffix}"


def read_layer(files: list[tuple[str, Path]], dimension: int | None, wanted: list[str]) -> Features:
    """The layer with shapes of this dimension that is `wanted` first, or else the only one.

    Lines stand in for polygons where there are none.
    """
    layers = [layer for name, path in files for layer in _layers(name, path, wanted)]
    suited = [it for it in layers if dimension in it.dimensions]
    suited = suited or [it for it in layers if dimension == 2 and 1 in it.dimensions]
    each = ([it for it in suited or layers if has_names([name], [it.name])] for name in wanted)
    if not (chosen := next(filter(None, each), suited or layers)):
        raise InputError("it has no layer of points, lines or polygons")
    if len(chosen) > 1:
        names = named(it.name for it in chosen)
        raise InputError(f"it has the layers {names}; choose one with {option('layer')}")
    return chosen[0].read()._replace(layer=chosen[0].name)


def _layers(name: str, path: Path, wanted: list[str]) -> Iterator[_Layer]:
    kind = format_of(start := first_bytes(path), path.name)
    if kind is GEOJSON:
        found = from_geojson(parse_geojson(path))
        yield _Layer(name, _dimensions(found), lambda: found)
        return
    if kind.suffixes[:1] != (path.suffix,):
        raise InputError(f"{quoted(name)} is damaged, or no {path.suffix} file")
    if kind is SHAPEFILE and not path.with_suffix(".shx").exists():
        raise InputError(f"a shapefile needs its other files, and {name}.shx is not beside it")
    # Its header gives its length in words. GDAL would pass the lost shapes on as blank.
    if kind is SHAPEFILE and 2 * int.from_bytes(start[24:28]) > path.stat().st_size:
        raise InputError(DAMAGED)
    if kind is KML:
        _flatten(path, name, wanted)
    # One by one, since pyogrio lists none if any is of a kind that it lacks, such as a TIN.
    for number in itertools.count():
        with _gdal() as pyogrio:
            try:
                facts = pyogrio.read_info(path, layer=number)
            except pyogrio.errors.GeometryError:
                continue
            except pyogrio.errors.DataLayerError:
                return
        if facts["geometry_type"] and (kind is not KML or facts["features"]):
            read = partial(_read, path, number, facts["fid_column"])
            own = facts["layer_name"] if kind in (GEOPACKAGE, KML) else name
            stated = {k for k, it in enumerate(_KINDS) if it in facts["geometry_type"]}
            yield _Layer(own, stated or _dimensions(read(1000)), read)


def _dimensions(features: Features) -> set[int]:
    return set(shapely.get_dimensions(features.shapes).tolist()) - {-1}


@contextmanager
def _gdal() -> Iterator[Any]:
    pyogrio = geo_library("pyogrio")
    # pyogrio fails with a NameError on a projection that is not UTF-8.
    errors = pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError, NameError
    with refusing(errors, DAMAGED), warnings.catch_warnings(action="ignore"):
        yield pyogrio


def _read(path: Path, layer: int, key: str, most: int | None = None) -> Features:
    with _gdal() as pyogrio:
        if most is None:
            check_rows(pyogrio.read_info(path, layer=layer, force_feature_count=True)["features"])
        # As text, times keep their offsets.
        meta, numbers, shapes, columns = pyogrio.raw.read(
            path, layer, force_2d=True, max_features=most, return_fids=True, datetime_as_string=True
        )
    attributes = dict(zip(meta["fields"], columns, strict=True))
    for (name, column), kind in zip(list(attributes.items()), meta["dtypes"], strict=True):
        if path.suffix == ".kml" and (name in _KML_STYLES or not pd.notna(column).any()):
            del attributes[name]
        elif kind.startswith("int") and column.dtype.kind == "f":  # A blank made floats of codes.
            attributes[name] = pd.array(column, "Int64").to_numpy(object, na_value=None)
    table, keys = attribute_table(attributes, numbers), {key: numbers} if key else {}
    return Features(shapely.from_wkb(shapes, "ignore"), table, read_crs(meta["crs"]), keys)


def _flatten(path: Path, name: str, wanted: list[str]) -> None:
    """Write a KML file again: a layer for each folder, with all its placemarks and no links."""
    try:
        root = ElementTree.fromstring(path.read_bytes().lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"it is no valid KML ({error}); save it as a GeoPackage") from None
    for node in root.iter():
        node.tag = node.tag.rpartition("}")[2]
        if node.tag == "NetworkLink":
            raise InputError("this KML links to others; save it as a GeoPackage")
        if node.tag in ("styleUrl", "href"):
            node.text = None
        if link := node.get("schemaUrl"):
            node.set("schemaUrl", "#" + link.rpartition("#")[2])
    whole = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    whole.text = " " * 10_000  # Or GDAL might take what follows for another format.
    (document := ElementTree.SubElement(whole, "Document")).extend(root.iter("Schema"))
    for node in (it for it in root.iter() if it.tag in ("kml", "Document", "Folder")):
        if node.find("Placemark") is not None or has_names(wanted, [node.findtext("name", "")]):
            folder = ElementTree.SubElement(document, "Folder")
            ElementTree.SubElement(folder, "name").text = node.findtext("name") or name
            folder.extend(node.iter("Placemark"))
    path.write_bytes(ElementTree.tostring(whole, "utf-8"))


def parse_geojson(path: PathLike) -> Any:
    """The document in a file."""
    try:
        with refusing(RecursionError, "it is not GeoJSON"):
            return json.loads(decode(unpack(read_bytes(path), None)[0]))
    except json.JSONDecodeError as error:
        lines = "; JSON with an object on each line is not read" * (error.msg == "Extra data")
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place} is not valid JSON: {error.msg}{lines}") from None


def from_geojson(document: Any) -> Features:
    features = _list(document, "features") if _kind(document) == "featurecollection" else [document]
    check_rows(size := len(features))
    if (shapes := _plain_points(features)) is None:
        shapes = np.empty(size, object)
        for position, feature in enumerate(features):
            with about(f"feature {position + 1}"):
                shapes[position] = _shape(feature)
    properties = [it if isinstance(it := f.get("properties"), Mapping) else {} for f in features]
    names = dict.fromkeys(name for each in properties for name in each)
    columns = {it: np.fromiter((one.get(it) for one in properties), object, size) for it in names}
    ids = np.fromiter((feature.get("id") for feature in features), object, size)
    table, keys = attribute_table(columns, range(1, size + 1)), {"id": ids} if any(ids) else {}
    # "crs": null says that there is none.
    if "crs" not in document and could_be_degrees(shapely.bounds(shapes).reshape(-1, 2), 1):
        return Features(shapes, table, None, keys, WGS84)
    if isinstance(crs := document.get("crs") or None, Mapping):
        said = crs.get("properties")
        if not (crs := isinstance(said, Mapping) and (said.get("name") or said.get("code"))):
            raise InputError('its "crs" does not name a projection, and links are not followed')
    return Features(shapes, table, read_crs(crs), keys)


def _plain_points(features: Any) -> Any:
    """The shapes all at once, if each feature is one well-formed point."""
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        if all(feature["geometry"]["type"] == "Point" for feature in features):
            places = np.array([it["geometry"]["coordinates"][:2] for it in features], np.float64)
            return shapely.points(places.reshape(len(features), 2))
    return None


def _kind(node: Any) -> str:
    if not isinstance(node, Mapping) or not isinstance(node.get("type"), str):
        raise InputError('found no GeoJSON object with a "type" where one should be')
    return name_key(node["type"])


def _list(node: Any, key: str) -> Any:
    if not isinstance(node.get(key), list | tuple):
        raise InputError(f'a GeoJSON {quoted(node["type"])} lacks its list of "{key}"')
    return node[key]


def _shape(node: Any) -> Any:
    if (kind := _kind(node)) == "feature":
        return None if node.get("geometry") is None else _shape(node["geometry"])
    if kind.endswith("collection"):
        parts = map(_shape, _list(node, "features" if kind[0] == "f" else "geometries"))
        return shapely.GeometryCollection([it for it in parts if it is not None])
    if not (places := _list(node, "coordinates")):
        return None
    with suppress(LookupError, TypeError, ValueError, OverflowError, shapely.errors.ShapelyError):
        shape = shapely.geometry.shape({"type": kind, "coordinates": _flat(places)})
        if np.isfinite(shapely.get_coordinates(shape)).all():
            return shape
    rings = "; each ring needs three or more" * kind.endswith("polygon")
    raise InputError(f"it is no valid {quoted(node['type'])} of [x, y] numbers{rings}")


def _flat(places: Any) -> Any:
    """Heights are left out, as some positions may lack theirs."""
    if isinstance(places[0], str) or not np.iterable(places[0]):
        return float(places[0]), float(places[1])
    return list(map(_flat, places))
