"""The options that say how the events were recorded. docs/your-data.md gives their forms."""

from dataclasses import dataclass
from typing import Any

from poisson_bart.base import SECONDS_IN
from .declaring import Options, option, window_option


@dataclass(frozen=True)
class Ambiguities(Options):
    """Where a file is ambiguous."""

    date_order: str | None = window_option(None, "for 01/02/2024", choices=("dmy", "mdy", "ymd"))
    timezone: str | None = window_option(
        None, "of times with no offset: Europe/London", str, "ZONE"
    )
    decimal: str | None = option(None, "the mark in 1,234", choices=(".", ","))
    sheet: str | None = option(None, "a workbook's sheet, or a file in an archive", str, "NAME")
    layer: Any = window_option(None, "the layers of GIS files that have several", None, "A,B")
    crs: Any = window_option(None, "the points' projection: EPSG:32632, or local", None, "CODE")


@dataclass(frozen=True)
class DataOptions(Ambiguities):
    """The data."""

    window: Any = window_option(
        None,
        "where events could have been seen: ranges such as 0:1000,0:500; a region or lines; or "
        "region.geojson,2020-01-01:2021-01-01 (default: the events' bounding box)",
        positional=True,
        files=True,
    )
    columns: Any = option(None, "the names of the coordinates (default: all)", None, "A,B")
    counts: Any = option(
        None, "the number of events in each row, or 1 for presence", None, "COLUMN"
    )
    rounding: Any = window_option(
        None, "the step of values: 100, week, 'x=0.1 down' or none (default: found)", None, "STEP"
    )
    types: Any = window_option(None, "each row's type of event", None, "COLUMN")
    exposure: Any = window_option(
        None,
        "a raster, cells, shapes, or a column of the counts or the lines; total=FILE for amounts",
        None,
        "FILE",
        files=True,
    )
    replicates: float = window_option(
        1, "how many days or plots are pooled", float, above=0, below=1e15
    )
    drop: bool = option(False, "leave out incomplete events and those outside", bool)
    time_unit: str | None = window_option(
        None, "of rates (default: day)", choices=tuple(SECONDS_IN)
    )
    area_unit: str | None = window_option(
        None, "km2, ha or m2, for rates per true area", None, "UNIT"
    )
    length_unit: str | None = window_option(
        None, "on lines, for rates per true length", choices=("km", "m", "mi")
    )
    snap: float | None = window_option(
        None,
        "how far an event may be from its line (default: 50 m; on no map, 2% of the longer side)",
        float,
        "DISTANCE",
        least=0,
        below=1e300,
    )
    junctions: bool = window_option(
        False, "on lines, add the distance to the nearest junction as a covariate", bool
    )
    covariates: Any = window_option(
        None,
        "rasters, shapes or tables, each as FILE or NAME=FILE; or a folder of rasters",
        placeholder="FILE",
        several=True,
        files=True,
    )
    categorical: Any = option(None, "the covariates that hold classes", None, "A,B", several=True)
    linear: Any = option(
        None,
        "the covariates that get a log-linear term, with a coefficient",
        None,
        "A,B",
        several=True,
    )
    cycles: Any = window_option(None, "any of day, week and year", None, "A,B", several=True)
    background: Any = option(
        None,
        "a table to set the events' covariates against; or to draw it from the rasters, 'random' "
        "or its number of points",
        None,
        "FILE",
        files=True,
    )
