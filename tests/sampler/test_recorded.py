"""Each likelihood of events that are not exact, against prior draws weighted by a dense version.

The dense version cuts every row by every cell with shapely, and takes its probabilities from scipy.
"""

import functools
from dataclasses import replace
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pytest
import shapely
from exact_posterior import chain_means
from literal_model import flat_cells
from scipy import stats
from watched_fields import assert_energy_is_kept, short_steps
from whole_prior import draw_prior, intercept_prior, quantities_of

from poisson_bart.domain import Covariate, Districts, Events, Exposure, TimeAxis, Window, Zones
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.sampler import disaggregation, dispersion
from poisson_bart.sampler.field import component, design, on_aggregates
from poisson_bart.sampler.likelihoods.imputed import Imputed
from poisson_bart.sampler.marks import MarkDraws
from poisson_bart.sampler.supports import lattice

pytestmark = pytest.mark.xdist_group("recorded")  # so that the draws from the prior are made once
WORST_ALLOWED = 5.0
BUSY = {"gamma": 0.6, "delta": 1.0}
POISSON = {"overdispersion": False}
EFFORT = Exposure((0,), (np.array([0, 0.4, 1]),), np.array([1.0, 2.0]))
SOIL = Covariate("soil", (0,), (np.linspace(0, 1, 6),), np.array([0, 2, 1, 0, 2]), ("a", "b", "c"))
CORNERS = [[(0, 0), (1, 0), (0.4, 0.3)], [(1, 0), (1, 1), (0.4, 0.3)], [(1, 1), (0, 1), (0.4, 0.3)]]
WEDGES = shapely.polygons([*CORNERS, [(0, 1), (0, 0), (0.4, 0.3)]])


class Case(NamedTuple):
    """Its events list every row that was observed, the empty ones too."""

    events: Events
    window: Window
    options: dict
    covariates: tuple = ()
    iterations: int = 16_000


def cube(axes, **rest):
    return replace(Window.box([(0, 1)] * axes), **rest)


def rows(boxes, counts, types=None, districts=None):
    boxes, names = np.array(boxes, float), () if types is None else ("a", "b")
    labels = [None if one is None else np.array(one) for one in (types, districts)]
    return Events(
        boxes.mean(2), np.array(counts), np.diff(boxes)[..., 0], labels[0], names, labels[1]
    )


def steps(counts):
    edges = np.linspace(0, 1, len(counts) + 1)
    return rows(np.column_stack([edges[:-1], edges[1:]])[:, None], counts)


def by_district(counts, people, options, iterations):
    """From (type, district, period) tables, in which no people means not observed."""
    counts, people = np.array(counts), np.array(people, float)
    edges = np.array([0, 0.3, 1]) if counts.shape[2] > 1 else None
    factors, time = people / shapely.area(WEDGES)[:, None], None if edges is None else 2
    own = np.ones(4), np.arange(4), factors, time, edges, "total", Districts(WEDGES, {}, people)
    kind, district, period = np.nonzero(people)
    boxes = shapely.bounds(WEDGES).reshape(4, 2, 2).swapaxes(1, 2)[district]
    if time:
        boxes = np.concatenate([boxes, edges[period[:, None, None] + [0, 1]]], axis=1)
    events = rows(boxes, counts[people > 0], kind if len(counts) > 1 else None, district)
    return Case(
        events, cube(2 + bool(time), zones=Zones(WEDGES, (0, 1), *own)), options, (), iterations
    )


