"""A column has one role, and following a message's advice loses nothing."""

import numpy as np
import pandas as pd
import pytest
from gis_files import said, scatter, values_of, warned

from poisson_bart.base.errors import InputError
from poisson_bart.domain import box_weights
from poisson_bart.readers import load_pattern, load_tables

RNG = np.random.default_rng(0)
DAYS = pd.date_range("2023-01-01", periods=365)
DAILY = pd.DataFrame(
    {"date": DAYS, "calls": RNG.poisson(20, 365), "temp": RNG.normal(size=365).round(2)}
)
HOLIDAYS = DAYS[[5, 40, 41, 96, 120, 148, 185, 239, 300, 326, 358, 359, 360]]
YEAR = {"columns": "date", "counts": "calls"}


def observed(pattern):
    return round(box_weights(pattern.window, pattern.window.bounds[None]).item(), 6)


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


@pytest.mark.parametrize("counts", ["calls", DAILY.calls.to_numpy()], ids=["name", "values"])
def test_counts_are_no_covariate(tmp_path, counts):
    DAILY.to_csv(path := tmp_path / "days.csv", index=False)
    others = [DAILY.set_index("date").to_xarray()] * isinstance(counts, str)
    for table in (path, DAILY, DAILY.rename(columns={"calls": "copy"}), *others):
        pattern = load_pattern(path, columns="date", counts=counts, covariates=table)
        assert list(values_of(pattern)) == ["temp"]
    with pytest.raises(InputError, match="'calls' is the counts"):
        load_pattern(path, columns="date", counts=counts, covariates={"calls": path})


def test_types_exposure_and_presence_are_no_covariates_either():
    table = pd.concat([DAILY.assign(kind=it) for it in "ab"]).assign(staff=RNG.integers(1, 5, 730))
    pattern = load_pattern(table, **YEAR, types="kind", exposure="staff", covariates=table)
    assert values_of(pattern) == {"temp": table.temp.tolist()}
    table = DAILY.assign(hours=RNG.integers(1, 9, 365), present=RNG.integers(0, 2, 365))
    hours = table[["date", "calls", "hours"]]
    pattern = load_pattern(table, **YEAR, exposure=hours, covariates=table)
    assert (list(values_of(pattern)), observed(pattern)) == (["temp"], table.hours.sum())


def test_a_column_of_another_table_may_share_the_counts_name():
    traffic = {"date": DAYS, "calls": DAILY.temp}
    assert values_of(load_pattern(DAILY, **YEAR, covariates=traffic)) == {"calls": [*DAILY.temp]}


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


@pytest.mark.parametrize(
    ("low", "change"),
    [
        ((-75.2, 39.9), lambda at: (at + (88, -38.8)) * 210_000),  # noqa: RUF005
        ((-75.2, 39.9), lambda at: at[:, ::-1]),
        ((-75.2, 39.9), np.abs),
        ((430.1, 433.2), lambda at: at * 1000),
        ((430_000, 433_000), lambda at: at / 0.3048),
    ],
)
@pytest.mark.parametrize("rows", [100, 200])
def test_rows_in_other_units_are_named(low, change, rows):
    points = scatter(500, low, np.add(low, 0.2))
    points[-rows:] = change(points[-rows:])
    names = ["lon", "lat"] if low[0] < 0 else ["x", "y"]
    (doubt,) = load_pattern(pd.DataFrame(points, columns=names)).doubts
    assert f"{rows} rows (rows {500 - rows}, " in doubt


@pytest.mark.parametrize(
    ("labels", "is_named"),
    [
        (["Burglary", "BURGLARY"], True),
        (["car theft", "Car-theft"], True),
        (["Érable", "Erable"], True),
        (["A+", "A-"], False),
        (["1-2", "12"], False),
    ],
)
def test_spellings_of_one_type_are_named(labels, is_named):
    pattern = load_pattern({"x": RNG.random(20), "kind": labels * 10}, types="kind")
    assert all(repr(it) in warned(pattern) for it in labels) == is_named


def test_a_note_on_times_with_no_offset_needs_one():
    zoned = {"t": ["2016-01-01T01:00:00Z", "2018-01-01T02:00:00+01:00"]}
    assert "no offset" not in said(load_pattern(zoned)) + said(
        load_pattern(zoned, timezone="Asia/Tokyo")
    )
    assert "no offset" in said(load_pattern({"t": DAYS[:2]}, timezone="Asia/Tokyo"))


