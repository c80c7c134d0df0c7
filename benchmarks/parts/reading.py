"""How long users' files take to read, and how that grows with their rows."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from benchmarks.cases import Options
from benchmarks.page import Section, figure
from poisson_bart.readers import load_pattern

ROWS = (100_000, 1_000_000)


def files(count: int, folder: Path) -> Iterator[tuple[str, Path, dict[str, Any]]]:
    """A description of each file, its path, and the options that read it."""
    import geopandas

    rng = np.random.default_rng(0)
    lon, lat = rng.uniform((-88, 41), (-87, 42), (count, 2)).round(6).T
    times = np.datetime64("2020-01-01") + rng.integers(0, 10**8, count).astype("m8[s]")
    table = pd.DataFrame({"lon": lon, "lat": lat, "time": times})
    places, points = table[["lon", "lat"]], shapely.points(lon, lat)
    dates = pd.Series(np.datetime_as_string(times, "D")).str.replace(
        r"(.{4})-(..)-(..)", r"\3.\2.\1", regex=True
    )
    counted = places.assign(date=dates, n=rng.poisson(1000, count))
    region = shapely.Point(-87.5, 41.5).buffer(0.75)
    path = folder / "events"
    for name, frame, form, options in (
        ("CSV of places", places, {}, {}),
        (
            "The same in a region, per km²",
            places,
            {},
            {"window": region, "area_unit": "km2"},
        ),
        ("CSV of places and times in a zone", table, {}, {"timezone": "America/Chicago"}),
        ("The same, gzipped", table, {"compression": "gzip"}, {"timezone": "America/Chicago"}),
        (
            "Counts by date, with decimal commas",
            counted,
            {"sep": ";", "decimal": ","},
            {"counts": "n"},
        ),
        ("Points as text", pd.DataFrame({"place": shapely.to_wkt(points)}), {}, {}),
    ):
        frame.to_csv(path, index=False, **form)
        yield name, path, options
    table.to_parquet(path)
    yield "Parquet of places and times", path, {}
    path = folder / f"{count}.gpkg"
    geopandas.GeoSeries(points, crs=4326).to_file(path, SPATIAL_INDEX="NO")
    yield "GeoPackage of points", path, {}


def measure(options: Options) -> Section:
    seconds: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for count in (100, *map(options.size, ROWS)):  # The first round loads the libraries.
            for name, path, reading in files(count, Path(folder)):
                started = time.process_time()
                load_pattern(path, **reading)
                seconds.setdefault(name, []).append(time.process_time() - started)
    rows = [
        [name, *map(figure, (few, many, many / few))] for name, (_, few, many) in seconds.items()
    ]
    method = (
        "Processor seconds from a file to events that are ready to fit, with the search for "
        "rounding and the look at the data. Each is one run, with the libraries loaded."
    )
    header = ["File", *(f"{count:,} rows" for count in ROWS), "Ratio"]
    return Section("Reading files", method, header, rows)
