"""Which days a table stands for: blank days, lists of dates, ranges, deployments and zones."""

import numpy as np
import pandas as pd
import pytest
from daily_counts import DAILY, DAYS, HOLIDAYS, YEAR, observed
from gis_files import said, values_of, warned

from poisson_bart.base.errors import InputError
from poisson_bart.readers import load_pattern


@pytest.mark.parametrize("column", ["calls", "date"])
def test_a_day_that_is_left_out_has_no_exposure(column):
    table = DAILY.assign(**{column: DAILY[column].where(np.arange(365) % 5 != 2)})
    pattern = load_pattern(table, **YEAR, drop=True)
    assert (observed(pattern), pattern.events.total) == (292, table.dropna().calls.sum())


def test_a_blank_count_takes_no_other_rows_of_its_day_with_it():
    table = pd.concat([DAILY, DAILY.assign(calls=DAILY.calls.where(DAILY.index != 9))])
    with pytest.raises(InputError, match="no count in 'calls'"):
        load_pattern(table, **YEAR)
    pattern = load_pattern(table, **YEAR, drop=True)
    assert (observed(pattern), pattern.events.total) == (365, table.calls.sum())
    assert "1 blank count as 0" in warned(pattern)


def test_a_day_with_no_type_and_no_count_was_observed_for_none():
    seen = np.arange(365) % 5 != 2
    rows = [DAILY[seen].assign(kind=it) for it in "ab"] + [DAILY[~seen][["date"]]]
    assert observed(load_pattern(pd.concat(rows), **YEAR, types="kind")) == 292


@pytest.mark.parametrize("last", [6, 7])
@pytest.mark.parametrize("form", [pd.Timestamp, lambda day: f"{day:%Y-%m-%d}"])
def test_weeks_are_whole_whether_they_end_on_sunday_or_on_monday(form, last):
    ends = {"start": DAYS[1:200:7], "end": DAYS[1 + last : 200 + last : 7]}
    table = {"n": np.arange(29) + 5, **{key: list(map(form, it)) for key, it in ends.items()}}
    assert load_pattern(table, counts="n").events.widths[:, 0] == pytest.approx(7)


@pytest.mark.parametrize(
    "columns",
    [
        {"holiday": (["public", "school"] * 7)[:13]},
        {"holiday": [f"feast {k}" for k in range(13)]},
        {"holiday": 1},
        {"holiday": True},
        {"holiday": ["4th of July", *["feast"] * 12]},
        {"name": [f"feast {k}" for k in range(13)], "country": "GB"},
        {},
    ],
)
@pytest.mark.parametrize("drop", [False, True])
def test_dates_that_are_not_on_a_list_are_a_class_of_their_own(columns, drop):
    holidays = pd.DataFrame({"date": HOLIDAYS, **columns})
    pattern = load_pattern(DAILY, **YEAR, covariates=holidays, drop=drop)
    (found,) = values_of(pattern).values()
    assert [it != "(not listed)" for it in found] == DAYS.isin(HOLIDAYS).tolist()
    assert (pattern.events.total, pattern.doubts) == (DAILY.calls.sum(), ())


@pytest.mark.parametrize(
    ("table", "listed"),
    [
        ({"date": DAYS[6::7]}, DAYS[6::7]),
        ({"date": DAYS[9:10], "strike": ["rail"]}, DAYS[9:10]),
        (
            {"start": DAYS[[10, 50]], "end": DAYS[[12, 53]], "shut": "yes"},
            DAYS[[10, 11, 12, 50, 51, 52, 53]],
        ),
        (DAILY[["date", "temp"]].assign(feast=np.where(DAYS.isin(HOLIDAYS), "yes", "")), HOLIDAYS),
    ],
)
def test_other_forms_of_a_list(table, listed):
    found = list(values_of(load_pattern(DAILY, **YEAR, covariates=pd.DataFrame(table))).values())[
        -1
    ]
    assert [it != "(not listed)" for it in found] == DAYS.isin(listed).tolist()


def test_a_list_of_numbers_or_of_a_part_of_the_window_is_questioned():
    crowds = {"date": HOLIDAYS, "crowd": range(13)}
    with pytest.raises(InputError, match="for every date") as caught:
        load_pattern(DAILY, **YEAR, covariates=crowds)
    assert "drop" not in str(caught.value)
    assert "left out of the window" in warned(
        load_pattern(DAILY, **YEAR, covariates=crowds, drop=True)
    )
    phases = {"date": DAYS[[0, 80, 200]], "phase": ["open", "shut", "eased"]}
    assert "until the next" in warned(load_pattern(DAILY, **YEAR, covariates=phases))
    assert "lists only" in warned(load_pattern(DAILY, **YEAR, covariates={"date": DAYS[3:90:5]}))


CAMERAS = pd.DataFrame(
    {
        "deploymentID": list("abc"),
        "latitude": [51.1, 51.2, 51.3],
        "longitude": [4.1, 4.3, 4.2],
        "cameraHeight": [0.5, 1, 1.5],
        "deploymentStart": DAYS[[0, 3, 10]],
        "deploymentEnd": DAYS[[25, 15, 30]],
    }
)


