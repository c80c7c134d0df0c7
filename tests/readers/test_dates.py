import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poisson_bart.base.errors import InputError
from poisson_bart.readers.pattern import load_pattern

AGES = [("1600-01-01", "2400-01-01")]


def instants(cells, window=AGES, **options):
    pattern = load_pattern({"when": cells}, window, rounding="none", **options)
    return pattern.window.to_text(0, pattern.points[:, 0])


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.datetimes(datetime.datetime(1700, 1, 1), datetime.datetime(2300, 1, 1)),
    st.sampled_from(
        [
            ("%Y-%m-%dT%H:%M:%S", None),
            ("%Y/%m/%d %H:%M", None),
            ("%d/%m/%Y %H:%M:%S", "dmy"),
            ("%m/%d/%Y %I:%M %p", "mdy"),
            ("%d.%m.%Y", "dmy"),
            ("%d-%b-%Y", None),
            ("%B %d, %Y", None),
            ("%a, %d %b %Y %H:%M:%S", None),
            ("%Y年%m月%d日", None),
        ]
    ),
)
def test_dates_read_as_the_standard_library_reads_them(moment, form):
    text = moment.strftime(form[0])
    expected = datetime.datetime.strptime(text, form[0]).isoformat()
    assert instants([text], date_order=form[1]) == [expected]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-07-01T12:00:00Z",
        "2024-07-01T12:00:00.000000000z",
        "2024-07-01 12:00 UTC",
        "2024-07-01T17:30:00+05:30",
        "2024-07-01 08:00-0400",
        "2024-07-01T13:00+01",
        "1st July 2024 2:00 pm GMT+02:00",
        pd.Timestamp("2024-07-01 21:00", tz="Asia/Tokyo"),
        datetime.datetime(2024, 7, 1, 13, tzinfo=ZoneInfo("Europe/London")),
    ],
)
def test_offsets_name_the_same_instant(cell):
    assert instants([cell]) == ["2024-07-01T12:00:00Z"]


def test_one_telling_date_settles_the_order_and_is_noted():
    assert instants(["01/02/2024", "13/02/2024"])[0] == "2024-02-01T00:00:00"
    assert instants(["01/02/2024", "02/13/2024"])[0] == "2024-01-02T00:00:00"
    assert instants(["20240131"]) == ["2024-01-31T00:00:00"]
    assert "day, month, year" in load_pattern({"t": ["1/2/2024", "13/2/2024"]}).notes[0]


@pytest.mark.parametrize(
    ("cells", "options", "cause"),
    [
        (["01/02/2024", "03/04/2024"], {}, "day or the month first.*--date-order"),
        (["13/02/2024", "02/13/2024"], {}, "row 1.*no month 13"),
        (["13/02/2024"], {"date_order": "mdy"}, "no month 13"),
        (["13/02/24"], {}, "two digits"),
        (["2023-02-29"], {}, "not a date and time that exists"),
        (["2024-01-01", "202"], {}, "row 1.*not a date"),
        (["3 Mai 2024"], {}, "English month"),
        (["2024-01-01 12:00 IST"], {}, "zone IST"),
        (["2024-01-01T00:00Z", "2024-01-02T00:00"], {}, "row 1.*no time zone.*--timezone"),
        (["2024-01-01 24:01"], {}, "not a time of day"),
        (["2024-01-01 12:00:61"], {}, "not a time of day"),
        (["2023-W53"], {}, "not a week that exists"),
        (["2024-Q5"], {}, "exists"),
        (["2024-01-01", "2024-01-05/2024-01-02"], {}, "row 1.*ends before it starts"),
        (["2024-01-01", "12:30"], {}, "row 1.*a time among dates"),
        ([20240101] * 9 + [20240231], {}, "row 9.*20240231 is not a date that exists"),
        (["2024-01-01"], {"timezone": "Mars/Base"}, "timezone must be"),
        (["2024-01-01"], {"time_unit": "month"}, "time_unit must be"),
        (["2024-01-01"], {"window": [(0, 1)]}, "holds numbers, but its axis holds date-times"),
        (["2024-01-01"], {"window": "2020-01-01T00:00Z:2025-01-01T00:00Z"}, "have none"),
        ([1.5], {}, "holds date-times, but its axis holds numbers"),
    ],
)
def test_doubtful_dates_are_refused(cells, options, cause):
    with pytest.raises(InputError, match=cause):
        instants(cells, **options)