FARMS = [*((0.1, 0.2, when) for when in (0.72, 0.81, 0.93, 0.96)), (0.7, 0.9, 0.62)]
TIMED = cube(3, times=(None, None, TimeAxis()))
CASES = {
    "periods": Case(steps([9, 2, 0]), cube(1, exposure=EFFORT), {"grid": 8, **BUSY, **POISSON}),
    "a step in periods": Case(
        steps([30, 14, 4]), cube(1), {"grid": 4, "trees": 1, "gamma": 0.9, "delta": 3.0, **POISSON}
    ),
    "dispersed periods": Case(
        steps([14, 1, 9, 0, 3]), cube(1, exposure=EFFORT), {"grid": 4, **BUSY}
    ),
    "trees on classes": Case(steps([8, 1, 3]), cube(1), {"grid": 4, "smooth": False}, (SOIL,)),
    "ranges of two types": Case(
        rows([[(0, 0.6)], [(0.3, 0.9)], [(0.1, 0.1)], [(0.7, 1)]], [3, 1, 1, 2], [0, 0, 0, 1]),
        cube(
            1, exposure=EFFORT, type_factors=(replace(EFFORT, values=np.array([1.5, 0.5])), EFFORT)
        ),
        {"grid": 4, **BUSY, **POISSON},
    ),
    "districts": by_district(
        [[[5], [0], [1], [0]], [[0], [2], [0], [1]]],
        [[[2], [1], [3], [0]], [[1], [1], [0], [4]]],
        {"grid": 3, **BUSY},
        12_000,
    ),
    "districts by period": by_district(
        [[[3, 0], [0, 1], [0, 0], [1, 0]]],
        [[[2, 3], [1, 1], [0, 3], [1, 0]]],
        {"grid": 4, "trees": 4, **BUSY},
        6_000,
    ),
    "places in time": Case(
        Events(np.array(FARMS)), TIMED, {"grid": 4, "trees": 4, **BUSY}, (), 6_000
    ),
    "four axes": Case(
        rows([[(0, 1), (0, 0.9), (0, 1), (0, 1)], [(0.1, 0.1), (0, 1), (0, 1), (0.1, 1)]], [5, 4]),
        cube(4),
        {"grid": 3, **BUSY, **POISSON},
        iterations=8_000,
    ),
}


def fitted(name, **run):
    events, window, options, covariates, _ = CASES[name]
    settings = Settings(**{"trees": 3, "chains": 1, **options, **run})
    with (
        patch.dict(lattice.MOST_DEPTHS, {1: 3 if window.dimension == 1 else 2, 2: 2, 3: 2}),
        patch.dict(design.MOST_COARSE, {1: 3, 2: 9}),  # so that some move as fine ones do
        patch.object(component, "MOST_TURNS", 1),
    ):
        return sample_posterior(events, window, settings, covariates=covariates)


def exposures(window, cells, box, kind, district=None):
    """A type's exposure in each cell's part of a box; on an exact axis, its density."""
    low, high = np.maximum(cells[..., 0], box[:, 0]), np.minimum(cells[..., 1], box[:, 1])
    lengths = np.where(np.diff(box)[:, 0] > 0, np.maximum(high - low, 0), high >= low)
    middles, weights = (low + high) / 2, lengths.prod(axis=1)
    for table in filter(None, [window.exposure, *window.type_factors[kind : kind + 1]]):
        weights = weights * table.values[np.searchsorted(table.edges[0][1:-1], cells[:, 0].mean(1))]
    if not (zones := window.zones):
        return weights
    squares = shapely.box(*cells[:, :2, 0].T, *cells[:, :2, 1].T)
    period = 0 if zones.edges is None else (middles[:, 2] > zones.edges[1]) * 1
    parts = (
        shapely.area(shapely.intersection(squares, WEDGES[k])) * zones.factors[kind, k, period]
        for k in (range(4) if district is None else [district])
    )
    return sum(parts) * lengths[:, 2:].prod(axis=1)


def dense_cells(fit):
    """Cells in which nothing varies but the districts."""
    zones, whole = fit.window.zones, fit.window.bounds
    spans = [whole] if not zones or zones.edges is None else np.tile(whole, (2, 1, 1))
    if len(spans) > 1:
        spans[:, 2] = zones.edges[[[0, 1], [1, 2]]]
    return np.concatenate([flat_cells(fit, span)[0] for span in spans])


