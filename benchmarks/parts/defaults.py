"""The time, the memory and the convergence of `poisson-bart fit` with no options."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.cases import ROOT, Options, gaussian_pattern, seed_for
from benchmarks.page import Section, figure
from poisson_bart.base.arrays import Floats

LARGE = (100_000, 1_000_000)
CLUSTERED, CLUSTERS, TIGHT, LOOSE = 5_000, 40, 0.003, 0.02
_COMMAND = (
    "import sys; from poisson_bart.cli.main import main; status = main(); "
    "from benchmarks.child import peak_megabytes; print(peak_megabytes()); sys.exit(status)"
)


def measure(options: Options) -> Section:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [[case, *_run(words, folder, options)] for case, words in _cases(folder, options)]
    method = (
        "The whole of `poisson-bart fit`, from starting Python to the last of its files, with "
        "every option at its default and the compiled code cached; one run each. Where the "
        "clock shows more than the processor, other work shared the machine, and both times are "
        "too high. MB is the "
        f"process's peak. The made-up clusters are {CLUSTERS} Gaussian ones that hold nine "
        f"tenths of the events, with a standard deviation of {TIGHT} of the window's side, or of "
        f"{LOOSE} where they also burst in time. The large patterns follow exp(x² + y²)."
    )
    header = ["Case", "Events", "Seconds on the clock", "Processor seconds", "MB", "Saved fit, MB"]
    header += ["R-hat", "Effective draws", "Converged"]
    return Section("The whole command", method, header, rows)


def clusters(events: int, spread: float, timed: bool = False) -> Floats:
    """Clusters of unlike sizes on an even floor; `timed` ones decay over 1% of a third axis."""
    generator = np.random.default_rng(seed_for("clusters"))
    points, members = generator.random((events, 2 + timed)), events * 9 // 10
    centres = generator.random((CLUSTERS, 2 + timed))
    points[:members] = generator.choice(centres, members, p=generator.dirichlet([1] * CLUSTERS))
    points[:members, :2] += generator.normal(0, spread, (members, 2))
    points[:members, 2:] += generator.exponential(0.01, (members, int(timed)))
    return points % 1


def _cases(folder: Path, options: Options) -> Iterator[tuple[str, list[str]]]:
    def made_up(points: Floats) -> list[str]:
        file, names = folder / "events.csv", "xyt"[: points.shape[1]]
        np.savetxt(file, points, "%.9f", ",", header=",".join(names), comments="")
        return [str(file), "--window", ",".join(["0:1"] * len(names))]

    yield "coal", ["data/coal.csv", "--window", "1851:1963"]
    yield "tight clusters", made_up(clusters(options.size(CLUSTERED), TIGHT))
    if options.quick:
        return
    nests = ["data/gorillas.csv", "--columns", "x,y", "--window", "data/gorillas_window.csv"]
    yield "redwood", ["data/redwoodfull.csv", "--window", "0:1,0:1"]
    yield "gorillas", nests
    yield "bei", ["data/bei.csv", "--window", "0:1000,0:500"]
    yield "clusters in place and time", made_up(clusters(CLUSTERED, LOOSE, timed=True))
    for events in LARGE:
        yield "a large pattern", made_up(gaussian_pattern(events, 2).points)


def _run(words: list[str], folder: Path, options: Options) -> list[str]:
    command = [sys.executable, "-c", _COMMAND, "fit", *words, "--out", str(folder / "fit")]
    command += ["--overwrite", "--quiet", *(f"--{k}={v}" for k, v in options.length.items())]
    # A user's command has no limit on its threads.
    environment = {key: it for key, it in os.environ.items() if not key.endswith("_NUM_THREADS")}
    started, used = time.perf_counter(), sum(os.times()[2:4])
    megabytes = float(subprocess.check_output(command, cwd=ROOT, env=environment))
    costs = [time.perf_counter() - started, sum(os.times()[2:4]) - used, megabytes]
    costs.append((folder / "fit/fit.npz").stat().st_size / 2**20)
    summary = json.loads((folder / "fit/summary.json").read_bytes())
    verdict = summary["convergence"]
    mixing = [f"{verdict['rhat'] or np.nan:.3f}", figure(verdict["effective_draws"] or np.nan)]
    converged = "yes" if verdict["converged"] else "no"
    return [f"{summary['events']:,}", *map(figure, costs), *mixing, converged]
