"""Errors and coverage of forecasts, against made-up rates that go on as they began."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import poisson_bart
from benchmarks.cases import Options, seed_for
from benchmarks.page import Section
from poisson_bart.base.arrays import Floats

PATTERNS, BUDGET, PROBES = 10, 30, 2_000
START, YEARS, AHEAD = pd.Timestamp("2015-01-01"), 5, 1
Rate = Callable[..., Floats]  # of years, and on a map of x and y; up to a constant


class Case(NamedTuple):
    rate: Callable[[np.random.Generator], Rate]
    events: int
    has_map: bool = False
    cycles: str | None = None


def _growth(rng: np.random.Generator) -> Rate:
    slope = rng.uniform(-0.3, 0.3)
    return lambda years: np.exp(slope * years)


def _line(rng: np.random.Generator) -> Rate:
    slope = rng.uniform(-0.13, 0.5)
    return lambda years: 1 + slope * years


def _wave(rng: np.random.Generator) -> Rate:
    length, phase = rng.uniform(4, 12), rng.random()
    return lambda years: np.exp(0.5 * np.sin(2 * np.pi * (years / length + phase)))


def _walk(rng: np.random.Generator) -> Rate:
    knots = np.linspace(0, YEARS + AHEAD, 400)
    logs = np.cumsum(rng.normal(0, 0.3 * np.sqrt(knots[1]), len(knots)))
    return lambda years: np.exp(np.interp(years, knots, logs))


def _steps(rng: np.random.Generator) -> Rate:
    moments = np.sort(rng.uniform(0, YEARS + AHEAD, rng.poisson(3)))
    logs = np.cumsum(rng.normal(0, 0.5, len(moments) + 1))
    return lambda years: np.exp(logs[np.searchsorted(moments, years)])


def _hot_spot(rng: np.random.Generator, speed: float = 1) -> Rate:
    first, last = rng.uniform(0.2, 0.8, (2, 2, 1))

    def rate(years: Floats, *place: Floats) -> Floats:
        gaps = np.array(place) - first - (last - first) * speed * years / (YEARS + AHEAD)
        return 1 + 8 * np.exp(-np.square(gaps).sum(axis=0) / (2 * 0.1**2))

    return rate


def _in_season(*makers: Callable[[np.random.Generator], Rate]) -> Callable[..., Rate]:
    """The first may have a map."""

    def make(rng: np.random.Generator) -> Rate:
        (first, *others), phase = [one(rng) for one in makers], rng.random()

        def rate(years: Floats, *place: Floats) -> Floats:
            factors = [
                np.exp(0.7 * np.sin(2 * np.pi * (years + phase))),
                *(f(years) for f in others),
            ]
            return first(years, *place) * np.prod(factors, axis=0)

        return rate

    return make


MAP_CASES = {
    "A drifting hot spot, a season and growth": Case(
        _in_season(_hot_spot, _growth), 3_000, True, "year"
    ),
    "A fixed hot spot, a season and a wave": Case(
        _in_season(partial(_hot_spot, speed=0), _wave), 3_000, True, "year"
    ),
}
CASES = {
    "Exponential growth or decline": Case(_growth, 2_000),
    "A straight line": Case(_line, 2_000),
    "Steps at random times": Case(_steps, 2_000),
    "A season times growth": Case(_in_season(_growth), 3_000, cycles="year"),
    "A season times a slow wave": Case(_in_season(_wave), 3_000, cycles="year"),
    "A season times a random walk": Case(_in_season(_walk), 10_000, cycles="year"),
    "A drifting hot spot": Case(_hot_spot, 3_000, True),
    **MAP_CASES,
}


def dates(years: Any) -> Any:
    return START + pd.to_timedelta(np.multiply(years, 365.25), "D")


def _frame(points: Floats) -> Any:
    return pd.DataFrame(dict(zip("xy", points[1:], strict=False)) | {"date": dates(points[0])})


def made_up(case: Case, rng: np.random.Generator, years: float = YEARS) -> tuple[Any, Any, Floats]:
    """The options of a fit; and points in the year after it, with the true rate there."""
    rate, axes = case.rate(rng), 3 if case.has_map else 1
    stretch = np.array([years, 1, 1])[:axes, None]
    usual = rate(*rng.random((axes, 10**6)) * stretch)
    scale, peak = case.events / usual.mean(), 1.1 * usual.max()
    points = rng.random((axes, rng.poisson(scale * peak))) * stretch
    points = points[:, rng.random(points.shape[1]) * peak < rate(*points)]
    probes = rng.random((axes, PROBES))
    probes[0] = years + AHEAD * probes[0]
    window = [*[(0, 1)] * (axes - 1), (START, dates(years))]
    data = {"points": _frame(points), "window": window, "cycles": case.cycles}
    return data, _frame(probes), rate(*probes) * scale / (365.25 * years)


def judged(fit: poisson_bart.Fit, probes: Any, true: Floats) -> list[float]:
    """The mean's error, the coverage, and how many times wider the intervals are at the end."""
    found = fit.forecast(dates(YEARS + AHEAD)).predict(probes)
    widths = np.log(found["high"] / found["low"].clip(lower=1e-300)).to_numpy()[
        np.argsort(probes["date"])
    ]
    return [
        float(np.abs(found["mean"] - true).sum() / true.sum()),
        float(np.mean((found["low"] <= true) & (true <= found["high"]))),
        float(np.median(widths[-PROBES // 12 :]) / np.median(widths[: PROBES // 12])),
    ]


def measure(options: Options) -> Section:
    rows, patterns, every = [], 2 if options.quick else PATTERNS, []
    for name, case in CASES.items():
        found = []
        for number in range(patterns):
            data, probes, true = made_up(case, np.random.default_rng(seed_for(name, number)))
            with warnings.catch_warnings(action="ignore"):
                fit = poisson_bart.fit(budget=BUDGET, progress=False, **data, **options.length)
            found.append([*judged(fit, probes, true), fit._convergence.converged])
        rows.append(_row(name, found))
        every += found
    method = (
        f"A forecast of {AHEAD} year from a default fit of {YEARS}, with a budget of {BUDGET} s: "
        f"means over {PATTERNS} patterns of each kind, with their standard errors. Each has "
        "its own slope, phase or path, and 2,000 to 10,000 events. The error is the mean absolute "
        "one, over the mean rate. Widening is the intervals' width in logs in the last month, "
        "over that in the first."
    )
    header = ["Rate", "Relative error", "Coverage of 95% intervals", "Widening", "Converged"]
    return Section("Forecasts of made-up rates", method, header, [*rows, _row("All", every)])


def _row(name: str, found: list[list[float]]) -> list[str]:
    means, errors = np.mean(found, 0), np.std(found, 0, ddof=1) / np.sqrt(len(found))
    texts = [f"{means[k]:.3f} ({errors[k]:.3f})" for k in (0, 1)]
    return [name, *texts, f"{means[2]:.1f}", f"{means[3] * len(found):.0f} of {len(found)}"]
