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
    pattern = load_pattern({"when": cells}, window, **options)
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
    assert load_pattern(stamps, drop=True).points.tolist() == [[2], [4]]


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
