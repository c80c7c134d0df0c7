"""The one way in: any input is identified once, and gives a table, features or rasters."""

import os
import re
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from poisson_bart.base import InputError, shapely
from ..common import Reading, Table, about, column_names, doubt, has_names, note, option, quoted
from . import catalogue, frames
from .catalogue import ARCHIVE, GEOJSON, NETCDF, PARQUET, RASTER, SHAPES, TABLE, format_of
from .cf import is_labelled, labelled_rasters, open_netcdf
from .contents import Features, Raster
from .delimited import read_delimited
from .frames import array_table, frame_table, is_frame
from .images import image_rasters
from .unpacking import decode, gis_members, read_bytes, unpack, unpack_members
from .vectors import copy_files, from_geojson, parse_geojson, read_layer
from .workbook import read_workbook


def is_path(data: Any) -> bool:
    """Whether the data stand for a file."""
    return isinstance(data, str | os.PathLike)


def is_table(data: Any) -> bool:
    """Whether the data are a file or a frame, and so name their columns."""
    return is_path(data) or is_frame(data)


class Source:
    """An input. Messages call it by its `name`, which is its path if it has one."""

    def __init__(self, data: Any, otherwise: str, reading: Reading) -> None:
        self.data, self.reading = data, reading
        self.path = Path(data) if is_path(data) else None
        self.name = os.fspath(data) if self.path else otherwise
        self._found: Features | None = None

    @cached_property
    def _format(self) -> catalogue.Format:
        assert self.path is not None
        return format_of(catalogue.first_bytes(self.path), self.path.name)

    @cached_property
    def _content(self) -> bytes:
        return read_bytes(self.data)

    @cached_property
    def holds(self) -> str:
        """TABLE, SHAPES or RASTER; nothing for a plain array."""
        data = self.data
        if self.path is None:
            is_geojson = isinstance(data, Mapping) and isinstance(data.get("type"), str)
            if is_geojson or hasattr(type(data), "__geo_interface__"):
                return SHAPES
            return RASTER if is_labelled(data) else TABLE * is_frame(data)
        if self._format is ARCHIVE and gis_members(self._content, self.reading.sheet):
            return SHAPES
        if self._format is PARQUET and frames.geometry_column(self._content):
            return SHAPES
        return self._format.holds

    def table(self, names: Sequence[str] = (), keep_all: bool = False) -> Table:
        """The columns `names`; every column if there are none, or `keep_all`."""
        wanted, reading = None if keep_all or not names else names, self.reading
        if self.path is None:
            table = frame_table(self.data) if is_frame(self.data) else array_table(self.data, names)
            return replace(table.pick(wanted) if wanted else table, reading=reading)
        content, member = unpack(self._content, reading.sheet)
        with about(quoted(member)) if member else nullcontext():
            kind = format_of(content, member or re.sub(r"\.(gz|bz2|xz)$", "", self.path.name))
            sheet = None if member and member.endswith(str(reading.sheet)) else reading.sheet
            if kind.holds != TABLE:
                packed = "" if content is self._content else ", and must be unpacked"
                raise InputError(f"it is {kind.name}{packed}, where a table is needed")
            if member:
                note(f"Read {quoted(member)} in the archive.")
            if kind is ARCHIVE:
                table, year = read_workbook(content, names, wanted, sheet)
                reading = replace(reading, first_year=year)
            elif sheet is not None and member:
                raise InputError(f"it is no workbook, and the archive has no {quoted(sheet)}")
            elif kind is PARQUET:
                table = frames.read_parquet(content, wanted)
            else:
                table = read_delimited(decode(content, names), names, wanted)
            if sheet is not None and kind is not ARCHIVE:
                doubt(f"{self.name} has no sheets, so {option('sheet')} is not used.")
            return replace(table.pick(wanted) if wanted else table, reading=reading)

    def features(self, dimension: int | None) -> Features:
        """Those of the one layer of points (0), lines (1) or polygons (2), or else the only one."""
        if not (self._found and dimension in shapely.get_dimensions(self._found.shapes)):
            self._found = self._features(dimension)
        return self._found

    def _features(self, dimension: int | None) -> Features:
        if hasattr(self.data, "total_bounds") and hasattr(self.data, "iloc"):
            return frames.from_geopandas(self.data)
        if self.path is None:
            found = from_geojson(getattr(self.data, "__geo_interface__", self.data))
            return found if isinstance(self.data, Mapping) else found._replace(usual=None)
        if self._format is GEOJSON:
            return from_geojson(parse_geojson(self.path))._replace(layer=self.path.stem)
        if self._format is PARQUET:
            return frames.from_geoparquet(self._content)._replace(layer=self.path.stem)
        with tempfile.TemporaryDirectory() as folder:
            if self._format is ARCHIVE:
                files = unpack_members(self._content, self.reading.sheet, Path(folder))
            else:
                files = [(self.path.stem, copy_files(self.path, self._format, Path(folder)))]
            used, wanted = list(self.reading.used_layers), column_names(self.reading.layer)
            return read_layer(files, dimension, sorted(wanted, key=lambda k: has_names(used, [k])))

    def shapes(self, dimension: int | None) -> Features:
        """As `features`, for a layer that is going to be used."""
        found = self.features(dimension)
        self.reading.used_layers.update(filter(None, [found.layer]))
        if self.path and found.layer != self.path.stem:
            note(f"Read the layer {quoted(found.layer)}.")
        table = replace(found.table, reading=self.reading)
        return found._replace(table=table, usual=None if self.reading.is_local else found.usual)

    def rasters(self, with_times: bool, only: str | None) -> list[Raster]:
        """One for each band or variable. An array's numbers become times only `with_times`."""
        if self.path is None:
            return labelled_rasters(self.data, with_times, only)
        if self._format is NETCDF:
            return labelled_rasters(open_netcdf(self.path), True, only)
        return image_rasters(self.path, self._format.driver, with_times)
