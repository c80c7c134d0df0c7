"""The kernel estimator against spatstat, and against its formulas written out in full."""

import csv
import itertools
import json
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.stats import norm

from poisson_bart.base.errors import InputError
from poisson_bart.baselines.bandwidths import (
    adaptive_bandwidths,
    grouped_bandwidths,
    likelihood_scores,
)
from poisson_bart.baselines.gaussians import CORRECTIONS, GaussianSum, leave_one_out
from poisson_bart.baselines.kernel import fit_kernel
from poisson_bart.domain.shapes import lattice
from poisson_bart.domain.window import Window
from poisson_bart.measures.errors import errors
from poisson_bart.measures.quadrats import Quadrats

ROOT = Path(__file__).parents[2]
SQUARE = Window.box([(0, 1)] * 2)


def events(name):
    return np.loadtxt(ROOT / f"data/{name}.csv", delimiter=",", skiprows=1)


@pytest.fixture(params=["maples", "redwoodfull"])
def case(request):
    spatstat = json.loads((ROOT / f"tests/reference/kernel_{request.param}.json").read_text())
    places = np.column_stack([spatstat["locations"][axis] for axis in "xy"])
    return events(request.param), places, spatstat


@pytest.mark.parametrize("correction", CORRECTIONS)
def test_fixed_bandwidths_are_spatstats(case, correction):
    points, places, spatstat = case
    for fixed in spatstat["fixed"].values():
        ours, theirs = fit_kernel(points, SQUARE, fixed["sigma"], correction), fixed[correction]
        assert_allclose(ours.intensity(places), theirs["at_locations_densityfun"], atol=1e-8)
        left_out = np.exp(leave_one_out(ours.parts)[0])
        assert_allclose(left_out, theirs["at_points_leave_one_out"], atol=1e-8)
        assert_allclose(ours.counts(SQUARE.bounds[None]), theirs["integral_pixel"], rtol=1e-3)


def test_cross_validation_is_spatstats(case):
    points, _, spatstat = case
    chosen = spatstat["bw_ppl"]
    rules = {"default": "uniform", "default_diggle": "diggle", "default_noedge": "none"}
    for key, correction in rules.items():
        ours = fit_kernel(points, SQUARE, "spatstat", correction)
        assert ours.bandwidth == pytest.approx(chosen[key]["sigma"], rel=1e-9)
    refined = chosen["refined_1024"]
    assert fit_kernel(points, SQUARE).bandwidth == pytest.approx(refined["sigma"], rel=3e-3)
    score = likelihood_scores(points, np.ones(2), "uniform", [refined["sigma"]])
    assert score == pytest.approx([refined["cv"]], abs=0.1)


@pytest.mark.parametrize("correction", CORRECTIONS)
def test_the_adaptive_estimate_is_spatstats_up_to_its_pixels(case, correction):
    points, places, spatstat = case
    theirs = spatstat["adaptive"]
    widths = adaptive_bandwidths(points, np.ones(2), theirs["h0"])
    assert_allclose(widths, theirs["bandwidth_at_points"], rtol=0.01)

    def estimate(centres, own_widths):
        groups = grouped_bandwidths(np.array(own_widths))
        parts = [GaussianSum(centres[groups == w], w, np.ones(2), correction) for w in set(groups)]
        return sum(part.at(places) for part in parts)

    # R reads its pilot from pixels, which moves a few events to the next group of bandwidths, and
    # puts each event at its pixel's centre. Given both, the estimates must be the same.
    pixels = (np.minimum(np.floor(points * 1024), 1023) + 0.5) / 1024
    as_in_r = estimate(pixels, theirs["bandwidth_at_points"])
    assert_allclose(as_in_r, theirs[correction]["at_locations_pixel"], rtol=1e-4, atol=1e-6)
    ours = fit_kernel(points, SQUARE, "spatstat", correction, adaptive=True)
    assert_allclose(ours.intensity(places), estimate(points, widths))


def quadrat_errors(estimate, points, quadrats):
    return errors(estimate.counts(quadrats.boxes), quadrats.observed(points))


def test_maple_quadrat_errors_are_spatstats_and_the_papers():
    points = events("maples")
    with (ROOT / "tests/reference/quadrat_maples.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["count_rule"] == "left_closed"]
    assert rows
    for row in rows:
        estimate = fit_kernel(points, SQUARE, float(row["sigma"]), row["edge"])
        ours = quadrat_errors(estimate, points, Quadrats(SQUARE, int(row["k"]) ** 2))
        assert ours == pytest.approx((float(row["aae"]), float(row["rmse"])), abs=0.005)
    estimate = fit_kernel(points, SQUARE, "spatstat")
    for total, table_23 in {225: (1.03, 1.42), 400: (0.82, 1.13)}.items():
        ours = quadrat_errors(estimate, points, Quadrats(SQUARE, total))
        assert ours == pytest.approx(table_23, abs=0.02)


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    seed=st.integers(0, 10**6),
    dimension=st.integers(1, 5),
    size=st.integers(1, 600),
    bandwidth=st.floats(0.1, 20),
    correction=st.sampled_from(CORRECTIONS),
)
def test_any_dimension_follows_the_formulas(seed, dimension, size, bandwidth, correction):
    generator = np.random.default_rng(seed)
    box = Window.box([(1e6, 1e6 + side) for side in generator.uniform(1, 3, dimension)])
    points, places = (box.from_unit(generator.random((n, dimension))) for n in (size, 7))

    def inside(at):
        return (norm.cdf(box.high, at, bandwidth) - norm.cdf(box.low, at, bandwidth)).prod(axis=1)

    terms = norm.pdf(places[:, None], points, bandwidth).prod(axis=2)
    divisor = {"none": 1, "uniform": inside(places)[:, None], "diggle": inside(points)}[correction]
    ours = fit_kernel(points, replace(box, replicates=3), bandwidth, correction)
    assert_allclose(ours.intensity(places), (terms / divisor).sum(axis=1) / 3, rtol=1e-7)


