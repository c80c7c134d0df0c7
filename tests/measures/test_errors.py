"""Errors, test points and splits."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from poisson_bart.base.errors import InputError
from poisson_bart.domain.region import Region
from poisson_bart.domain.window import Window
from poisson_bart.measures.errors import away_from_jumps, coverage, errors, uniform_points
from poisson_bart.measures.splits import partitions, thinning_split

EVENTS = np.arange(20_000.0)[:, None]


def test_errors_and_coverage():
    assert errors(np.array([1, 9.0]), np.array([2, 2.0])) == (4, 5)
    assert coverage(np.zeros(4), np.arange(4.0), np.full(4, 2.0)) == (0.5, 1.5)


@pytest.mark.parametrize("shapes", [((3, 1), (3,)), ((0,), (0,))])
def test_values_that_do_not_pair_up_are_refused(shapes):
    with pytest.raises(InputError):
        errors(*map(np.ones, shapes))


def test_points_near_a_break_on_any_axis_are_left_out():
    points = np.array([[0.29, 0.1], [0.33, 0.1], [0.1, 0.81], [0.8, 0.3]])
    away = away_from_jumps(points, {0: np.array([0.3]), 1: np.array([0.4, 0.8])})
    assert away.tolist() == [False, True, False, True]


def test_test_points_are_uniform_in_a_polygon():
    triangle = Region(shapely.Polygon([(0, 0), (3, 0), (0, 6)]))
    window = replace(Window.box([(0, 3), (0, 6)]), region=triangle)
    points = uniform_points(window, 10_000, seed=0)
    assert points.shape == (10_000, 2)
    assert window.contains(points).all()
    assert points.mean(axis=0) == pytest.approx([1, 2], rel=0.03)


def test_each_event_is_held_out_in_just_one_partition():
    splits = partitions(EVENTS, 10, seed=0)
    assert np.array_equal(np.sort(np.vstack([split.test for split in splits]), axis=0), EVENTS)
    for train, test, scale in splits:
        assert np.array_equal(np.sort(np.vstack([train, test]), axis=0), EVENTS)
        assert len(test) / len(train) == pytest.approx(scale, rel=0.09)


def test_thinning_keeps_its_share():
    train, test, scale = thinning_split(EVENTS, 0.8, seed=0)
    assert np.array_equal(np.sort(np.vstack([train, test]), axis=0), EVENTS)
    assert scale == pytest.approx(0.25)
    assert len(train) / len(EVENTS) == pytest.approx(0.8, abs=0.01)


def test_senseless_splits():
    with pytest.raises(InputError, match="2 or more"):
        partitions(EVENTS, 1, seed=0)
    with pytest.raises(InputError, match="between 0 and 1"):
        thinning_split(EVENTS, 1, seed=0)
