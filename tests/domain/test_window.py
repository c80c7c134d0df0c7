from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from poisson_bart.base.errors import InputError, LimitError
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.record import window_from_record, window_to_record
from poisson_bart.domain.region import Region
from poisson_bart.domain.times import TimeAxis
from poisson_bart.domain.window import Window

ELL = shapely.Polygon([(0, 0), (1, 0), (1, 0.3), (0.3, 0.3), (0.3, 1), (0, 1)])


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        ([], "list of"),
        ([(0, 1, 2)], "list of"),
        ([("a", "b")], "list of"),
        ([(1, 1)], "x1 is empty"),
        ([(0, 1), (2, 1)], "x2 is reversed"),
        ([(0, np.inf)], "finite"),
        ([(np.nan, 1)], "finite"),
        ([(1e9, 1e9 + 1e-6)], "too narrow"),
        ([(0, 1e100)] * 4, "volume"),
        ([(0, 1)] * 51, "limit of 50"),
    ],
)
def test_senseless_boxes_are_refused(bounds, cause):
    with pytest.raises(InputError, match=cause):
        Window.box(bounds)


@pytest.mark.parametrize("replicates", [0, -1, np.nan, np.inf, True, "3", None])
def test_replicates_must_be_positive(replicates):
    with pytest.raises(InputError, match="replicates"):
        replace(Window.box([(0, 1)]), replicates=replicates)


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e7, 1e7), st.floats(0.1, 1e6), st.sampled_from([3, 10, 100, 500]))
def test_grid_lines_go_up_and_points_below_them_do_not(shift, scale, grid):
    window = Window.box([(shift, shift + scale)])
    lines = np.arange(grid + 1)
    on_lines = (shift + scale * (lines / grid))[:, None]
    assert window.contains(on_lines).all()
    assert window.cell_index(on_lines, grid)[:, 0].tolist() == [*range(grid), grid - 1]
    below = on_lines[1:] - 1e-3 * scale / grid
    assert window.cell_index(below, grid)[:, 0].tolist() == list(range(grid))


@pytest.mark.parametrize("points", [101, 50_001])
def test_the_border_of_a_region_is_inside_but_no_more(points):
    origin = np.array([500_000.0, 4_700_000.0])
    region = Region(shapely.Polygon(origin + np.array([(0, 0), (70, 0), (0, 30)])))
    window = replace(Window.box(region.bounds), region=region)
    share = np.linspace(0, 1, points)[:, None]
    border = origin + share * [70, 0] + (1 - share) * [0, 30]
    assert window.contains(border).all()
    assert not window.contains(border + 1e-5).any()
    assert not window.contains(np.array([[np.nan, origin[1]]])).any()


@pytest.mark.parametrize("shift", [0, 4_700_000.1])
def test_events_on_a_border_along_a_grid_line_fall_in_a_cell_with_area(shift):
    region = Region(shapely.transform(ELL, lambda corners: corners + shift))
    window = replace(Window.box(region.bounds), region=region)
    points = shift + np.array([(0.55, 0.3), (0.3, 0.55), (1, 0.3), (0.2, 0.2)])
    assert window.cell_index(points, 10).tolist() == [[5, 2], [2, 5], [9, 2], [2, 2]]


def test_exposure_at_a_point_is_the_upper_cells_unless_that_is_zero():
    exposure = Exposure((0,), (np.arange(4.0),), np.array([2.0, 5.0, 0.0]))
    window = replace(Window.box([(0, 3)]), exposure=exposure, replicates=10)
    points = np.array([[0], [1], [2], [2.5]])
    assert np.exp(window.log_exposure(points)) == pytest.approx([20, 50, 50, 0])
    assert window.cell_index(points[:3], 3)[:, 0].tolist() == [0, 1, 1]


def test_exposure_may_be_unknown_only_outside_the_region():
    edges = np.array([0, 0.3, 1])
    exposure = Exposure((0, 1), (edges, edges), np.array([[1, 2], [3, np.nan]]))
    square = Window.box([(0, 1), (0, 1)])
    window = replace(square, region=Region(ELL), exposure=exposure)
    assert window.cell_weights(7)[1].mean() == pytest.approx(0.09 + 2 * 0.21 + 3 * 0.21)
    with pytest.raises(InputError, match="missing on 49%"):
        replace(square, exposure=exposure)
    with pytest.raises(InputError, match="covers x2 from 0 to 1, but the window runs from 0 to 2"):
        replace(Window.box([(0, 1), (0, 2)]), exposure=exposure)


def test_too_many_weighted_axes_or_cells_are_refused():
    unit = np.array([0.0, 1.0])
    with pytest.raises(LimitError, match="fewer axes"):
        exposure = Exposure((0, 1, 2, 3), (unit,) * 4, np.ones((1, 1, 1, 1)))
        replace(Window.box([(0, 1)] * 4), exposure=exposure)
    with pytest.raises(LimitError, match="smaller grid"):
        replace(Window.box([(0, 1)] * 2), region=Region(ELL)).cell_weights(10_000)


def test_a_record_restores_every_part():
    times = [None, None, TimeAxis("week", "Asia/Tokyo")]
    window = replace(
        Window.box([(0, 1), (0, 1), (2600, 2610)], ["lon", "lat", "when"], times),
        region=Region(ELL),
        exposure=Exposure((2,), (np.array([2600, 2603, 2610.0]),), np.array([1, 4.0])),
        replicates=3,
    )
    restored = window_from_record(*window_to_record(window))
    assert restored.times == window.times
    assert restored.description == window.description
    assert np.array_equal(restored.cell_weights(5)[1], window.cell_weights(5)[1])
    assert restored.rate_unit == (
        "events per square degree per week per unit of exposure per replicate"
    )


@settings(derandomize=True, deadline=None)
@given(st.integers(-(10**13), 10**13), st.sampled_from(["second", "hour", "day", "year"]))
def test_times_come_back_to_the_millisecond(milliseconds, unit):
    axis, instant = TimeAxis(unit), np.datetime64(milliseconds, "ms")
    assert axis.to_datetimes(axis.to_numbers(instant)) == instant