def test_a_day_on_which_the_clocks_change_has_23_hours():
    local = pd.Series(pd.to_datetime(["2024-03-31 12:00"]), name="when")
    day = [(datetime.date(2024, 3, 31), "2024-04-01")]
    for events, zone in ((local, "Europe/London"), (local.dt.tz_localize("Europe/London"), None)):
        pattern = load_pattern(events, day, timezone=zone, time_unit="hour")
        points, window = pattern.points, pattern.window
        assert (window.box_volume, points[0, 0] - window.low[0]) == (23, 11)
        assert window.rate_unit == "events per hour"


def test_arrays_of_date_times_and_missing_times():
    stamps = np.array(["1970-01-03", "NaT", "1970-01-05"], dtype="datetime64[D]")
    assert load_pattern(stamps, drop=True).points.tolist() == [[2.5], [4.5]]


def test_the_layout_of_a_usgs_catalogue(tmp_path):
    (path := tmp_path / "quakes.csv").write_text(
        "time,latitude,longitude,depth,mag,magType,nst,id,updated,place\n"
        '2001-01-02T12:00:00.500Z,10.5,-20.25,5,3.1,ml,,aa1,2001-02-01T00:00:00.000Z,"A, B"\n'
        '2001-01-01T00:00:00.000Z,-11.5,170,7,4,mb,9,aa2,2001-02-01T00:00:00.000Z,"C, D"\n'
    )
    pattern = load_pattern(path, columns="longitude,latitude,time")
    points, window, notes = pattern.points, pattern.window, pattern.notes
    assert points[:, :2].tolist() == [[-20.25, 10.5], [170, -11.5]]
    assert window.to_text(2, points[0, 2]) == ["2001-01-02T12:00:00.500Z"]
    assert window.rate_unit == "events per square degree per day"
    assert "per square degree" in notes[-1]


@pytest.mark.parametrize(
    ("cell", "options"),
    [
        ("20210613073300", {}),
        (202106130733, {}),
        *((f"20210613{mark}073300", {}) for mark in "T_-"),
        (20210613073300250, {}),
        ("20210613 07:33", {}),
        ("2021-06-13_07-33-00", {}),
        ("2021-06-13 7h33", {}),
        ("Sun Jun 13 07:33:00 2021", {}),
        ("Sun Jun 13 09:33:00 +0200 2021", {"timezone": "UTC"}),
        ("June 13, 2021 at 7:33 AM", {}),
        ("2021:06:13 07:33:00", {}),
        ("13JUN2021:07:33:00", {}),
        ("2021-06-13T07:32:60", {}),
        ("13/06/21 07:33", {"date_order": "dmy"}),
        ("21/06/13 07:33", {"date_order": "ymd"}),
        ("6/13/21 7:33 AM", {}),
        ("13-Jun-21 07:33", {}),
        (44360.3145833, {}),
        *((1623569580 * 10**digits, {"time_unit": "hour"}) for digits in (0, 3, 6, 9)),
    ],
)
def test_ways_to_write_one_moment(cell, options):
    pattern = load_pattern({"date": [cell]}, rounding="none", window=AGES, **options)
    assert pattern.window.to_text(0, pattern.points[0])[0][:19] == "2021-06-13T07:33:00"


@pytest.mark.parametrize(
    ("name", "form", "period", "options"),
    [
        ("date", "%Y-%j", "D", {}),
        ("date", "%Y%j", "D", {}),
        ("d", "%y%m%d", "D", {"date_order": "ymd"}),
        ("d", "%y/%m/%d", "D", {"date_order": "ymd"}),
        ("epiweek", "%G%V", "W", {}),
        *(("month", form, "M", {}) for form in ("%b-%y", "%Y.%m", "%m.%Y", "%Y%m")),
    ],
)
def test_codes_of_days_weeks_and_months(name, form, period, options):
    days = pd.date_range("2010-10-03", periods=500)
    low, high = load_pattern({name: days.strftime(form)}, **options).events.ends
    for found, periods in ((low, days.to_period(period)), (high, days.to_period(period) + 1)):
        assert found[:, 0] == pytest.approx((periods.start_time - pd.Timestamp(0)).days)


