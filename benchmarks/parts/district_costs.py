"""The time and memory of fits of counts by district, each in a process of its own."""

import tempfile
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely

from benchmarks.cases import Options, seed_for
from benchmarks.page import Section
from benchmarks.parts.districts import made_up_districts
from benchmarks.parts.rasters import CORES, fit_apart

SIDE = 300_000
SIZES = ((100, 1), (3_000, 1), (400, 100))


def _write(path: Path, count: int, weeks: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed_for("district costs", count))
    homes = rng.normal(rng.random((6, 2))[rng.integers(6, size=20_000)], 0.06).clip(0.001, 0.999)
    shapes = made_up_districts(shapely.box(0, 0, SIDE, SIDE), SIDE * homes, count)
    x, y = shapely.get_coordinates(shapely.centroid(shapes)).T / SIDE
    people = rng.integers(1_000, 30_000, count)
    means = people * np.exp(np.sin(5 * x) * np.cos(4 * y)) * (0.002 if weeks == 1 else 0.0003)
    cases = rng.poisson(np.outer(means, np.exp(0.7 * np.sin(np.arange(weeks) / 8))))
    dates = np.tile(pd.date_range("2022-01-03", periods=weeks, freq="7D"), count)
    columns = {"cases": cases.ravel(), "people": np.repeat(people, weeks), "date": dates}
    geopandas.GeoDataFrame(columns, geometry=np.repeat(shapes, weeks), crs=32632).to_file(path)
    return {"points": path, "counts": "cases", "exposure": "people"}


def measure(options: Options) -> Section:
    with tempfile.TemporaryDirectory() as folder:
        cases = {
            "sids, 100 counties": {
                "points": "data/sids.gpkg",
                "counts": "SID74",
                "exposure": "BIR74",
            }
        }
        for number, sizes in enumerate(SIZES):
            count, weeks = map(options.size, sizes)
            name = f"{count:,} districts" + f" by {weeks} weeks" * (weeks > 1)
            cases[name] = _write(Path(folder, f"{number}.gpkg"), count, weeks)
        rows = [[name, *fit_apart(case | options.length)] for name, case in cases.items()]
    method = (
        f"As for rasters: one default fit on {CORES} cores. The made-up districts have 1,000 to "
        "30,000 people and a smooth rate, which gives about 35 cases in each, or 6 a week."
    )
    header = ["Case", "Wall seconds", "Processor seconds", "MB", "Converged"]
    return Section("The cost of districts", method, header, rows)
