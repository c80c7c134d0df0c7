"""Errors and coverage on made-up networks."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely

import poisson_bart
from benchmarks import made_up_networks as made_up
from benchmarks.cases import Options, seed_for
from benchmarks.made_up_networks import Rate
from benchmarks.page import Section
from poisson_bart.base.arrays import Floats

PATTERNS, BUDGET, PROBES = 8, 20, 2_000


class Case(NamedTuple):
    lines: Callable[[np.random.Generator], Any]
    rate: Callable[[np.random.Generator], Rate]
    events: int
    has_classes: bool = False


def _flat(_: np.random.Generator) -> Rate:
    return lambda places, _: np.ones(len(places))


def _waves(rng: np.random.Generator) -> Rate:
    waves, phases = rng.normal(0, 5, (2, 12)), rng.uniform(0, 2 * np.pi, 12)
    return lambda places, _: np.exp(0.3 * np.cos(places @ waves + phases).sum(axis=1))


def _hot_spots(rng: np.random.Generator) -> Rate:
    centres = rng.uniform(0.15, 0.85, (3, 1, 2))
    return lambda places, _: 1 + 8 * np.exp(-np.square((places - centres) / 0.08).sum(2)).sum(0)


def _step(rng: np.random.Generator) -> Rate:
    way = rng.normal(size=2)
    return lambda places, _: np.where((places - 0.5) @ way > 0, 4.0, 1)


def _by_class(maker: Callable[[np.random.Generator], Rate]) -> Callable[..., Rate]:
    def make(rng: np.random.Generator) -> Rate:
        rate = maker(rng)
        return lambda places, rows: rate(places, rows) * np.where(rows["kind"] == "main", 6, 1)

    return make


BY_CLASS = _by_class(_waves)
TWINS = "Streets 8 m apart, six to one by class"
CASES = {
    "City: waves, 300 events": Case(made_up.city, _waves, 300),
    "City: waves, 3,000 events": Case(made_up.city, _waves, 3_000),
    "City: three hot spots, 1,000 events": Case(made_up.city, _hot_spots, 1_000),
    "City: a step of four to one, 1,000 events": Case(made_up.city, _step, 1_000),
    "City: waves times class, 1,500 events": Case(made_up.city, BY_CLASS, 1_500, True),
    "Rivers: waves, 1,000 events": Case(made_up.rivers, _waves, 1_000),
    f"{TWINS}, 1,400 events": Case(made_up.twin_streets, _by_class(_flat), 1_400, True),
}


def _segment_means(lines: Any, true: Callable[..., Floats]) -> Floats:
    row, shares = np.repeat(np.arange(len(lines)), 50), (np.arange(50) + 0.5) / 50
    shapes = lines.geometry.to_numpy()[row]
    places = shapely.line_interpolate_point(shapes, np.tile(shares, len(lines)), normalized=True)
    return true(shapely.get_coordinates(places), row).reshape(-1, 50).mean(axis=1)


def judged(case: Case, rng: np.random.Generator, **options: Any) -> list[float]:
    """The error and the coverage at points; the coverage of segments; and the worst class."""
    lines = case.lines(rng)
    events, true = made_up.pattern(lines, case.rate(rng), case.events, rng)
    with warnings.catch_warnings(action="ignore"):
        own = {"covariates": lines if case.has_classes else None, "progress": False}
        fit = poisson_bart.fit(events, lines, budget=BUDGET, **own, **options)
    places, row = made_up.anywhere(lines, PROBES, rng)
    found, rates = fit.predict(places), true(places, row)
    segments, means = fit.segments(), _segment_means(lines, true)
    kinds = lines["kind"].to_numpy()[row] if case.has_classes else np.zeros(PROBES)
    ratios = [found["mean"][kinds == it].sum() / rates[kinds == it].sum() for it in set(kinds)]
    return [
        float(np.abs(found["mean"] - rates).sum() / rates.sum()),
        float(np.mean((found["low"] <= rates) & (rates <= found["high"]))),
        float(np.mean((segments["low"] <= means) & (means <= segments["high"]))),
        float(np.abs(np.subtract(ratios, 1)).max()) if case.has_classes else np.nan,
        fit._convergence.converged,
    ]


def _row(name: str, found: Floats) -> list[str]:
    means, errors = found.mean(axis=0), found.std(axis=0, ddof=1) / len(found) ** 0.5
    worst = "" if np.isnan(means[3]) else f"{found[:, 3].max():.0%}"
    each = [f"{mean:.3f} ({error:.3f})" for mean, error in zip(means[:3], errors, strict=False)]
    return [name, *each, worst, f"{found[:, 4].sum():.0f} of {len(found)}"]


def measure(options: Options) -> Section:
    patterns = 2 if options.quick else PATTERNS
    found = {
        name: np.array(
            [
                judged(case, np.random.default_rng(seed_for(name, number)), **options.length)
                for number in range(patterns)
            ]
        )
        for name, case in CASES.items()
    }
    found["All"] = np.concatenate(list(found.values()))
    method = (
        f"Means over {patterns} patterns, with their standard errors. Each has a new network and a "
        f"new rate, and a fit with a budget of {BUDGET} s. The city has about 1,100 segments and "
        "the rivers 149. The error is the mean absolute error over the mean rate, at "
        f"{PROBES:,} points on the lines. Coverage is that of 95% intervals, at those points and "
        "for the segments' mean rates. Where the rate differs by class, the lines are given as "
        "covariates; the last error is the greatest in any class's mean rate, in any pattern."
    )
    header = ["Case", "Error", "Coverage", "Of segments", "Worst class", "Converged"]
    return Section("Made-up networks", method, header, [_row(*it) for it in found.items()])