def test_a_cameras_blanks_are_named_and_the_advice_leaves_them_out(tmp_path):
    times = DAYS[0] + pd.to_timedelta(RNG.uniform(0, 25, 100), "D")
    kinds = ["animal"] * 60 + ["blank"] * 39 + ["vehicle"]
    table = pd.DataFrame(
        {"eventStart": times, "observationType": kinds, **dict.fromkeys("abcdefgh", "-")}
    )
    table.to_csv(path := tmp_path / "a.csv", index=False)
    (doubt,) = load_pattern(path, columns="eventStart").doubts
    assert all(
        it in doubt for it in ("'observationType' says BLANK, VEHICLE in 40 rows", "--counts")
    )
    pattern = load_pattern(path, columns="eventStart", counts="observationType")
    assert (pattern.events.total, pattern.doubts) == (60, ())


SITES = pd.DataFrame({"rain": RNG.uniform(400, 2000, 100), "temp": RNG.uniform(5, 25, 100)})
FOUND = np.arange(100) < 30


@pytest.mark.parametrize(
    ("name", "marks", "is_sure"),
    [
        ("presence", FOUND * 1, True),
        ("pb", FOUND * 1.0, True),
        ("absent", ~FOUND, True),
        ("occurrenceStatus", np.where(FOUND, "PRESENT", "ABSENT"), True),
        ("Bradypus", FOUND * 1, False),
    ],
)
def test_one_table_is_both_the_records_and_the_background(tmp_path, name, marks, is_sure):
    (table := SITES.assign(**{name: marks})).to_csv(path := tmp_path / "a.csv", index=False)
    for pair, options in [
        ((path, path), {}),
        ((table, table.copy()), {"columns": "rain,temp"}),
        ((path, path), {"counts": name}),
    ]:
        tables = load_tables(*pair, **options)
        assert (tables.names, bool(tables.doubts)) == (
            ("rain", "temp"),
            not (is_sure or "counts" in options),
        )
        np.testing.assert_allclose(np.r_[tables.presences, tables.background], SITES)
        assert len(tables.presences) == 30


def test_a_mark_of_presence_is_told_from_a_covariate_of_ones_and_zeros():
    table = SITES.assign(presence=FOUND * 1, forest=np.arange(100) % 2, pa=np.arange(100) % 3 // 2)
    for tables in (load_tables(table[FOUND], table), load_tables(table, table)):
        assert tables.names == ("rain", "temp", "forest", "pa")
        assert (len(tables.presences), len(tables.background)) == (30, 70)
    table = table.drop(columns="forest").rename(columns={"presence": "lynx"})
    with pytest.raises(InputError, match=r"'lynx', 'pa' may mark presence.*--counts"):
        load_tables(table, table)
    assert len(load_tables(table, table, counts="lynx").presences) == 30


def test_a_column_that_is_1_in_every_record_is_questioned():
    table = SITES.assign(y=FOUND * 1)
    assert "'y' is 1 in every record" in warned(load_tables(table[FOUND], table))


def test_presence_is_no_axis():
    table = SITES.assign(presence=FOUND * 1)
    assert load_pattern(table).window.names == ("rain", "temp")
    assert "70 rows" in warned(load_pattern(table))


@pytest.mark.parametrize("name", ["species", "scientificName", "spid"])
def test_records_of_several_species_are_named(name):
    records = SITES[:40].assign(**{name: ["Aus frigidus", "Aus calidus"] * 20})
    for options in ({}, {"columns": "rain,temp"}):
        assert f"'{name}' has 2 values" in warned(load_tables(records, SITES, **options))
    assert load_tables(records[::2], SITES).doubts == ()


def test_a_tally_of_the_events_is_no_covariate_of_them():
    pattern = load_pattern(DAILY[["date"]].loc[DAILY.index.repeat(DAILY.calls)], covariates=DAILY)
    assert [it.name for it in pattern.covariates] == ["temp"]
    assert "'calls': It holds the number of events itself" in warned(pattern)
    shuffled = DAILY.assign(calls=DAILY.calls[::-1].to_numpy()).rename(columns={"calls": "other"})
    assert len(load_pattern(DAILY, **YEAR, covariates=shuffled[["date", "other"]]).covariates) == 1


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


def test_a_cameras_unknown_is_no_animal():
    table = {"t": RNG.random(9), "observationType": ["animal", "blank", "unknown"] * 3}
    assert load_pattern(table, counts="observationType").events.total == 3


@pytest.mark.parametrize("fault", [np.fliplr, np.abs])
def test_degrees_in_another_order_or_sign_are_questioned_under_any_name(fault):
    points = scatter(500, (-75.25, 39.9), (-75.05, 40.1))
    assert "100 rows" in warned(load_pattern(np.r_[points[:400], fault(points[400:])]))


def test_polygons_as_text_are_refused_by_name():
    table = pd.DataFrame({"id": [3, 8], "n": [4, 5], "wkt": "POLYGON ((0 0, 1 0, 1 1, 0 0))"})
    with pytest.raises(InputError, match=r"'wkt' holds shapes as text.*GeoPackage"):
        load_pattern(table, counts="n")
    assert load_pattern(table, columns="id", counts="n").events.total == 9
