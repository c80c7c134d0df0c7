"""Thinning against the laws that its patterns must follow, and the search for its bound."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import stats

from poisson_bart.base.errors import InputError, LimitError
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.region import Region
from poisson_bart.domain.window import Window
from poisson_bart.simulation.bounds import survey
from poisson_bart.simulation.formula import Formula
from poisson_bart.simulation.steps import Steps
from poisson_bart.simulation.thinning import simulate
from poisson_bart.simulation.truth import TrueIntensity

LINE, SQUARE = Window.box([(0, 1)]), Window.box([(0, 1)] * 2)
NEEDLE = "10 + 1e4 * exp(-((x1-0.31)^2 + (x2-0.77)^2 + (x3-0.4)^2) / 1e-9)"


def assert_poisson(observed, expected):
    statistic = np.sum((observed - expected) ** 2 / expected)
    assert stats.chi2.sf(statistic, np.size(expected)) > 1e-3


@pytest.mark.parametrize("dimension", [1, 2, 5])
@pytest.mark.parametrize("bound", [None, 90_000])
def test_events_follow_the_intensity(dimension, bound):
    window = Window.box([(1, 3)] + [(1e6, 1e6 + 1)] * (dimension - 1))
    events = simulate(Formula("3000 * x1^2", dimension), window, seed=1, bound=bound)
    edges = np.linspace(1, 3, 11)
    assert_poisson(np.histogram(events[:, 0], edges)[0], 1000 * np.diff(edges**3))
    assert window.contains(events).all()
    assert (np.diff(events[:, 0]) >= 0).all()


def find_bound(function, window):
    return survey(TrueIntensity(function, window))[1]


def test_the_number_of_events_is_poisson_and_the_seed_fixes_it():
    steps = Steps({0: [0.5]}, [2, 8])
    sizes = [len(simulate(steps, LINE, seed)) for seed in range(400)]
    assert np.mean(sizes) == pytest.approx(5, abs=0.4)
    assert np.var(sizes) == pytest.approx(5, abs=1.3)
    assert np.array_equal(simulate(steps, LINE, 7), simulate(steps, LINE, 7))


def test_polygon_exposure_and_replicates_are_honoured():
    window = replace(
        SQUARE,
        region=Region(shapely.Polygon([(0, 0), (1, 0), (0, 1)])),
        exposure=Exposure((0,), (np.array([0, 0.5, 1]),), np.array([1.0, 6.0])),
        replicates=4,
    )
    events = simulate(Formula("where(x1 + x2 < 1.01, 5000, -1)", 2), window, seed=2)
    assert events.sum(axis=1).max() <= 1
    assert_poisson(np.histogram(events[:, 0], [0, 0.5, 1])[0], 20_000 * np.array([3, 6]) / 8)


def test_a_ramp_may_round_to_just_below_zero():
    ramp = Formula("1000 * (0.3 - 0.1*x)", 1)
    assert ramp(np.array([[3.0]])) < 0
    assert_poisson(len(simulate(ramp, Window.box([(0, 3)]), seed=0)), 450)


def test_no_intensity_gives_no_events():
    assert simulate(Formula("0", 2), SQUARE, seed=0).shape == (0, 2)


@pytest.mark.parametrize(
    ("text", "dimension", "highest"),
    [
        ("50 * exp(x1^2 + x2^2 + x3^2 + x4^2 + x5^2)", 5, 50 * np.e**5),
        ("100 + 900 * (x2 > 0.3 + 0.5*x1)", 2, 1000),
        ("100 + 900 * exp(-((x2 - 0.5 - 0.3*sin(2*pi*x1)) / 0.01)^2)", 2, 1000),
        ("400 * x1 * (1 - x1)", 1, 100),
        (NEEDLE, 3, 10_010),
        (NEEDLE, 10, 10_010),
    ],
)
def test_the_bound_of_a_formula_is_safe_and_tight(text, dimension, highest):
    bound = find_bound(Formula(text, dimension), Window.box([(0, 1)] * dimension))
    assert highest <= bound <= 1.11 * highest


def test_without_a_proof_the_bound_has_a_margin():
    def hill(points):
        return 100 * np.exp(-(((points - 0.37) / 0.1) ** 2).sum(axis=1))

    assert find_bound(hill, Window.box([(0, 1)] * 4)) == pytest.approx(200, rel=0.02)
    sinc = Formula("where(x == 0, 1, sin(x) / x)", 1)
    assert 1 <= find_bound(sinc, LINE) <= 2


@pytest.mark.parametrize(
    ("function", "bound", "message"),
    [
        (Formula("100 * x1", 3), 99, "above the bound of 99"),
        (Formula(NEEDLE, 3), 20, "above the bound of 20"),
        (Formula("1", 3), 0, "above the bound of 0"),
        (Formula("x1 - 0.001", 3), None, r"negative \(.*\) at x1 = "),
        (Formula("1 / x1", 3), None, "not finite"),
        (Formula("sqrt(x1 - 0.5)", 3), 5, "not finite"),
        (lambda points: points, None, "one value a point"),
        (Formula("1", 3), -1, "finite number"),
        (Formula("1", 3), np.nan, "finite number"),
    ],
)
def test_what_would_bias_the_pattern_is_an_error(function, bound, message):
    with pytest.raises(InputError, match=message):
        simulate(function, Window.box([(0, 1)] * 3), seed=0, bound=bound)


@pytest.mark.parametrize("text", ["1e30", "1e8", "1 / (x^2 - 0.5)^2"])
def test_too_many_events_are_refused(text):
    with pytest.raises(LimitError, match="limit"):
        simulate(Formula(text, 1), LINE, seed=0)
