"""A table that ends a little short of the window is not stretched to fill it."""

import numpy as np
import pandas as pd
import pytest
import xarray
from gis_files import said, scatter

from poisson_bart.base.errors import InputError
from poisson_bart.domain.weights import box_weights
from poisson_bart.readers import load_pattern

DATES = pd.DataFrame({"date": ["2005-03-04", "2006-05-07"]})
YEARS = ["2004-01-01", "2005-01-01", "2006-01-01", "2007-01-01"]
PLACES = pd.DataFrame(scatter(10, (1, 1), (99, 99)), columns=["x", "y"])
DAYS = 1096


def total(pattern):
    return box_weights(pattern.window, pattern.window.bounds[None]).item()


@pytest.mark.parametrize("window", ["2004-01-01:2007-01-09", "2003-12-25:2007-01-01"])
@pytest.mark.parametrize(
    "exposure",
    [
        {"start": YEARS[:1], "end": YEARS[-1:]},
        {"start": YEARS[:-1], "end": YEARS[1:], "exposure": [1, 1, 1]},
        {"start": YEARS[:1], "end": YEARS[-1:], "total": [DAYS]},
        {"date": YEARS[:-1], "exposure": [1, 1, 1]},
        {"date": ["2004", "2005", "2006"], "exposure": [1, 1, 1]},
        xarray.DataArray(np.ones(3), {"date": pd.to_datetime(YEARS[:-1])}),
    ],
)
def test_days_that_no_period_covers_have_no_exposure(exposure, window):
    pattern = load_pattern(DATES, window, exposure=exposure)
    assert total(pattern) == pytest.approx(DAYS)
    assert "% of the window" in said(pattern)


@pytest.mark.parametrize("window", ["0:100.01", "-1:100"])
@pytest.mark.parametrize(
    "cells", [{"x_low": [0], "x_high": [100]}, {"x_low": [0, 40], "x_high": [40, 100]}]
)
def test_periods_of_numbers(cells, window):
    assert total(load_pattern(PLACES[["x"]], window, exposure=cells)) == pytest.approx(100)


@pytest.mark.parametrize(
    "cells",
    [
        {"x_low": [0, 50], "x_high": [50, 100], "y_low": 0, "y_high": 100},
        {"x": [25, 75, 25, 75], "y": [25, 25, 75, 75]},
        {"x": [25, 75]},
    ],
)
def test_cells_of_places(cells):
    exposure = pd.DataFrame(cells).assign(exposure=1)
    pattern = load_pattern(PLACES, "-0.5:100.5,0:100", exposure=exposure)
    assert total(pattern) == pytest.approx(100 * 100)
    assert "No row covers 0.99% of the window" in said(pattern)
    with pytest.raises(InputError, match="it covers x from 0 to 100"):
        load_pattern(PLACES, "0:110,0:100", exposure=exposure)


def test_periods_together_with_place():
    exposure = pd.DataFrame({"x": [25, 75], "date_start": YEARS[0], "date_end": YEARS[-1]})
    events = DATES.assign(x=[10, 60])
    pattern = load_pattern(events, "2004-01-01:2007-02-01,0:100", exposure=exposure)
    assert total(pattern) == pytest.approx(100 * DAYS)


def test_an_event_after_the_last_period_is_refused():
    late = {"date": [*DATES["date"], "2007-01-05"]}
    with pytest.raises(InputError, match="exposure is zero: row 2"):
        load_pattern(late, "2004-01-01:2007-01-09", exposure={"from": YEARS[:1], "to": YEARS[-1:]})


@pytest.mark.parametrize(("last", "days"), [("2006-12-30", DAYS - 1), ("2006-12-31", DAYS)])
def test_events_show_that_a_period_takes_in_the_windows_last_day(last, days):
    watch = {"start": YEARS[:1], "end": ["2006-12-31"]}
    pattern = load_pattern({"date": [*DATES["date"], last]}, YEARS[::3], exposure=watch)
    assert total(pattern) == pytest.approx(days)
    assert ("which has events" in said(pattern)) == (days == DAYS)


def test_places_written_with_few_digits_still_fill_the_window():
    limits = {"x_low": [0], "x_high": [0.333], "y_low": [0], "y_high": [1], "exposure": [3]}
    events = {"x": [0.3332], "y": [0.5]}
    assert total(load_pattern(events, [(0, 1 / 3), (0, 1)], exposure=limits)) == pytest.approx(1)
    centres = {"x": [0.17, 0.5, 0.83], "exposure": [1, 2, 3]}
    pattern = load_pattern({"x": [0.999]}, "0:1", exposure=centres)
    assert total(pattern) == pytest.approx(2)
    assert "taken to fill the window" in said(pattern)


def test_a_covariate_by_period_says_where_it_is_carried_on():
    rain = {"start": YEARS[:-1], "end": YEARS[1:], "rain": [1, 2, 3]}
    pattern = load_pattern(DATES, "2004-01-01:2007-01-09", covariates=pd.DataFrame(rain))
    assert "has no data on 0.725% of the window" in said(pattern)
