"""What a detailed outline costs beside a plain one."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import contourpy
import numpy as np
import pandas as pd
import shapely

from benchmarks.cases import Options
from benchmarks.page import Section, figure

RUNS = 5


def coasts(options: Options) -> Iterator[tuple[str, Any]]:
    angle = np.linspace(0, 2 * np.pi, options.size(100_000), endpoint=False)
    radius = 10 + np.sin(np.outer(angle, [9, 211, 4001])) @ [0.8, 0.15, 0.015]
    yield "One wavy island", shapely.Polygon((radius * [np.cos(angle), np.sin(angle)]).T)
    for name, power, full in (("Fractal", 1.62, 6000), ("Fractal and very rough", 1.4, 2700)):
        size = full // 20 if options.quick else full
        waves, at = np.fft.fftfreq(size), np.linspace(-15, 15, size)
        spectrum = np.fft.fft2(np.random.default_rng(1).normal(size=(size, size)))
        spectrum *= np.hypot(waves, waves[:, None]).clip(1 / size) ** -power
        height = np.fft.ifft2(spectrum).real
        height = (height - height.mean()) / height.std() + 2.5 - np.add.outer(at**2, at**2) / 37.5
        land = contourpy.contour_generator(at, at, height, fill_type="OuterOffset").filled(0, 99)
        rings = (np.split(corners, ends[1:-1]) for corners, ends in zip(*land, strict=True))
        yield name, shapely.MultiPolygon([shapely.Polygon(it[0], it[1:]) for it in rings])


def seconds(folder: Path, window: str, options: Options) -> float:
    command = [str(Path(sys.executable).with_name("poisson-bart")), "fit", "events.csv"]
    command += f"--window {window} --out out --overwrite --chains 2 --jobs 1".split()
    before = sum(os.times()[2:4])
    length = ["--iterations", str(options.size(600))]
    subprocess.run(command + length, cwd=folder, check=True, capture_output=True)
    return sum(os.times()[2:4]) - before


def measure(options: Options) -> Section:
    import geopandas

    rows = []
    for name, coast in coasts(options):
        mainland = max(shapely.get_parts(coast), key=shapely.area)
        shapes = {"plain": shapely.Polygon(mainland.exterior).simplify(0.1), "coast": coast}
        points = np.random.default_rng(0).uniform(-15, 15, (3000, 2))
        inside = np.all([shapely.contains_xy(it, *points.T) for it in shapes.values()], axis=0)
        with tempfile.TemporaryDirectory() as temporary:
            folder, origin = Path(temporary), np.array([5e5, 5e6])
            events = pd.DataFrame(origin + 1000 * points[inside], columns=["x", "y"])
            events.to_csv(folder / "events.csv", index=False)
            for key, shape in shapes.items():
                placed = geopandas.GeoSeries([shape], crs=32632).scale(1e3, 1e3, origin=(0, 0))
                placed.translate(*origin).to_file(folder / f"{key}.gpkg")
            runs = [
                [seconds(folder, f"{key}.gpkg", options) for key in shapes]
                for _ in range(1 if options.quick else RUNS)
            ]
        ratios = [detailed / plain for plain, detailed in runs]
        sizes = shapely.get_num_coordinates(coast), shapely.get_num_geometries(coast)
        times = (figure(median(it)) for it in zip(*runs, strict=True))
        spread = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        rows.append([name, *(f"{it:,}" for it in sizes), *times, spread])
    method = (
        "Processor seconds of the whole `poisson-bart fit`, on about 1,000 even events with two "
        "chains of 600 iterations. The coasts are made up, and the plain outline is the main "
        f"island's, simplified to 100 m. Each figure is the median of {RUNS} runs in turn. The "
        "outline's cost does not grow with the iterations, so a longer fit has a lower ratio."
    )
    header = ["Coast", "Vertices", "Islands", "Plain", "Detailed", "Ratio (range)"]
    return Section("Detailed coastlines", method, header, rows)
