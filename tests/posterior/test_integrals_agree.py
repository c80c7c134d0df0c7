"""For any fit, the integral of the mean, the expected count and simulated patterns agree."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from random_fits import GRIDS, random_edges, random_window
from scipy.stats import qmc

from poisson_bart.domain import (
    Covariate,
    Districts,
    Events,
    Exposure,
    TimeAxis,
    Window,
    Zones,
    district_rows,
    only_polygons,
    shape_of,
)
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.predictive import simulate
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.sampler.intercept import InterceptDraws
from poisson_bart.sampler.supports import cells, pixels, tiling

KINDS = ("exact", "rounded", "counts", "repeats", "tracts", "districts")
SIMULATED = 250_000


def fine_covariates(rng, window):
    """A rare class and a noisy number, on grids of their own."""
    axes = (0, 1) if window.dimension > 1 else (0,)
    for name, size in {"rare": 160, "noise": 97}.items():
        shape = [size ** (3 - len(axes))] * len(axes)
        edges = tuple(window.edges(axis, shape[0]) for axis in axes)
        values = rng.random(shape)
        yield Covariate(name, axes, edges, 1.0 * (values < 0.02) if name == "rare" else values)


def with_zones(rng, window, types, are_districts):
    outline = shape_of(window, (0, 1))
    sites = shapely.multipoints(window.from_unit(rng.random((9, window.dimension)))[:, :2])
    shapes = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=outline))
    shapes = only_polygons(shapely.intersection(shapes, outline))
    count = len(shapes := shapes[shapely.area(shapes) > 0])
    edges = random_edges(rng, window, 2) if window.dimension == 3 else None
    factors = rng.integers(1, 4, (types, count, 1 if edges is None else len(edges) - 1)) * 1.0
    factors[0, 0, 0] = 0
    own = (
        None if edges is None else 2,
        edges,
        "factor",
        Districts(shapes, {}) if are_districts else None,
    )
    return replace(
        window, zones=Zones(shapes, (0, 1), np.ones(count), np.arange(count), factors, *own)
    )


def random_fit(rng, kind, axes):
    window, types = random_window(rng, axes), 1 + (axes < 4 and rng.random() < 0.4)
    if axes == 3 and kind == "repeats":
        window = replace(window, times=(None, None, TimeAxis()))
    if kind in ("tracts", "districts"):
        window = with_zones(rng, window, types, kind == "districts")
    elif types > 1:
        edges = (random_edges(rng, window, 0),)
        own = (Exposure((0,), edges, rng.uniform(0.3, 2, len(edges[0]) - 1)) for _ in range(2))
        window = replace(
            window, exposure=window.exposure or next(own), type_factors=(next(own),) * 2
        )
    covariates = tuple(fine_covariates(rng, window)) if axes < 4 and rng.random() < 0.6 else ()
    points = window.from_unit(rng.beta(2, 3, (6_000, axes)))
    points = points[
        rng.random(6_000) < (np.maximum(covariates[0].at(points), 0.03) if covariates else 0.05)
    ]
    names = ("a", "b") if types > 1 else ()
    events = Events(
        points, types=rng.integers(0, 2, len(points)) if names else None, type_names=names
    )
    if kind in ("rounded", "counts"):
        step = (window.high - window.low) / (5 if kind == "counts" else 40)
        centres = window.low + (np.floor((points - window.low) / step) + 0.5) * step
        events = replace(events, points=centres, widths=np.tile(step, (len(points), 1)))
    elif kind == "repeats":
        events = events.take(np.repeat(np.arange(len(points)), rng.integers(1, 4, len(points))))
        if axes == 3:
            events.points[::2, 2] = rng.uniform(*window.bounds[2], len(events.points[::2]))
    elif kind == "districts":
        rows = district_rows(window)
        rows = rows.take(rng.integers(len(rows.points), size=len(points)))
        events = replace(rows, types=events.types, type_names=names)
    events = events.take(events.possible_in(window))
    settings = Settings(trees=4, iterations=48, burn_in=44, chains=1, grid=GRIDS[axes], gamma=0.95)
    return sample_posterior(events, window, settings, covariates=covariates)


def integral_of_mean(fit, power):
    window = fit.window
    points = window.from_unit(qmc.Sobol(window.dimension, seed=0).random_base2(power))
    inside, summed = points[window.contains(points)], 0.0
    for kind in fit.shown:
        exposure = np.exp(window.of_type(kind).log_exposure(inside))
        summed += replace(fit, shown=(kind,)).mean(inside) @ exposure
    return summed * window.box_volume / len(points)


def scaled(fit, factor):
    own = (
        InterceptDraws(it.drawn * factor) if type(it) is InterceptDraws else it
        for it in fit.components
    )
    return replace(fit, components=tuple(own))


CASES = [
    pytest.param(kind, axes, marks=[pytest.mark.slow] * (axes == 3 and kind != "districts"))
    for kind in KINDS
    for axes in range(1, 5)
    if axes in (2, 3) or kind in KINDS[:4]
]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "axes"), CASES)
def test_the_three_agree_within_one_percent(monkeypatch, kind, axes):
    rng = np.random.default_rng([KINDS.index(kind), axes])
    if rng.random() < 0.5:  # as if the rasters were a hundred times as large
        limits = {"MOST_CHAIN_SITES": 500, "SAMPLED_CHAIN_SITES": 500, "MOST_SUMMED_SITES": 20_000}
        for name, limit in (limits | {"SAMPLED_SITES": 20_000, "SITES_A_BOX": 20}).items():
            monkeypatch.setattr(cells, name, limit)
    fit = random_fit(rng, kind, axes).select(slice(1))
    expected = fit.expected_count().item()
    if kind in ("exact", "rounded"):  # A chain's sample of the sites must hide no part of the rate.
        assert expected == pytest.approx(fit.events.total, abs=4 * fit.events.total**0.5)
    if abs(integral_of_mean(fit, 17) / expected - 1) > 0.005:  # Rare pixels need more points.
        assert integral_of_mean(fit, 21) == pytest.approx(expected, rel=0.01)
    if dispersion := next((it for it in fit.components if it.name == "dispersion"), None):
        dispersion.drawn[:] = 1e-3  # Its own noise would hide the comparison.
    if marks := next((it for it in fit.components if it.name == "marks"), None):
        for number in fit.shown:  # Patterns take the recorded numbers, which have the draws' mean.
            marks.drawn[number] = (
                fit.of_type(number).repeats.sizes.mean()
                if fit.type_names
                else fit.repeats.sizes.mean()
            )
    fit = scaled(fit, SIMULATED / fit.expected_count().item())
    events = simulate(fit, 0, 0, rng)
    assert events.total == pytest.approx(fit.expected_count().item(), rel=0.01)
    assert events.take(np.arange(0, events.total, 50)).possible_in(fit.window).all()
    box = fit.window.from_unit(np.array([[0.11], [0.83]]) * np.ones(axes)).T
    inside = ((box[:, 0] <= events.points) & (events.points < box[:, 1])).all(axis=1).sum()
    assert inside == pytest.approx(fit.expected_count(box).item(), rel=0.015)


@pytest.mark.parametrize(
    ("limit", "events", "error"),
    [
        (None, 1_500, 0.002),
        ((tiling, "MOST_PIECES"), 130, 0.01),
        ((pixels, "MOST_PIXELS"), 15, 0.01),
    ],
)
def test_a_rare_class_keeps_its_rate_where_sampling_begins(monkeypatch, limit, events, error):
    """There are just over the sites that a fit sums. The larger limits are scaled down, with the
    events, as if there were 5,000 of those."""
    if limit:
        monkeypatch.setattr(*limit, 135_000)
    rng, edges = np.random.default_rng(0), (np.linspace(0, 1, 521),) * 2
    noise = rng.random((3, 520, 520))
    rate = np.where((noise[0] < 0.15) & (noise[1] < 0.15), 50.0, 1.0)
    places = np.argwhere(rate)[rng.choice(rate.size, events, p=rate.ravel() / rate.sum())]
    covariates = [Covariate(str(k), (0, 1), edges, values) for k, values in enumerate(noise)]
    settings = Settings(trees=10, iterations=300, thin=10, chains=1, grid=30)
    points, window = (places + rng.random(places.shape)) / 520, Window.box([(0, 1)] * 2)
    fit = sample_posterior(points, window, settings, covariates=covariates)
    assert len(fit.support._cutter(fit).whole(0).weight) < 0.6 * rate.size
    means = fit.mean((np.argwhere(rate) + 0.5) / 520)
    assert means.mean() == pytest.approx(fit.expected_count().mean(), rel=error)
    assert means.mean() == pytest.approx(events, abs=events**0.5)
    one = scaled(fit, 150_000 / events).select(slice(1))
    drawn, means = simulate(one, 0, 0, rng).points, one.mean((np.argwhere(rate) + 0.5) / 520)
    share = np.mean(rate[tuple((drawn * 520).astype(int).T)] > 1)
    assert share == pytest.approx(means[rate.ravel() > 1].sum() / means.sum(), abs=0.01)
