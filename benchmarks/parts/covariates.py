"""What covariates add on real patterns, and how a fit copes with useless ones."""

import time
import warnings
from typing import Any

import numpy as np
import xarray
from scipy.ndimage import fourier_gaussian

import poisson_bart
from benchmarks.cases import ROOT, Options, seed_for
from benchmarks.page import Section
from benchmarks.parts.held_out import KEEP, SPLITS
from poisson_bart.base.arrays import Floats
from poisson_bart.measures.scores import event_gains
from poisson_bart.measures.splits import thinning_split
from poisson_bart.readers import load_pattern

GORILLA_CLASSES = ("aspect", "heat", "slopetype", "vegetation")
REAL: dict[str, tuple[Any, tuple[str, ...]]] = {
    "gorillas": (ROOT / "data/gorillas_window.csv", GORILLA_CLASSES),
    "bei": ([(0, 1000), (0, 500)], ()),
}
PIXELS, USELESS, EVENTS, PATTERNS = 100, 20, 1_000, 3
BUDGET = 30
SOIL_FACTORS = np.array([1, 3, 1, 0.5, 3])


def quiet_fit(options: Options, *data: Any, **others: Any) -> poisson_bart.Fit:
    with warnings.catch_warnings(action="ignore"):
        return poisson_bart.fit(*data, jobs=1, progress=False, **options.length, **others)


def landscape(pixels: int, useless: int, rng: np.random.Generator) -> tuple[dict[str, Any], Floats]:
    """Patchy rasters on the unit square, and a rate of mean 1 that two of them set."""

    def patches() -> Floats:
        width = rng.uniform(0.02, 0.08) * pixels
        noise = np.fft.rfft2(rng.standard_normal((pixels, pixels)))
        smooth = np.fft.irfft2(fourier_gaussian(noise, width, pixels), (pixels, pixels))
        return ((smooth - smooth.mean()) / smooth.std()).astype(np.float32)

    height, ground = patches(), patches()
    soil = np.searchsorted(np.quantile(ground, [0.2, 0.4, 0.6, 0.8]), ground)
    rate = np.where(height > 0.3, 4.0, 1.0) * SOIL_FACTORS[soil]
    grids = {"height": height, "soil": soil} | {f"useless_{k}": patches() for k in range(useless)}
    centres = (np.arange(pixels) + 0.5) / pixels
    coordinates = [("x", centres), ("y", centres)]
    return {
        name: xarray.DataArray(it, coordinates) for name, it in grids.items()
    }, rate / rate.mean()


def events_from(rate: Floats, expected: int, rng: np.random.Generator) -> Floats:
    counts = rng.poisson(rate * expected / rate.size)
    cells = np.repeat(np.argwhere(counts), counts[counts > 0], axis=0)
    return (cells + rng.random(cells.shape)) / len(rate)


def _real_row(options: Options, name: str) -> list[str]:
    window, classes = REAL[name]
    data = load_pattern(ROOT / f"data/{name}.csv", window, columns="x,y", rounding="none")
    rasters = {"covariates": ROOT / f"data/{name}_covariates", "categorical": classes}
    gains, converged, seconds = [], 0, 0.0
    for seed in range(SPLITS):
        split, started = thinning_split(data.points, KEEP, seed), time.process_time()
        full = quiet_fit(options, split.train, data.window, rounding="none", **rasters)
        seconds += time.process_time() - started
        gains.append(event_gains(full._posterior, split).mean())
        converged += full._convergence.converged
    return [
        f"{name}: held-out score",
        f"{np.mean(gains):.3f}",
        ", ".join(f"{gain:.3f}" for gain in gains),
        f"{converged} of {SPLITS}",
        f"{seconds / SPLITS:.0f}",
    ]


def _made_up_row(options: Options) -> tuple[list[str], int]:
    """Also in how many patterns the two that matter rank first."""
    errors, first, converged, seconds = [], 0, 0, 0.0
    centres = (np.argwhere(np.ones((PIXELS, PIXELS))) + 0.5) / PIXELS
    for pattern in range(PATTERNS):
        rng = np.random.default_rng(seed_for("landscape", pattern))
        rasters, rate = landscape(PIXELS, USELESS, rng)
        data = events_from(rate, EVENTS, rng), [(0, 1), (0, 1)]
        how = {"columns": "x,y", "categorical": "soil", "budget": BUDGET}
        started = time.process_time()
        full = quiet_fit(options, *data, covariates=rasters, **how)
        seconds += time.process_time() - started
        two = {name: rasters[name] for name in ("height", "soil")}
        fits = full, quiet_fit(options, *data, covariates=two, **how)
        errors.append([np.abs(fit.mean(centres) / EVENTS - rate.ravel()).mean() for fit in fits])
        first += set(full.importance().index[:2]) == set(two)
        converged += full._convergence.converged
    (among, alone), ratios = np.mean(errors, axis=0), np.divide(*np.transpose(errors))
    return [
        "made up: error, over that with the two rasters alone",
        f"{among / alone:.2f} ({among:.3f} / {alone:.3f})",
        ", ".join(f"{ratio:.2f}" for ratio in ratios),
        f"{converged} of {PATTERNS}",
        f"{seconds / PATTERNS:.0f}",
    ], first


def measure(options: Options) -> Section:
    rows = [_real_row(options, name) for name in (list(REAL)[:1] if options.quick else REAL)]
    made_up, first = _made_up_row(options)
    method = (
        "The default fit with [covariates](covariates.md): seven rasters for gorillas, and height "
        "and slope for bei. Scores and splits are those of the held-out scores above, where no "
        "method has covariates. The made-up "
        "rate is 4 times as high above a threshold of one raster, times a factor from 0.5 to 3 for "
        f"the five classes of another. Beside these stand {USELESS} useless rasters, as patchy as "
        f"they are. Its error is the mean absolute error over the mean rate, on {PATTERNS} "
        f"landscapes with about {EVENTS:,} events each and `budget={BUDGET}`. The two that matter "
        f"came first in `importance`, ahead of the coordinates too, in {first} of {PATTERNS}. "
        "Convergence and seconds are those of the fits with all covariates."
    )
    header = ["Case", "Mean", "Each split or landscape", "Converged", "Seconds a fit"]
    return Section("Covariates", method, header, [*rows, made_up])
