"""Rasters from GeoTIFF files, ASCII grids and R's raster files, through GDAL."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from poisson_bart.base import InputError, geo_library
from poisson_bart.domain import MAX_BANDS, MAX_FILE_BYTES, MAX_RASTER_PIXELS, check_limit
from ..common import read_crs, refusing
from .catalogue import DAMAGED, first_bytes
from .contents import Dimension, Raster, dated_bands, scaled
from .unpacking import decode

_NO_CODES = "count|histogram|red|green|blue|alpha|opacity|oid|objectid"


def image_rasters(path: Path, driver: str, with_times: bool) -> list[Raster]:
    """One for each band, named as that is, or else by the file's stem.

    `with_times`, bands that are named by dates make one raster for each variable.
    """
    with _opened(path, driver) as file:
        dated = dated_bands([it or "" for it in file.descriptions]) if with_times else {}
        check_limit(len(dated) or file.count, MAX_BANDS, "bands", "save only those that you need")
        check_limit(max(file.shape), MAX_RASTER_PIXELS, "pixels on a side", "crop the raster")
        unpacked = np.prod(file.block_shapes[0], dtype=float) * file.count * 8
        check_limit(unpacked, MAX_FILE_BYTES, "bytes in one block", "save the raster in tiles")
        affine, crs = file.transform, read_crs(file.crs or None)
        if affine.is_identity or affine.is_degenerate or "complex" in file.dtypes[0]:
            raise InputError("it is not placed on a map, or has no real numbers; export it again")
        edges = {"y": np.arange(file.height + 1.0), "x": np.arange(file.width + 1.0)}
        if (skew := ~affine if affine.b or affine.d else None) is None:
            edges = {"y": affine.f + affine.e * edges["y"], "x": affine.c + affine.a * edges["x"]}
        sides = [Dimension("", it, None, np.c_[at[:-1], at[1:]]) for it, at in edges.items()]
        # rasterio has no call for the names of classes, but GDAL writes them into a VRT.
        with geo_library("rasterio").MemoryFile(ext=".vrt") as memory:
            geo_library("rasterio.shutil").copy(file, memory.name, driver="VRT")
            root = ElementTree.fromstring(re.sub("[\0-\x1f]", " ", decode(memory.read())))
        alpha, of_esri = _alpha_band(file), Path(f"{path}.vat.dbf").exists()
        legends = [_legend(band, of_esri) for band in root.findall("VRTRasterBand")]
        bands = [band for band in file.indexes if band != alpha]
        names = [file.descriptions[band - 1] or f"{path.stem}_{band}" for band in bands]
    if dated:
        return [
            Raster(
                name or path.stem,
                [Dimension("time", "time", dates), *sides],
                partial(_read_dates, path, driver, np.add(own, 1)),
                crs,
                legends[own[0]],
                skew,
            )
            for name, (own, dates) in dated.items()
        ]
    return [
        Raster(name, sides, partial(_read, path, driver, band, alpha), crs, legends[band - 1], skew)
        for band, name in zip(bands, names if len(bands) > 1 else [path.stem], strict=True)
    ]


@contextmanager
def _opened(path: Path, driver: str) -> Iterator[Any]:
    rasterio = geo_library("rasterio")
    with (
        refusing((rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError), DAMAGED),
        warnings.catch_warnings(action="ignore"),
        rasterio.Env(GDAL_CACHEMAX=64 << 20, AAIGRID_DATATYPE="Float64"),
        rasterio.open(str(path.absolute()), driver=driver, opener=_guarded) as file,
    ):
        if file.tags(ns="OVERVIEWS"):
            raise InputError("it points to another file; save it again as a plain GeoTIFF")
        yield file


def _guarded(name: str, mode: str = "rb") -> Any:
    """GDAL opens overviews and masks in any format, and some formats point to the network."""
    is_plain = re.match(rb"II[*+]\0|MM\0|EHFA_HEADER_TAG\0", first_bytes(Path(name)))
    if re.search(r"(?i)\.(ovr|rrd)$" if is_plain else r"(?i)\.(ovr|rrd|msk|aux)$", name):
        raise FileNotFoundError(name)
    return Path(name).open("rb")


def _alpha_band(file: Any) -> int | None:
    """GDAL marks the last of any four bands of bytes as transparency, which few are."""
    kinds = [kind.name for kind in file.colorinterp]
    if "alpha" not in kinds or file.count == 1:
        return None
    band = kinds.index("alpha") + 1
    if title := file.descriptions[band - 1]:
        return band if re.search("(?i)alpha|mask|transparen|opacity", title) else None
    is_usual = file.dtypes == ("uint8",) * 4
    some = file.read(band, out_shape=tuple(np.minimum(file.shape, 500))) if is_usual else 255
    return band if np.max(some) == 255 and np.isin(some, (0, 255)).mean() > 0.8 else None


def _legend(band: Any, has_table: bool) -> dict[float, str] | None:
    names = {float(code): it.text for code, it in enumerate(band.iter("Category"))}
    tags = {it.get("key"): it.text or "" for it in band.iter("MDI")}  # as converted from NetCDF
    flags = map(float, re.findall(r"-?\d+\.?\d*", tags.get("flag_values", "")))
    names |= zip(flags, tags.get("flag_meanings", "").split(), strict=False)
    fields = [{part.tag: part.text or "" for part in it} for it in band.iter("FieldDefn")]
    words = [k for k, it in enumerate(fields) if it["Type"] == "2"]
    words.sort(key=lambda k: fields[k]["Usage"] != "2")  # GDAL's numbers for text, and for a name
    # The codes are in the first column of whole numbers that is no count or colour.
    codes = [k for k, it in enumerate(fields) if it["Type"] == "0" and it["Usage"] in "05"]
    codes = [k for k in codes if not re.fullmatch(_NO_CODES, fields[k]["Name"], re.IGNORECASE)]
    codes = [k for k, it in enumerate(fields) if it["Name"].lower() == "value"] or codes
    for position, row in enumerate(band.iter("Row") if words else ()):
        with suppress(TypeError, ValueError, IndexError):
            names[float(row[codes[0]].text) if codes else position] = row[words[0]].text
    names = {code: name for code, name in names.items() if name and name.strip()}
    return names if names or fields or has_table or band.find("ColorTable") is not None else None


def _read_dates(path: Path, driver: str, bands: Any, part: tuple[slice, ...]) -> Any:
    return _read(path, driver, bands[part[0]], None, part[1:])


def _read(path: Path, driver: str, bands: Any, alpha: int | None, part: tuple[slice, ...]) -> Any:
    """Of one band, or of an array of them."""
    window = tuple((int(side.start), int(side.stop)) for side in part)
    band, first = np.asarray(bands).tolist(), np.ravel(bands)[0] - 1
    with _opened(path, driver) as file:
        stored, no_data = file.read(band, window=window), file.nodatavals[first]
        blank = np.isinf(stored) | (stored == no_data)
        # GDAL's own mask takes alpha from bytes alone, and from any that are marked so.
        if "alpha" not in [flag.name for flag in file.mask_flag_enums[first]]:
            blank |= file.read_masks(band, window=window) == 0
        if alpha:
            blank |= file.read(alpha, window=window) == 0
        scaling = [
            np.array(it)[np.subtract(bands, 1), None, None] for it in (file.scales, file.offsets)
        ]
    values = stored.astype(np.promote_types(stored.dtype, np.float32), copy=False)
    if driver == "AAIGrid" and no_data and no_data % 1:  # The header may give fewer digits.
        with np.errstate(over="ignore"):
            blank |= stored.astype(np.float32) == np.float32(no_data)
    values[blank] = np.nan
    return scaled(values, *scaling)
