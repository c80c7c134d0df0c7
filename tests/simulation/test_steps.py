"""Tables of steps and true intensities, against sums worked out by other means."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import erfi

from poisson_bart.base.errors import InputError
from poisson_bart.domain.region import Region
from poisson_bart.domain.shapes import lattice
from poisson_bart.domain.window import Window
from poisson_bart.simulation.formula import Formula
from poisson_bart.simulation.steps import StepProduct, Steps
from poisson_bart.simulation.truth import TrueIntensity

CUBE = Window.box([(0, 1)] * 3)


def test_levels_nest_in_the_order_of_the_breaks_and_a_break_goes_up():
    steps = Steps({1: [0.4, 0.8], 0: [0.3]}, [[1, 2], [3, 4], [5, 6]])
    assert steps(np.array([[0, 0], [0.3, 0], [0.29, 0.4], [1, 1]])).tolist() == [1, 2, 3, 6]
    assert steps.maximum(np.array([[0, 0.2], [0, 0.5]])) == 3


@settings(derandomize=True, deadline=None, max_examples=50, database=None)
@given(st.integers(0, 10**6))
def test_products_agree_with_a_sum_over_a_lattice(seed):
    generator = np.random.default_rng(seed)
    factors = []
    for _ in range(generator.integers(1, 5)):
        axes = generator.permutation(3)[: generator.integers(0, 3)].tolist()
        breaks = {axis: np.unique(generator.integers(1, 10, 2)) / 10 for axis in axes}
        factors.append(Steps(breaks, generator.random([len(b) + 1 for b in breaks.values()])))
    product = StepProduct(factors)
    centres = lattice([np.arange(0.05, 1, 0.1)] * 3)
    values = np.prod([factor(centres) for factor in factors], axis=0)
    boxes = np.sort(generator.integers(-2, 13, (9, 3, 2))) / 10
    inside = ((centres > boxes[:, None, :, 0]) & (centres < boxes[:, None, :, 1])).all(axis=2)

    assert product(centres) == pytest.approx(values)
    assert product.maximum(CUBE.bounds) == pytest.approx(values.max())
    counts = TrueIntensity(product, replace(CUBE, replicates=3)).counts(boxes)
    assert counts == pytest.approx(3 * inside @ values / 1000)


@pytest.mark.parametrize(
    ("breaks", "levels", "message"),
    [
        ({0: [0.5]}, [1, 2, 3], "2 levels"),
        ({0: [0.5], 1: [0.5]}, [[1, 2], [3]], "2 x 2 levels"),
        ({0: [0.5]}, [1, "many"], "numbers"),
        ({0: [0.5]}, [1, -2], "none negative"),
        ({0: [0.5]}, [1, np.inf], "finite"),
        ({1: [0.5, 0.5]}, [1, 2, 3], "x2 must be a list of rising"),
        ({"x1": [0.5]}, [1, 2], "whole number"),
        ({3: [0.5]}, [1, 2], "use x4"),
    ],
)
def test_bad_tables(breaks, levels, message):
    with pytest.raises(InputError, match=message):
        Steps(breaks, levels)(np.zeros((1, 3)))


def test_a_smooth_intensity_has_its_known_integral():
    truth = TrueIntensity(Formula("500 * exp(x1^2 + x2^2 + x3^2)", 3), CUBE)
    exact = 500 * (np.sqrt(np.pi) / 2 * erfi(1)) ** 3
    assert truth.counts(CUBE.bounds[None]) == pytest.approx([exact], rel=1e-6)


def test_nothing_outside_a_polygon_counts():
    triangle = Region(shapely.Polygon([(0, 0), (1, 0), (0, 1)]))
    window = replace(Window.box([(0, 1)] * 2), region=triangle)
    truth = TrueIntensity(Formula("6 * (1 - x1 - x2)", 2), window)
    assert truth.counts(window.bounds[None]) == pytest.approx([1], rel=1e-4)
