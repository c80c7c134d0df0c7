"""Features from a GIS's files, through GDAL.

GDAL goes by a file's content, and some of its formats point to the network. So it is given only
copies under plain names, of files that start as the formats that are read do.
"""

import itertools
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from poisson_bart.base import InputError, geo_library, pd, shapely
from poisson_bart.domain import MAX_FILE_BYTES, check_limit, check_rows
from ..common import name_key, named, note, option, quoted, read_crs
from .archives import COMPANIONS
from .catalogue import GEOJSON, GEOPACKAGE, KML, SHAPEFILE, Format, first_bytes, format_of
from .contents import Features, attribute_table
from .geojson import from_geojson, parse_geojson

_KML_STYLES = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")


class _Layer(NamedTuple):
    name: str
    dimensions: set[int]  # of its first shapes
    read: Callable[[], Features]


def copy_files(path: Path, kind: Format, folder: Path) -> Path:
    if kind is GEOJSON:
        return path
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
    """The layer with shapes of this dimension that is `wanted`, or else the only one."""
    layers = [layer for name, path in files for layer in _layers(name, path)]
    suited = [it for it in layers if dimension in it.dimensions]
    chosen = [it for it in suited or layers if name_key(it.name) in map(name_key, wanted)]
    chosen = chosen or [it for it in suited if len(it.dimensions) == 1] or suited or layers
    if not chosen:
        raise InputError("it has no layer of points, lines or polygons")
    if len(chosen) > 1:
        names = named(it.name for it in chosen)
        raise InputError(f"it has the layers {names}; choose one with {option('layer')}")
    if len(layers) > 1:
        note(f"Read the layer {quoted(chosen[0].name)}, of {named(it.name for it in layers)}.")
    return chosen[0].read()._replace(layer=chosen[0].name)


def _layers(name: str, path: Path) -> Iterator[_Layer]:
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
        raise InputError("it is cut short; save it again from your GIS")
    if kind is KML:
        _disarm(path)
    # One by one, since pyogrio lists none if any is of a kind that it lacks, such as a TIN.
    for number in itertools.count():
        with _gdal() as pyogrio:
            try:
                facts = pyogrio.read_info(path, layer=number)
            except pyogrio.errors.GeometryError:
                continue
            except pyogrio.errors.DataLayerError:
                return
        if facts["geometry_type"]:
            read = partial(_read, path, number, facts["fid_column"])
            own = facts["layer_name"] if kind in (GEOPACKAGE, KML) else name
            stated = {k for k, it in ((0, "Point"), (2, "Polygon")) if it in facts["geometry_type"]}
            yield _Layer(own, stated or _dimensions(read(1000)), read)


def _dimensions(features: Features) -> set[int]:
    return set(shapely.get_dimensions(features.shapes).tolist()) - {-1}


@contextmanager
def _gdal() -> Iterator[Any]:
    pyogrio = geo_library("pyogrio")
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL remarks on what it has put right.
            yield pyogrio
    # pyogrio fails with a NameError on a projection that is not UTF-8.
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError, NameError):
        raise InputError("it is cut short or damaged; save it again from your GIS") from None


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
    shapes, table = (
        shapely.from_wkb(shapes, on_invalid="ignore"),
        attribute_table(attributes, numbers),
    )
    return Features(shapes, table, read_crs(meta["crs"]), {key: numbers} if key else {})


def _disarm(path: Path) -> None:
    """Write a KML file again with no links, nor a start that GDAL could take for another format."""
    try:
        root = ElementTree.fromstring(path.read_bytes().lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"it is no valid KML ({error}); save it as a GeoPackage") from None
    for node in root.iter():
        node.tag, node.attrib = node.tag.rpartition("}")[2], dict(node.attrib)
        if node.tag == "NetworkLink":
            raise InputError(
                "this KML links to others, which are not read; save it as a GeoPackage"
            )
        if node.tag in ("styleUrl", "href"):
            node.text = None
        if link := node.get("schemaUrl"):
            node.set("schemaUrl", "#" + link.rpartition("#")[2])
    root.attrib, root.text = {"xmlns": "http://www.opengis.net/kml/2.2"}, " " * 10_000
    path.write_bytes(ElementTree.tostring(root, "utf-8"))
