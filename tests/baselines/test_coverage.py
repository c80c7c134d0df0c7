"""Kernels in a region and under an exposure, against sums over a fine lattice."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from poisson_bart.baselines.kernel import fit_kernel
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.region import Region
from poisson_bart.domain.window import Window
from poisson_bart.simulation import thinning
from poisson_bart.simulation.integrals import quadrature

BOUNDS = [(10, 14), (0, 2), (-1, 1)]
HOLED = shapely.Polygon([(10, 0), (14, 0), (13, 2)], [[(12, 0.3), (13, 0.3), (13, 1)]])
EFFORT = Exposure((0,), (np.array([10, 11, 12, 14.0]),), np.array([5, 0, 1.0]))
SEASON = Exposure((2,), (np.array([-1, 0, 1.0]),), np.array([1, 4.0]))
WINDOWS = [
    replace(Window.box(BOUNDS[:1]), exposure=EFFORT, replicates=3),
    replace(Window.box(BOUNDS[:2]), region=Region(HOLED)),
    replace(Window.box(BOUNDS[:2]), region=Region(HOLED), exposure=EFFORT),
    replace(Window.box(BOUNDS), region=Region(HOLED)),
    replace(Window.box(BOUNDS), region=Region(HOLED), exposure=SEASON),
]


def even_pattern(window, rate):
    return thinning.simulate(lambda points: np.full(len(points), rate), window, 1, rate)


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("window", WINDOWS)
def test_counts_are_the_integrals_of_the_rate_and_add_up_to_the_events(window, adaptive):
    points = even_pattern(window, 8.0)
    estimate = fit_kernel(points, window, 0.4, adaptive=adaptive)
    boxes = np.array([BOUNDS, [(10.7, 12.9), (0.2, 1.1), (-0.5, 0.3)]])[:, : window.dimension]
    counts = estimate.counts(boxes)
    assert counts[0] == pytest.approx(len(points))
    assert counts == pytest.approx(quadrature(estimate.intensity, window, boxes, 2**15), rel=0.01)


@pytest.mark.parametrize("rule", ["refined", "axes"])
@pytest.mark.parametrize("window", WINDOWS[:3])
def test_an_even_rate_is_found_whatever_was_observed(window, rule):
    points = even_pattern(window, 60.0)
    assert np.median(fit_kernel(points, window, rule).intensity(points)) == pytest.approx(
        60, rel=0.25
    )
