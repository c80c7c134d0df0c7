"""Errors and coverage against a known rate, from counts and from places that repeat."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import poisson_bart
from benchmarks.cases import Options, seed_for
from benchmarks.page import Section
from poisson_bart.base.arrays import Floats

PATTERNS, BUDGET, UNIT = 10, 30, [(0, 1), (0, 1)]
DAYS = pd.date_range("2021-01-01", "2023-12-31")
NOONS = DAYS + pd.Timedelta("12h")
SEASON = 40 * np.exp(np.sin(2 * np.pi * (np.arange(len(DAYS)) + 0.5) / 365.25))
# The options of a fit, the points at which it is judged, and the true rate there.
Case = tuple[dict[str, Any], Any, Floats]


def _hills(points: Floats) -> Floats:
    x, y = points.T
    return np.exp(1.5 * np.sin(5 * x + 2 * y) * np.cos(4 * y) - 1)


def _centres(side: int) -> Floats:
    return (np.indices((side, side)).reshape(2, -1).T + 0.5) / side


def _cells(rng: np.random.Generator) -> Case:
    means = 30_000 * _hills(_centres(400)).reshape(8, 50, 8, 50).mean(axis=(1, 3)) / 64
    data = {"points": _centres(8), "window": UNIT, "counts": rng.poisson(means.ravel())}
    return data, _centres(40), 30_000 * _hills(_centres(40))


def _months(rng: np.random.Generator) -> Case:
    totals = pd.Series(rng.poisson(SEASON), DAYS).resample("MS").sum()
    return {"points": {"month": totals.index, "n": totals.to_numpy()}, "counts": "n"}, NOONS, SEASON


def _days(size: float) -> Callable[[np.random.Generator], Case]:
    def draw(rng: np.random.Generator) -> Case:
        counts = rng.negative_binomial(size, size / (size + SEASON))
        return {"points": {"day": DAYS, "n": counts}, "counts": "n"}, NOONS, SEASON

    return draw


def _repeats(rng: np.random.Generator) -> Case:
    places = rng.random((rng.poisson(2_000), 2))
    places = places[rng.random(len(places)) < _hills(places) / 2]
    points = np.repeat(places, rng.integers(1, 6, len(places)), axis=0)
    return {"points": points, "window": UNIT}, _centres(40), 3_000 * _hills(_centres(40))


CASES = {
    "Hills, counted on 8 x 8 cells": _cells,
    "A season, counted by month": _months,
    "The season by day, negative binomial of size 5": _days(5),
    "Hills, at places repeated 1 to 5 times": _repeats,
}


def measure(options: Options) -> Section:
    rows, patterns = [], 2 if options.quick else PATTERNS
    for name, draw in CASES.items():
        found = []
        for number in range(patterns):
            data, points, true = draw(np.random.default_rng(seed_for(name, number)))
            with warnings.catch_warnings(action="ignore"):
                fit = poisson_bart.fit(budget=BUDGET, progress=False, **data, **options.length)
            (low, high), errors = fit.hdi(points), np.abs(fit.mean(points) / true - 1)
            found.append(
                [errors.mean(), np.mean((low <= true) & (true <= high)), fit._convergence.converged]
            )
        means, spreads = np.mean(found, 0), np.std(found, 0, ddof=1) / np.sqrt(patterns)
        texts = [f"{means[k]:.3f} ({spreads[k]:.3f})" for k in (0, 1)]
        rows.append([name, *texts, f"{means[2] * patterns:.0f} of {patterns}"])
    method = (
        f"The default fit, with a budget of {BUDGET} s, of {PATTERNS} patterns of each kind: "
        "means, with their standard errors. "
        "The hills are exp(1.5 sin(5x + 2y) cos(4y) - 1) on the unit "
        "square, times 30,000 for the cells, and times 1,000 for the places. The season is "
        "40 exp(sin(2π day / 365.25)) a day for three years, and the fit is not told of its cycle."
    )
    header = ["Case", "Mean relative error", "Coverage of 95% intervals", "Converged"]
    return Section("Counts and repeats", method, header, rows)
