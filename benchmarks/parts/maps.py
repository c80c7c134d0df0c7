"""The time and memory of a large map from a saved fit, each in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.cases import ROOT, Options, seed_for
from benchmarks.child import peak_megabytes
from benchmarks.page import Section
from benchmarks.parts.covariates import events_from, landscape, quiet_fit
from benchmarks.parts.rasters import write_rasters
from poisson_bart.cli.main import main

PIXELS, FITTED_PIXELS, RASTERS, EVENTS, BUDGET = 2_000, 100, 8, 1_000, 30


def command_apart(*arguments: object) -> list[str]:
    """Its wall seconds, processor seconds and megabytes."""
    command = [sys.executable, "-m", __name__, *map(str, arguments), "--overwrite"]
    own = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    started = time.perf_counter()
    done = subprocess.run(command, cwd=ROOT, capture_output=True, check=True, env=own)
    return [f"{one:,.0f}" for one in (time.perf_counter() - started, *json.loads(done.stdout))]


def measure(options: Options) -> Section:
    rng, pixels, rows = np.random.default_rng(seed_for("maps")), options.size(PIXELS), []
    rasters, rate = landscape(FITTED_PIXELS, RASTERS - 2, rng)
    events, others = events_from(rate, EVENTS, rng), landscape(pixels, RASTERS - 2, rng)[0]
    how = {"columns": "x,y", "covariates": rasters, "categorical": "soil", "budget": BUDGET}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        quiet_fit(options, events, [(0, 1), (0, 1)], **how).save(folder / "window.npz")
        quiet_fit(options, events, background=True, **how).save(folder / "background.npz")
        for label, fit, low, side in (
            ("A window, under other rasters", "window", 0, 1),
            ("A window, and nine times its area around it", "window", -1, 3),
            ("A background, under other rasters", "background", 0, 1),
        ):
            files = write_rasters(folder, others, low, side)
            rows.append(
                [
                    label,
                    *command_apart(
                        "predict",
                        folder / f"{fit}.npz",
                        "--covariates",
                        *files,
                        "--out",
                        folder / "map.tif",
                    ),
                ]
            )
    method = (
        f"`poisson-bart predict FIT --covariates ... --out map.tif` over {RASTERS} rasters of "
        f"{pixels:,} x {pixels:,} pixels, from a fit of about {EVENTS:,} events: the whole "
        "command, once, on all cores. Memory is the process's peak."
    )
    return Section("Large maps", method, ["Fit", "Wall seconds", "Processor seconds", "MB"], rows)


if __name__ == "__main__":
    if not (status := main(sys.argv[1:])):
        print(json.dumps([time.process_time(), peak_megabytes()]))
    sys.exit(status)
