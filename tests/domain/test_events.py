"""Rounded and counted events, spread over their steps."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import stats

from poisson_bart.base.errors import InputError
from poisson_bart.domain.events import Events
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.region import Region
from poisson_bart.domain.window import Window

SQUARE = Window.box([(0, 4), (0, 4)])
TRIANGLE = replace(SQUARE, region=Region(shapely.Polygon([(0, 0), (4, 0), (0, 4)])))
EFFORT = Exposure((0,), (np.array([0, 0.7, 1.5, 2.2, 4]),), np.array([1.0, 0, 5, 2]))
LINES = [np.linspace(0, 4, 9)] * 2


def one_row(point, widths, count):
    return Events(np.array([point], float), np.array([count]), np.array([widths], float))


@pytest.mark.parametrize("count", [20_000, 10**9])
@pytest.mark.parametrize("exposure", [None, EFFORT])
@pytest.mark.parametrize("window", [SQUARE, TRIANGLE], ids=["box", "region"])
def test_a_row_is_spread_in_proportion_to_the_exposure(window, exposure, count):
    window = replace(window, exposure=exposure)
    spread = one_row([1.2, 2], [3.4, 1.7], count).impute(window, LINES, np.random.default_rng(1))
    assert spread.total == count
    assert len(spread.points) == count or len(spread.points) < 50
    assert spread.possible_in(window).all()
    # The window's own integrals, of which imputation knows nothing.
    weighted = replace(window, exposure=exposure or replace(EFFORT, values=np.ones(4)))
    weighted = replace(weighted, region=window.region or Region(shapely.box(0, 0, 4, 4)))
    mass = weighted.cell_weights(8, np.array([[0, 2.9], [1.15, 2.85]]))[1]
    seen = np.histogram2d(*spread.points.T, LINES, weights=spread.weights)[0]
    some = mass > 1e-12
    assert not seen[~some].any()
    assert stats.chisquare(seen[some], count * mass[some] / mass[some].sum()).pvalue > 0.001


def test_an_exact_axis_stays_and_the_other_keeps_to_the_region():
    spread = one_row([3, 2], [0, 4], 2000).impute(TRIANGLE, LINES, np.random.default_rng(2))
    assert (spread.points[:, 0] == 3).all()
    assert stats.kstest(spread.points[:, 1], "uniform").pvalue > 0.001


def test_a_thin_slanting_strip_is_filled_evenly():
    strip = replace(SQUARE, region=Region(shapely.Polygon([(0, 0), (4, 3.99), (4, 4), (0, 0.01)])))
    spread = one_row([2, 2], [4, 4], 1000).impute(strip, LINES, np.random.default_rng(3))
    assert strip.contains(spread.points).all()
    assert stats.kstest(spread.points[:, 0] / 4, "uniform").pvalue > 0.001


def test_a_row_is_possible_if_any_of_its_step_is():
    points = [[4.4, 0], [4.5, 0], [2.4, 2.4], [2.5, 2.5], [1, 1], [1.1, 1]]
    rows = Events(np.array(points), widths=np.array([[1, 1]] * 5 + [[0.8, 0]]))
    assert rows.possible_in(SQUARE).tolist() == [1, 0, 1, 1, 1, 1]
    assert rows.possible_in(replace(TRIANGLE, exposure=EFFORT)).tolist() == [1, 0, 1, 0, 1, 0]


def test_types_and_exact_rows_survive_spreading_and_saving():
    points, widths = np.array([[1.0, 1], [3, 3], [1, 1]]), np.array([[1.0, 1], [0, 0], [1, 1]])
    rows = Events(points, np.array([5, 3, 2]), widths, np.array([0, 1, 2]), ("a", "b", "c"))
    exact = Events.from_record(*rows.to_record()).one_by_one(SQUARE, np.random.default_rng(4))
    assert (exact.counts, exact.widths, exact.type_names) == (None, None, ("a", "b", "c"))
    assert np.bincount(exact.types).tolist() == [5, 3, 2]
    assert (exact.points[exact.types == 1] == 3).all()
    assert np.abs(exact.points[exact.types != 1] - 1).max() <= 0.5


@pytest.mark.parametrize(
    "parts",
    [
        {"counts": np.array([-1])},
        {"counts": np.array([1.5])},
        {"counts": np.array([1, 1])},
        {"widths": np.array([[np.nan]])},
        {"types": np.array([1]), "type_names": ("a",)},
    ],
)
def test_parts_that_contradict_each_other_are_refused(parts):
    with pytest.raises(InputError):
        Events(np.zeros((1, 1)), **parts)