def dense_rows(name, cells):
    """The (row, cell) exposures, and each row's count and type."""
    events, window = CASES[name][:2]
    boxes, counts, kinds = events.boxes, events.weights, events.kinds
    if name == "places in time":  # Its times are drawn given the place, which counts once.
        boxes = np.r_[boxes, [[*boxes[0, :2], (0, 1)]]]
        counts, kinds = np.r_[counts, -3], np.r_[kinds, 0]
    districts = [None] * len(boxes) if events.districts is None else events.districts
    own = zip(boxes, kinds, districts, strict=True)
    return np.array([exposures(window, cells, *each) for each in own]), counts, kinds


@functools.cache
def weighted_prior_draws(name, draws=10_000, batches=10):
    """The probes; the quantities' names and centres; their moments' posterior means and errors."""
    pilot, rng, window = fitted(name, iterations=2), np.random.default_rng(1), CASES[name].window
    cells, types = dense_cells(pilot), len(pilot.shown)
    probes, (table, counts, kinds) = [0, len(cells) // 3, len(cells) - 1], dense_rows(name, cells)
    whole = np.array([exposures(window, cells, window.bounds, kind) for kind in range(types)])
    totals, is_dispersed = (
        np.bincount(kinds, counts),
        "dispersion" in [it.name for it in pilot.components],
    )
    shape, rate = intercept_prior(totals)
    sizes = table.sum(axis=1) / (np.bincount(kinds, table.sum(axis=1)) / np.bincount(kinds))[kinds]
    found, log_weights = [], []
    for _ in range(batches):
        logs, named = draw_prior(rng, pilot, cells.mean(axis=2), draws, probes)
        rates = np.exp(logs) / whole.sum(axis=1)[:, None]
        masses, widen = (rates * whole).sum(axis=2), 3 if is_dispersed else 1
        proposal = stats.gamma((shape + totals) / widen, scale=widen / (masses + rate))
        intercepts = proposal.rvs(masses.shape, rng)
        weight = (
            stats.gamma.logpdf(intercepts, shape, scale=1 / rate) - proposal.logpdf(intercepts)
        ).sum(1)
        weight += named.pop("log weight")
        rates *= intercepts[..., None]
        means = np.einsum("drc,rc->dr", rates[:, kinds], table)
        if is_dispersed:
            sd = np.maximum(
                rng.gamma(dispersion.SD_SHAPE, 1 / dispersion.SD_RATE, masses.shape), 1e-5
            )
            size, named["sd"] = sizes / sd[:, kinds] ** 2, sd[:, -1]
            weight += stats.nbinom.logpmf(counts, size, size / (size + means)).sum(axis=1)
        else:
            weight += np.log(means) @ counts - (intercepts * masses).sum(axis=1)
        named |= {f"rate at {probe}": np.log(rates[:, -1, probe]) for probe in probes}
        found.append(named | {"count": np.log((intercepts * masses).sum(axis=1))})
        log_weights.append(weight)
    weights = np.exp(np.concatenate(log_weights) - np.max(log_weights))
    weights /= weights.sum()
    assert 1 / (weights @ weights) > 1_000
    values = np.column_stack([np.concatenate([part[key] for part in found]) for key in found[0]])
    values = moments(values, centres := weights @ values)
    means = weights @ values
    errors = np.sqrt(weights**2 @ (values - means) ** 2)
    return (cells.mean(axis=2), probes), list(found[0]), centres, means, errors


def moments(values, centres):
    return np.concatenate([values, np.abs(values - centres)], axis=-1)


def worst_score(name, longer=1):
    """The largest standardised error of a mean or a spread, and its quantity."""
    (middles, probes), names, centres, exact, exact_error = weighted_prior_draws(name)
    fit = fitted(name, iterations=longer * CASES[name].iterations, burn_in=600, thin=4).of_places()
    named = quantities_of(fit, middles, probes) | {"count": np.log(fit.expected_count())}
    last = replace(fit, shown=fit.shown[-1:])
    named |= {f"rate at {it}": np.log(last.draws(middles[[it]])[..., 0]) for it in probes}
    if drawn := fit.find(dispersion.DispersionDraws):
        named["sd"] = drawn.drawn[-1]
    values = moments(np.stack([named[key] for key in names], axis=-1), centres)
    mean, error = chain_means(values, batches=30)
    return max(
        zip((np.abs(mean - exact) / np.hypot(error, exact_error)).tolist(), names * 2, strict=True)
    )


SLOW = ("districts by period", "places in time", "four axes")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in CASES]
)
def test_the_posterior_is_that_of_the_dense_likelihood(name):
    """A short chain underrates its own error, so a doubtful one is run on: a true bias grows."""
    if worst_score(name)[0] > WORST_ALLOWED - 1:
        score, quantity = worst_score(name, 4)
        assert score < WORST_ALLOWED, quantity