@pytest.mark.parametrize("correction", CORRECTIONS)
@pytest.mark.parametrize(("bandwidth", "scale"), [(0.04, None), (3.0, None), (0.2, "unit")])
@pytest.mark.parametrize("adaptive", [False, True])
def test_counts_are_the_integral_of_the_intensity(correction, bandwidth, scale, adaptive):
    window = replace(Window.box([(-1, 1), (5, 6)]), replicates=2)
    points = window.from_unit(np.random.default_rng(0).random((40, 2)))
    estimate = fit_kernel(points, window, bandwidth, correction, adaptive, scale)
    nodes, weights = np.polynomial.legendre.leggauss(120)
    for box in (window.bounds, np.array([[-0.9, 0.3], [5.5, 6]])):
        places = lattice([low + (high - low) * (nodes + 1) / 2 for low, high in box])
        mean = np.outer(weights, weights).ravel() @ estimate.intensity(places) / 4
        assert_allclose(estimate.counts(box[None]), 2 * mean * np.diff(box).prod(), rtol=1e-8)


@pytest.mark.parametrize("dimension", [1, 3, 5])
def test_no_bandwidth_on_a_fine_grid_beats_the_refined_one(dimension):
    points = np.random.default_rng(dimension).beta(2, 5, (300, dimension))
    chosen = fit_kernel(points, Window.box([(0, 1)] * dimension)).bandwidth
    widths = np.append(chosen, np.geomspace(0.005, 0.5, 100))
    scores = likelihood_scores(points, np.ones(dimension), "uniform", widths)
    assert scores[0] > scores.max() - 0.01


def test_on_the_unit_scale_the_axes_units_do_not_matter():
    points, stretched = events("redwoodfull"), Window.box([(0, 1000), (0, 0.5)])
    plain = fit_kernel(points, SQUARE)
    scaled = fit_kernel(stretched.from_unit(points), stretched, scale="unit")
    assert_allclose(500 * scaled.intensity(stretched.from_unit(points)), plain.intensity(points))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rule", ["refined", "spatstat"])
@pytest.mark.parametrize(
    "points",
    [[], [0.5], [0, 1], [0.3] * 4, [0.2, 0.2, 0.7, 0.7], [0.1, 0.1, 0.1 + 1e-9, 1]],
    ids=str,
)
def test_few_repeated_and_lonely_events(points, rule):
    line = Window.box([(0, 1)])
    estimate = fit_kernel(np.array(points), line, rule, "diggle", adaptive=True)
    assert estimate.counts(line.bounds[None]) == pytest.approx([len(points)])
    assert estimate.intensity(np.linspace(0, 1, 50)).min() >= 0


def test_memory_does_not_grow_with_the_pairs():
    points = np.random.default_rng(0).random((3000, 2))
    tracemalloc.start()
    fit_kernel(points, SQUARE).intensity(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000**2


@pytest.mark.parametrize(
    "options",
    [{"bandwidth": value} for value in (0, -1.0, np.nan, "best", None)]
    + [{"correction": "mirror"}, {"scale": "log"}],
)
def test_senseless_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        fit_kernel(np.full((1, 2), 0.5), SQUARE, **options)


def test_each_axis_gets_the_bandwidth_that_a_literal_search_finds():
    generator = np.random.default_rng(0)
    points = np.column_stack([generator.beta(12, 12, 150), generator.beta(2, 3, 150)]) * [1, 50]
    window = Window.box([(0, 1), (0, 50)])

    def score(widths):
        inside = stats.norm.cdf((window.high - points) / widths) - stats.norm.cdf(-points / widths)
        terms = stats.norm.pdf(points[:, None], points, widths).prod(axis=2) / inside.prod(axis=1)
        return np.log(terms.sum(axis=1) - terms.diagonal()).sum()

    kernel = fit_kernel(points, window, "axes", "diggle")
    chosen = kernel.bandwidth * kernel.units
    tried = itertools.product(np.geomspace(0.01, 0.3, 15), np.geomspace(1, 30, 15))
    assert score(chosen) >= max(score(np.array(widths)) for widths in tried) - 0.01
    assert chosen[0] < chosen[1] / 50
    assert kernel.counts(window.bounds[None])[0] == pytest.approx(150)
