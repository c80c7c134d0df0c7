"""Telling formats apart, those that are read and those that are only named.

A pattern is for a file's first bytes, or else for the suffix of its name.
"""

import re
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from poisson_bart.base import InputError
from ..common import doubt

TABLE, SHAPES, RASTER = "table", "shapes", "raster"
DAMAGED = "it is cut short or damaged; save it again"


class Format(NamedTuple):
    name: str
    holds: str
    start: str = "(?!)"
    suffixes: tuple[str, ...] = ()  # which claim the format, so that a damaged file is told so
    driver: str = ""  # of GDAL, for a raster


_XML = r"(\xef\xbb\xbf)?\s*(<[?!].*?)?<"
TEXT = Format("text", TABLE)
ARCHIVE = Format("a zip archive", TABLE, r"PK(\x03\x04|\x05\x06)")
PARQUET = Format("Parquet", TABLE, r"PAR1\x15")
SHAPEFILE = Format("a shapefile", SHAPES, r"\0\0\x27\x0a", (".shp",))
GEOPACKAGE = Format("a GeoPackage", SHAPES, r"SQLite format 3\0", (".gpkg",))
FLATGEOBUF = Format("FlatGeobuf", SHAPES, r"fgb\x03fgb", (".fgb",))
GEOJSON = Format("JSON", SHAPES, r'[\xef\xbb\xbf\xfe\xff\0\s]*\{[\0\s]*"', (".geojson", ".json"))
KML = Format("KML", SHAPES, rf"{_XML}(\w+:)?kml\b", (".kml",))
GEOTIFF = Format("a GeoTIFF", RASTER, r"II[*+]\0|MM\0[*+]", (".tif", ".tiff"), "GTiff")
NETCDF = Format("NetCDF", RASTER, r"CDF[\x01\x02\x05]|\x89HDF", (".nc", ".nc4"))
_READ = (
    *(ARCHIVE, PARQUET, SHAPEFILE, GEOPACKAGE, FLATGEOBUF, GEOJSON, KML, GEOTIFF, NETCDF),
    Format("an ASCII grid", RASTER, r"(?i)\s*ncols\s+\d+\s+nrows", (), "AAIGrid"),
    Format("R's raster", RASTER, r"\[general\]\s.*\[(georeference|data)\]", (), "RRASTER"),
)
_UNREAD = {
    "export its table as Parquet, .xlsx or text": {
        r"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
        r"PK.{28}mimetypeapplication/vnd\.oasis|\.ods$": "an OpenDocument file",
        r"RD[XAB]\d\n|X\n\0\0\0|\.(rds|rdata|rda|fst)$": "R's data",
        r"\$FL[23]@": "an SPSS file",
        r"<stata_dta>|\.dta$": "a Stata file",
        r"\0{12}\xc2\xea\x81|HEADER RECORD\*{7}": "a SAS file",
        r"MATLAB \d\.\d MAT": "a MATLAB file",
        r"\x93NUMPY|\x80[\x02-\x05]|\.npz$": "a file of NumPy or a pickle",
        r"ARROW1\0": "an Arrow or Feather file",
        r"\0\x01\0\0Standard (Jet|ACE)": "an Access database",
        r"\.xlsb$": "a binary Excel workbook",
    },
    "save it as a GeoPackage": {
        rf"{_XML}gpx\b": "GPX",
        rf"{_XML}.*opengis\.net/(gml|wfs)": "GML",
        r"\.gdb(table)?$": "an Esri file geodatabase",
        r"(?i:!table\s+!version|version \d+\s+(charset|delimiter))|\.mi[fd]$": "a MapInfo file",
        r'\s*\{\s*"type"\s*:\s*"Topology"': "TopoJSON",
        r'\s*\{[^{]*"(geometryType|\w+FieldName)"\s*:(?!.*"Feature")': "Esri's JSON",
        r"\.(dxf|dwg)$": "a CAD drawing",
    },
    "save it as a GeoTIFF": {
        r"\s*<(VRTDataset|OGRVRT)|\.vrt$": "a VRT, which points to other files",
        r"GRIB[\0-\x7f]..[\x01\x02]|\.gri?b2?$": "GRIB",
        r"\x0e\x03\x13\x01": "HDF4",
        r"\.zarr$": "Zarr",
        r"EHFA_HEADER": "an Erdas Imagine raster",
        r"\0\0\0\x0cjP": "JPEG 2000",
        r"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture in PNG, JPEG or GIF",
        r"DS(AA\s|BB|RB)": "a Surfer grid",
        r"\.(bil|bsq|bip|flt|hdr|adf|envi)$": "a binary grid of Esri or ENVI",
        r"\.(sdat|sgrd|rst|rdc)$": "a grid of SAGA or Idrisi",
        r"north:\s": "a GRASS grid",
    },
    "unpack it first": {
        r"\x28\xb5\x2f\xfd": "compressed with zstd",
        r"7z\xbc\xaf|Rar!\x1a": "a 7-Zip or RAR archive",
        r".{257}ustar": "a tar archive",
    },
    "give the .shp or the .grd that it belongs to": {
        r"\.(dbf|shx|prj|gri)$": "a part of a shapefile or of R's raster"
    },
    "give the data that it was made from": {
        r"%PDF-|\.(docx|pptx)$": "a PDF or an Office document",
        r"(?i:\s*<(!doctype html|html|table))": "a web page",
        rf"{_XML}\w+( +xmlns|>\s*<)|\s*<\?xml": "XML",
        r'\s*\[\s*\{\s*"': "a list in JSON, and no GeoJSON",
    },
}


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its format; nothing if it cannot be read."""
    with suppress(OSError, ValueError):
        if path.is_file():  # What is read from a pipe is gone.
            with path.open("rb") as file:
                return file.read(2000)
    return b""


def starts_as(content: bytes, one: Format) -> bool:
    return bool(re.match(one.start, content[:2000].decode("latin-1"), re.DOTALL))


def is_raster_file(path: Path) -> bool:
    """Whether a file in a folder is one, if perhaps a damaged one."""
    if path.name[0] == "." or (suffix := path.suffix.lower()) in (".ovr", ".msk"):
        return False  # It belongs to another.
    if suffix in (".tif", ".tiff", ".nc", ".vrt"):
        return True
    found = any(starts_as(first_bytes(path), it) for it in _READ if it.holds == RASTER)
    if found and suffix == ".grd":  # It may be a copy of one in another format.
        return not any(path.with_suffix(it).exists() for it in (".tif", ".asc", ".nc"))
    if not found and re.fullmatch(r"\.(grd|gri?b2?|img|bil|flt|sdat|hdf|jp2)", suffix):
        doubt(f"{path} is left out, as its format is not read; save it as a GeoTIFF.")
    return found


def format_of(content: bytes, name: str) -> Format:
    """By the first bytes, or failing that by the name. One that is not read is refused."""
    found = next((one for one in _READ if starts_as(content, one)), None)
    if found in (None, ARCHIVE, GEOJSON):
        refuse_unread(content, name)
    suffix = PurePosixPath(re.sub(r"(?<=json)\.(gz|bz2|xz)$", "", name.lower())).suffix
    claimed = next((one for one in _READ if suffix in one.suffixes), TEXT)
    if not found and content.strip() and claimed not in (TEXT, GEOJSON, KML):
        raise InputError(f"it is damaged, or not {claimed.name}")
    return found or (claimed if claimed in (GEOJSON, KML) else TEXT)


def refuse_unread(content: bytes, name: str) -> None:
    start, suffix = content[:2000].decode("latin-1"), PurePosixPath(name.lower()).suffix
    for advice, kinds in _UNREAD.items():
        for pattern, what in kinds.items():
            if re.match(pattern, start, re.DOTALL) or re.match(pattern, suffix):
                raise InputError(f"this is {what}, which is not read; {advice}")