def share_by_exposure_alone(monkeypatch):
    share_out = disaggregation._share_out

    def spoilt(counts, first, column, share, values, *rest):
        share_out(counts, first, column, share, np.ones(len(values)), *rest)

    monkeypatch.setattr(disaggregation, "_share_out", spoilt)


def hide_the_trees_from_the_rows(monkeypatch):
    attach = on_aggregates.FieldOnAggregates._set_exposure

    def spoilt(self, chain):
        exposure = attach(self, chain)
        self.field.aggregates.lower.value[:] = self._shares
        return exposure

    monkeypatch.setattr(on_aggregates.FieldOnAggregates, "_set_exposure", spoilt)


def forget_the_gains(monkeypatch):
    update = disaggregation.Disaggregation.update

    def spoilt(self, chain, block):
        update(self, chain, block)
        chain.gains = None

    monkeypatch.setattr(disaggregation.Disaggregation, "update", spoilt)


def ignore_the_rate(monkeypatch):
    monkeypatch.setattr(Imputed, "_rates", lambda _, chain, points: np.ones(len(points)))


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("trees on classes", share_by_exposure_alone),
        ("a step in periods", hide_the_trees_from_the_rows),
        ("dispersed periods", forget_the_gains),
        ("districts", forget_the_gains),
        ("places in time", forget_the_gains),
        ("four axes", ignore_the_rate),
    ],
)
def test_a_spoilt_step_shows(monkeypatch, name, spoil):
    weighted_prior_draws(name)
    spoil(monkeypatch)
    assert worst_score(name)[0] > WORST_ALLOWED


@pytest.mark.parametrize("name", ["periods", "districts", "districts by period", "places in time"])
def test_a_trajectory_of_short_steps_keeps_its_energy(monkeypatch, name):
    """So the gradients are those of the likelihood, which exactness alone would hide."""
    fields = short_steps(monkeypatch)
    fitted(name, iterations=1_200, burn_in=200, thin=100)
    assert_energy_is_kept(fields)


@pytest.mark.parametrize("count", [1, 5, 15, 16, 40, 10**9])
def test_a_count_is_shared_out_as_a_multinomial(count):
    shares, rows = np.array([0.5, 0, 3, 1e-3, 1.5, 0]), 20_000
    found, chances = np.zeros(6 * rows, np.int64), shares / shares.sum()
    matrix = np.arange(rows + 1) * 6, np.arange(6 * rows), np.tile(shares, rows), np.ones(6 * rows)
    disaggregation._share_out(np.full(rows, count), *matrix, found, np.random.default_rng(0))
    found, variances = found.reshape(rows, 6), count * chances * (1 - chances)
    assert (found.sum(axis=1) == count).all()
    assert (np.abs(found.mean(axis=0) - count * chances) <= 4 * np.sqrt(variances / rows)).all()
    assert found.var(axis=0)[[0, 2, 4]] == pytest.approx(variances[[0, 2, 4]], rel=0.08)


def test_the_mean_number_at_a_place_has_the_bayesian_bootstraps_moments():
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 6, 40)
    settings = Settings(iterations=4_000, burn_in=0, thin=1, chains=1, trees=1, smooth=False)
    fit = sample_posterior(Events(rng.random((40, 1)), sizes), cube(1), settings)
    marks = fit.find(MarkDraws).drawn
    assert marks.mean() == pytest.approx(sizes.mean(), rel=0.005)
    assert marks.var() == pytest.approx(sizes.var() / 41, rel=0.1)
    assert fit.expected_count() == pytest.approx(fit.of_places().expected_count() * marks[0])
