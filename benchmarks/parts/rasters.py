"""The time and memory of fits with rasters, each in a process of its own."""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import poisson_bart
from benchmarks.cases import ROOT, Options, seed_for
from benchmarks.child import peak_megabytes
from benchmarks.page import Section
from benchmarks.parts.covariates import REAL, events_from, landscape

RASTERS, PIXELS, EVENTS, CORES = 20, 2_000, 5_000, 2


def write_rasters(folder: Path, rasters: Any, low: float = 0, side: float = 1) -> list[Path]:
    """As GeoTIFF files over a square."""
    import rasterio

    pixels = len(rasters["height"])
    placed = rasterio.Affine(side / pixels, 0, low, 0, -side / pixels, low + side)
    layout = {"width": pixels, "height": pixels, "count": 1, "transform": placed}
    for name, raster in rasters.items():
        with rasterio.open(folder / f"{name}.tif", "w", dtype="float32", **layout) as file:
            file.write(raster.to_numpy().T[::-1].astype(np.float32), 1)
    return [folder / f"{name}.tif" for name in rasters]


def _write_landscape(folder: Path, pixels: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed_for("large landscape"))
    rasters, rate = landscape(pixels, RASTERS - 2, rng)
    events, files = folder / "events.csv", write_rasters(folder, rasters)
    np.savetxt(events, events_from(rate, EVENTS, rng), delimiter=",", header="x,y", comments="")
    return {
        "points": events,
        "window": "0:1,0:1",
        "covariates": files,
        "categorical": "soil",
        "pixels": pixels,
    }


def fit_apart(arguments: dict[str, Any]) -> list[str]:
    """Wall and processor seconds, megabytes and the verdict; then the findings, if any."""
    command = [sys.executable, "-m", __name__, json.dumps(arguments, default=str)]
    return json.loads(subprocess.check_output(command, cwd=ROOT))


def _fit(arguments: dict[str, Any]) -> list[str]:
    warnings.simplefilter("ignore")
    poisson_bart.fit([0.1, 0.4, 0.5], (0, 1), iterations=8, progress=False)  # loads the sampler
    pixels, wall, processor = arguments.pop("pixels", 0), time.perf_counter(), time.process_time()
    fit = poisson_bart.fit(jobs=CORES, progress=False, **arguments)
    expected = fit.expected_count().mean()
    used = time.perf_counter() - wall, time.process_time() - processor, peak_megabytes()
    converged, _, rhat, _, draws, *_ = fit._convergence
    verdict = ("yes" if converged else "no") + (f" ({rhat:.2f}, {draws:.0f})" if rhat else "")
    row = [*(f"{one:,.0f}" for one in used), verdict]
    if "covariates" not in arguments:
        return row
    counts = f"{fit._posterior.events.total:,}; {expected:,.0f}"
    if pixels:
        centres = (np.indices((pixels, pixels)).reshape(2, -1).T + 0.5) / pixels
        parts = np.array_split(centres, len(centres) // 2**18 + 1)
        counts += f"; {sum(fit.mean(part).sum() for part in parts) / pixels**2:,.0f}"
    return [*row, ", ".join(fit.importance().index[:2]), counts]


def measure(options: Options) -> Section:
    window, classes = REAL["gorillas"]
    gorillas = {"points": "data/gorillas.csv", "window": window, "categorical": classes}
    gorillas["covariates"], pixels = "data/gorillas_covariates", options.size(PIXELS)
    with tempfile.TemporaryDirectory() as folder:
        large = f"{RASTERS} rasters of {pixels:,} x {pixels:,}, about {EVENTS:,} events"
        cases = {"Gorillas, 7 rasters": gorillas, large: _write_landscape(Path(folder), pixels)}
        rows = [
            [name, *fit_apart(case | {"columns": "x,y"} | options.length)]
            for name, case in cases.items()
        ]
    method = (
        f"One default fit on {CORES} cores, from reading its GeoTIFF files to its expected "
        "count and its verdict on convergence, with R-hat and the effective draws. "
        "Memory is the whole process's peak. The "
        "large rasters are those of the made-up case above, where `height` and `soil` matter. "
        "Wall seconds above the processor seconds mean that the machine was busy with other work."
    )
    header = ["Case", "Wall seconds", "Processor seconds", "MB", "Converged", "Ranked first"]
    header.append("Events; expected; the mean summed over every pixel")
    return Section("The cost of rasters", method, header, rows)


if __name__ == "__main__":
    print(json.dumps(_fit(json.loads(sys.argv[1]))))