def test_numbers_that_are_times_of_day_or_reach_back_before_1970():
    minutes = np.arange(0, 1440, 7)
    clock = load_pattern({"time": minutes // 60 * 100 + minutes % 60}, time_unit="minute")
    assert clock.events.ends[0][:, 0] == pytest.approx(minutes)
    assert load_pattern({"time": minutes}, time_unit="minute").window.times == (None,)
    days = np.array([-3000.25, 5.5, 16000.125])
    assert load_pattern({"t": days * 864e5}, time_unit="day").points[:, 0] == pytest.approx(days)
    with pytest.raises(InputError, match="'Jan-31' may be a day"):
        load_pattern({"date": ["Jan-05", "Jan-31"]})


def test_numbers_are_times_only_if_something_shows_it():
    serial, epoch = [45292.5, 45300.25], [1623569580, 1623669580]
    assert load_pattern({"Start Date": serial}, "45000:46000").window.to_text(0, 19723) == [
        "2024-01-01T00:00:00"
    ]
    for name, values, note in (("time", serial, "spreadsheet"), ("time", epoch, "--time-unit")):
        pattern = load_pattern({name: values})
        assert pattern.window.times == (None,)
        assert note in pattern.notes[0]
    assert load_pattern({"x": serial}, time_unit="day").window.times == (None,)
    assert "century" in load_pattern({"t": ["1/2/68", "1/3/05"]}, date_order="dmy").notes[0]
    assert instants(["1/2/68"], date_order="dmy") == ["1968-02-01T00:00:00"]


@pytest.mark.parametrize(
    "columns",
    [
        {"d": ["2021-06-13", "2021-06-14"], "t": [5, 1430]},
        {"d": [20210613, 20210614], "t": ["000500", "143000"]},
        {"d": ["13/06/2021", "14/06/2021"], "t": ["12:05 am", "2:30 pm"]},
        {"d": pd.to_datetime(["2021-06-13", "2021-06-14"]), "t": [datetime.time(0, 5), "14:30"]},
        {"d": [44360, 44361], "t": [5 / 1440, 14.5 / 24]},
        {"year": [2021] * 2, "doy": [164, 165], "t": [5, 1430]},
        {"y": [2021] * 2, "m": [6, "June"], "d": [13.0, 14.0], "h": [0, 14], "min": [5, 30]},
    ],
)
def test_columns_join_into_one_time(columns):
    pattern = load_pattern(columns, columns="+".join(columns), timezone="Europe/London")
    assert pattern.window.to_text(0, pattern.points) == [
        ["2021-06-12T23:05:00Z"],
        ["2021-06-14T13:30:00Z"],
    ]


def test_a_date_that_lacks_its_time_or_its_day_is_a_period():
    table = {"year": [2021] * 3, "month": [6, 6, 6], "day": [13, 14, None], "t": ["9:30", "", ""]}
    assert load_pattern(table, columns="year+month+day+t").events.widths.tolist() == [
        [0],
        [1],
        [30],
    ]


@pytest.mark.parametrize(("window", "hours"), [(None, 24), ("08:00:18:30", 10.5), ("6:20", 14)])
def test_times_of_day_make_one_day(window, hours):
    pattern = load_pattern({"t": ["09:30:00", "5 pm"]}, window, time_unit="hour")
    assert (pattern.points.tolist(), pattern.window.box_volume) == ([[9.5], [17]], hours)


def test_an_hour_that_comes_twice_is_shared_and_one_that_never_comes_is_noted():
    cells = ["2024-10-27 01:10", "2024-10-27 01:20", "2024-03-31 01:30"]
    times = instants(cells, timezone="Europe/London")
    assert times == ["2024-10-27T00:10:00Z", "2024-10-27T01:20:00Z", "2024-03-31T01:30:00Z"]
    twice, never, *_ = load_pattern({"t": cells}, timezone="Europe/London").notes
    assert "2 times in an hour that the clocks repeat" in twice
    assert "1 time in an hour that the clocks skip" in never


@pytest.mark.parametrize(
    ("cell", "start", "end"),
    [
        ("2009/2010", "2009", "2011"),
        ("2009-02/10", "2009-02", "2009-11"),
        ("2009-02/2010-01", "2009-02", "2010-02"),
        ("2007-11-13/15", "2007-11-13", "2007-11-16"),
        ("2010-01-17T12:26Z/12:52:17Z", "2010-01-17T12:26", "2010-01-17T12:52:17"),
        ("1963-03-08T14:07-0600/1971-08-03T06:00-0000", "1963-03-08T20:07", "1971-08-03T06:00"),
    ],
)
def test_the_intervals_that_darwin_core_documents(cell, start, end):
    expected = np.array([start, end], "M8[s]").astype(float) / 86_400
    assert np.ravel(load_pattern([cell]).events.ends) == pytest.approx(expected, abs=1e-6)
