"""Quadrat counts and integrals, against whole-number arithmetic and exact areas."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from poisson_bart.base.errors import InputError
from poisson_bart.baselines.grid import GridEstimate
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.region import Region
from poisson_bart.domain.window import Window
from poisson_bart.measures.quadrats import Quadrats

SQUARE = Window.box([(0, 1)] * 2)
SHAPES = st.lists(st.integers(1, 25), min_size=1, max_size=2)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(SHAPES, st.sampled_from([0, -3.7, 5e6]), st.sampled_from([1, 0.3, 924]))
def test_an_event_on_a_line_goes_up_wherever_the_window_is(shape, low, side):
    window = Window.box([(low, low + side)] * len(shape))
    hundredths = np.random.default_rng(0).integers(0, 101, (500, len(shape)))
    cells = np.minimum(hundredths * shape // 100, np.array(shape) - 1)
    expected = np.bincount(np.ravel_multi_index(cells.T, shape), minlength=np.prod(shape))
    observed = Quadrats(window, shape=shape).observed(window.from_unit(hundredths / 100))
    assert np.array_equal(observed, expected)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(SHAPES, st.integers(1, 40))
def test_a_function_on_a_lattice_is_integrated_exactly(shape, grid):
    window = replace(Window.box([(1851, 1963)] * len(shape)), replicates=3)
    estimate = GridEstimate(window, np.random.default_rng(grid).random([grid] * len(shape)))
    quadrats = Quadrats(window, shape=shape)
    exact = estimate.counts(quadrats.boxes)
    assert quadrats.integrate(estimate.intensity, grid) == pytest.approx(exact, rel=1e-9)


def test_higher_dimensions_are_integrated_closely():
    quadrats = Quadrats(Window.box([(0, 1)] * 5), 32)
    exact = quadrats.boxes.mean(axis=2).sum(axis=1) / 32
    assert quadrats.integrate(lambda points: points.sum(axis=1)) == pytest.approx(exact, rel=1e-3)


def test_only_what_can_be_observed_counts():
    window = replace(
        SQUARE,
        region=Region(shapely.Polygon([(0, 0), (1, 0), (0, 1)])),
        exposure=Exposure((0,), (np.array([0, 0.5, 1]),), np.array([1.0, 6.0])),
    )
    quadrats = Quadrats(window, 4)
    assert quadrats.boxes[:, :, 0].tolist() == [[0, 0], [0, 0.5], [0.5, 0]]
    assert quadrats.integrate(lambda points: np.full(len(points), 8)) == pytest.approx([2, 1, 6])
    assert quadrats.observed(np.array([[0.5, 0.5], [0.1, 0.1]])).sum() == 2
    with pytest.raises(InputError, match="outside"):
        quadrats.observed(np.array([[0.9, 0.9]]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"total": 200}, "nearest number that can is 196"),
        ({"total": 0}, "1 or more"),
        ({"total": 10**12}, "limit"),
        ({"shape": (3,)}, "needs 2"),
        ({}, "either"),
    ],
)
def test_senseless_quadrats(options, message):
    with pytest.raises(InputError, match=message):
        Quadrats(SQUARE, **options)