def test_deployments_count_as_one_each_whatever_else_is_said_of_them():
    def load(table):
        return load_pattern(
            {"eventStart": ["2023-01-05T01:02:03"]}, [DAYS[[0, 30]]], exposure=table
        )

    assert (observed(load(CAMERAS)), load(CAMERAS).doubts) == (57, ())
    assert "'lens'" in warned(load(CAMERAS.assign(lens=[28, 35, 28])))
    with pytest.raises(InputError, match=r"no column 'exposure'.*'n_traps'"):
        load(CAMERAS.assign(n_traps=[2, 3, 1]))
    with pytest.raises(InputError, match="may be limits"):
        load(CAMERAS.assign(Problem1_from=DAYS[:3], Problem1_to=DAYS[1:4]))


def test_two_columns_are_the_ends_of_a_range():
    start = DAYS[:40] + pd.Timedelta("8h")
    table = pd.DataFrame({"from": start, "to": start + pd.to_timedelta(np.arange(40) % 4 * 6, "h")})
    table.loc[1, "to"] = None
    parts = {"day": start.date, "out": "08:00", "back": table.to.dt.date, "in": table.to.dt.time}
    expected = ((table.to.fillna(table["from"]) - start) / pd.Timedelta("1D")).to_numpy()
    for events, columns in (
        (table, None),
        (table, "from/to"),
        (pd.DataFrame(parts), "day+out/back+in"),
    ):
        events = load_pattern(events, columns=columns).events
        assert events.widths[expected > 0, 0] == pytest.approx(expected[expected > 0])
        assert events.ends[0][expected > 0, 0] % 1 == pytest.approx(1 / 3)
    assert "'from/to'" in warned(load_pattern(table.dropna(), columns="from,to"))
    with pytest.raises(InputError, match="'from' comes before 'to' in rows 2, 3"):
        load_pattern(table, columns="to/from")
    depths = load_pattern({"top": [1, 2.5], "bottom": [2, 6]}, columns="top/bottom").events
    assert depths.boxes[:, 0].tolist() == [[1, 2], [2.5, 6]]


def test_a_note_on_times_with_no_offset_needs_one():
    zoned = {"t": ["2016-01-01T01:00:00Z", "2018-01-01T02:00:00+01:00"]}
    assert "no offset" not in said(load_pattern(zoned)) + said(
        load_pattern(zoned, timezone="Asia/Tokyo")
    )
    assert "no offset" in said(load_pattern({"t": DAYS[:2]}, timezone="Asia/Tokyo"))


@pytest.mark.parametrize(
    ("name", "labels", "warns"),
    [
        ("level", ["open", "lockdown", "open"], True),
        ("holiday", ["a", "b", "a"], False),
        ("name", ["New Year's Day", "Easter", "Assumption"], False),
    ],
)
def test_dates_of_change_are_not_taken_for_a_list_in_silence(name, labels, warns):
    table = pd.DataFrame({"id": [1, 2, 3], "date": DAYS[[0, 73, 231]], name: labels})
    pattern = load_pattern(DAILY, **YEAR, covariates=table)
    assert ("holds until the next" in warned(pattern)) == warns
    ended = table.rename(columns={"date": "start"}).assign(end=DAYS[[9, 80, 240]])
    assert not load_pattern(DAILY, **YEAR, covariates=ended).doubts


def test_the_gaps_between_counted_periods_are_questioned():
    for apart, warns in ((30, True), (7, False)):
        starts = DAYS[: 10 * apart : apart]
        table = pd.DataFrame({"start": starts, "end": starts + pd.Timedelta("6D"), "cases": 70})
        assert ("with no count" in warned(load_pattern(table, counts="cases"))) == warns


def test_a_column_named_as_utc_is_in_utc_and_its_window_in_the_stated_zone():
    events = pd.DataFrame({"time_utc": ["2024-01-02 12:00:11", "2024-01-03 05:00:07"]})
    pattern = load_pattern(events, "2024-01-02:2024-01-03", timezone="America/Chicago")
    hours = (pattern.points[:, 0] - pattern.window.low[0]) * 24
    np.testing.assert_allclose(hours, [6, 23], atol=0.01)
    assert pattern.window.times[0].zone == "America/Chicago"


def test_deployments_with_clock_times_outages_or_nights():
    events, window = pd.DataFrame({"time": ["2023-01-03 10:17"]}), "2023-01-01:2023-01-31"
    table = pd.DataFrame({"start_date": DAYS[[0, 4]], "end_date": DAYS[[10, 9]]})
    timed = table.assign(start_time=["06:00", "12:00"], end_time="18:00")
    assert observed(load_pattern(events, window, exposure=timed)) == 10.5 + 5.25
    broken = table.set_axis(["time_low", "time_high"], axis=1)
    broken = broken.assign(problem_from=DAYS[5], problem_to=DAYS[6])
    assert "'problem_to' are not used" in warned(load_pattern(events, window, exposure=broken))
    with pytest.raises(InputError, match=r"are a total.*remove 'nights'"):
        load_pattern(events, window, exposure=table.assign(nights=[10, 5]))
    assert observed(load_pattern(events, window, exposure=table.assign(total=[10, 5]))) == 15
