"""A rounded value stands for its whole step; a row may stand for several events, of a type."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from poisson_bart.base.errors import InputError, LimitError
from poisson_bart.readers import load_pattern

UNIFORM = np.random.default_rng(0).random(4000)


def steps(pattern, row=0):
    """A row's step on the first axis, as text."""
    ends = [end[row, 0] for end in pattern.events.ends]
    return [text.replace("T00:00:00", "") for text in pattern.window.to_text(0, ends)]


def is_flat(pattern):
    exact = pattern.events.one_by_one(pattern.window, np.random.default_rng(1))
    unit = pattern.window.to_unit(exact.points)
    return all(stats.kstest(column, "uniform").pvalue > 0.001 for column in unit.T)


@pytest.mark.parametrize("zone", [None, "America/Sao_Paulo"])
@pytest.mark.parametrize("written", ["text", "start", "end"])
@pytest.mark.parametrize("period", ["D", "W", "M", "Q", "Y"])
def test_periods_are_those_of_pandas_however_they_are_written(period, written, zone):
    periods = pd.period_range("2017-10-02", periods=30, freq=period)
    cells = {"text": periods.astype(str), "start": periods.start_time}
    cells["end"] = periods.end_time.normalize()
    name = "period ending" if written == "end" else "when"
    if (period, written) == ("Y", "text"):
        cells["text"] = ["2017-01-01/2017-12-31", *cells["text"][1:]]
    pattern = load_pattern({name: cells[written]}, timezone=zone, time_unit="year")
    edges = periods.start_time.append((periods[-1:] + 1).start_time)
    edges = edges.tz_localize(zone, nonexistent="shift_forward")
    expected = pattern.window.times[0].to_numbers(edges.tz_convert(None) if zone else edges)
    low, high = pattern.events.ends
    assert low[:, 0] == pytest.approx(expected[:-1], abs=1e-9)
    assert high[:, 0] == pytest.approx(expected[1:], abs=1e-9)
    assert pattern.window.bounds[0] == pytest.approx(expected[[0, -1]], abs=1e-9)


@pytest.mark.parametrize(
    ("cells", "step"),
    [
        (["2024-02-15", "2024-03-15", "2024-05-15", "2024-06-15"], ["2024-02-01", "2024-03-01"]),
        ([f"2024-03-{day:02d} 12:00" for day in range(1, 9)], ["2024-03-01", "2024-03-02"]),
        (["2024-03-01", "2024-03-08"], ["2024-03-01", "2024-03-02"]),
        (["2024-03-01", "2024-03-02 10:30"], ["2024-03-01", "2024-03-02"]),
        (["2024-03-05/08", "2024-03-02 10:30"], ["2024-03-05", "2024-03-09"]),
        (["2024", "2024-03-02"], ["2024-01-01", "2025-01-01"]),
        (["Feb 2024", "2024M03", "04/2024"], ["2024-02-01", "2024-03-01"]),
        (["2020-W53", "2021W01"], ["2020-12-28", "2021-01-04"]),
        (["1 Jan 2024 10:00 to 1 Jan 2024 12:00"], ["2024-01-01T10:00:00", "2024-01-01T12:00:00"]),
    ],
)
def test_what_a_cell_stands_for(cells, step):
    assert steps(load_pattern({"when": cells})) == step


@pytest.mark.parametrize("step", ["h", "15min", "6h", "D"])
def test_times_cut_to_a_step_are_flat_again(step):
    times = pd.Timestamp("2024-03-01") + pd.to_timedelta(UNIFORM * 5, "D")
    pattern = load_pattern({"t": times.floor(step)})
    assert pattern.window.box_volume == pytest.approx(5)
    assert is_flat(pattern)
    assert not pattern.doubts


def test_local_dates_that_were_exported_in_utc_are_days():
    days = pd.date_range("2024-03-20", periods=20, tz="Europe/Paris").tz_convert("UTC")
    assert steps(load_pattern({"t": days})) == ["2024-03-19T23:00:00Z", "2024-03-20T23:00:00Z"]


def test_many_midnights_among_times_are_dates():
    times = pd.Series(pd.Timestamp("2024-03-01") + pd.to_timedelta(UNIFORM * 5, "D"))
    times[::2] = times[::2].dt.floor("D")
    assert is_flat(load_pattern({"t": times}, "2024-03-01:2024-03-06"))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.sampled_from([100, 1, 0.1, 0.25, 2.5, 1 / 60, 5e-4]),
    st.integers(-50_000, 50_000),
    st.integers(5, 200),
    st.sampled_from([(np.floor, 0), (np.floor, 0.5), (np.ceil, 0), (np.rint, 0)]),
)
def test_rounded_numbers_are_flat_again_in_their_window(step, start, count, way):
    values = np.round((start + way[0](UNIFORM * count) + way[1]) * step, 6)
    ends = np.round([start * step, (start + count) * step], 6)
    pattern = load_pattern({"x": values}, [ends])
    assert pattern.events.widths == pytest.approx(step, rel=1e-4)
    assert is_flat(pattern)
    assert not pattern.doubts


def test_whole_years_and_hours_are_counted_off():
    years = load_pattern({"year": 2000 + np.floor(UNIFORM * 10)})
    assert years.window.bounds.tolist() == [[2000, 2010]]
    assert is_flat(load_pattern({"hour": np.rint(UNIFORM * 24)}, (0, 24)))


def test_coarse_values_among_fine_ones_alone_are_spread():
    values = np.where(np.arange(4000) % 2, UNIFORM.round(6), UNIFORM.round(1))
    pattern = load_pattern(values, (0, 1))
    assert pattern.events.widths[:, 0].tolist() == [0.1, 0] * 2000
    assert not pattern.doubts


def test_exact_and_finely_rounded_values_stay():
    for values in (UNIFORM, np.unique(UNIFORM[:500].round(3)), [1, 2, 3]):
        assert load_pattern(values).events.widths is None


def test_fine_rounding_counts_once_it_may_have_made_ties():
    assert (load_pattern(UNIFORM[:500].round(3)).events.widths == 0.001).all()
    assert load_pattern(np.repeat(UNIFORM[:50].round(9), 3)).events.widths is None


def test_a_window_that_ends_on_the_last_date_takes_that_day_in():
    days = {"day": np.repeat(pd.date_range("2024-03-01", "2024-03-31"), 2)}
    pattern = load_pattern(days, "2024-03-01:2024-03-31")
    assert (pattern.window.box_volume, pattern.events.total) == (31, 62)
    assert "runs on to 2024-04-01" in pattern.notes[1]
    part = load_pattern(days, "2024-03-01:2024-03-11", drop=True)
    assert (part.window.box_volume, part.events.total) == (10, 20)


def test_a_window_that_cuts_steps_of_longer_data_is_doubted():
    for window, drop in (((0, 5), True), ((0, 9), False)):
        pattern = load_pattern({"x": np.floor(UNIFORM * 10)}, window, drop=drop)
        assert "cuts through steps of 'x'" in pattern.doubts[0]


@pytest.mark.parametrize(
    ("rounding", "x", "t"),
    [
        ("none", [5, 5], [0, 0]),
        (False, [5, 5], [0, 0]),
        (4, [3, 7], [0, 1]),
        ("week", [5, 5], [0, 7]),
        ("x=4 down, t=week up", [5, 9], [-6, 1]),
        ({"X": "2 up", "t": "none"}, [3, 5], [0, 0]),
        ([2, "month"], [4, 6], [-9, 22]),
        ("t=3 days", [5, 5], [0, 3]),
    ],
)
def test_the_rounding_can_be_stated(rounding, x, t):
    events = {"x": [5], "t": ["1970-01-10"]}
    pattern = load_pattern(events, "0:10,1970-01-01:1970-03-01", rounding=rounding)
    assert np.vstack(pattern.events.ends).T.tolist() == [x, [9 + end for end in t]]


@pytest.mark.parametrize(
    ("rounding", "cause"),
    [(-1, "no step"), ("x=often", "no step"), ("z=1", "no column 'z'"), ("week", "holds numbers")],
)
def test_a_rounding_that_makes_no_sense_is_refused(rounding, cause):
    with pytest.raises(InputError, match=f"--rounding.*{cause}"):
        load_pattern({"x": [1, 2]}, rounding=rounding)


def test_counts_cost_nothing_and_rows_of_none_still_show_the_window():
    table = {"date": pd.date_range("2024-01-01", periods=4), "cases": [0, 10**9, "1,200.0", 0]}
    for counts, events in (("Cases", table), (table["cases"], {"date": table["date"]})):
        pattern = load_pattern(events, counts=counts)
        assert pattern.events.counts.tolist() == [10**9, 1200]
        assert (pattern.window.names, pattern.window.box_volume) == (("date",), 4)


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ([1, -1], "row 1.*whole number"),
        ([1, 2.5], "row 1.*not 2.5"),
        ([1, "<5"], "row 1.*not a number"),
        ([1, None], "1 of 2 rows has no count"),
        ([1], "a value for each of the 2 rows"),
        ([1, 10**13], "limit"),
        ("x", "no columns of coordinates"),
    ],
)
def test_bad_counts_are_refused(counts, cause):
    with pytest.raises(InputError, match=cause):
        load_pattern({"x": [0.1, 0.7]}, (0, 1), counts=counts)


def test_dropped_rows_are_counted_in_events():
    pattern = load_pattern([0.5, 2, 3], (0, 1), counts=[1, 7, 0], drop=True)
    assert "1 of 3 rows" in pattern.notes[0]
    assert "with 7 events" in pattern.notes[0]


def test_types_are_named_in_order_and_none_is_lost_in_silence():
    table = {"x": [0.1, 0.2, 0.3, 0.4, 9], "kind": ["oak ", "elm", None, "oak", "ash"]}
    with pytest.raises(InputError, match="1 of 5 events has no type in 'kind': row 2"):
        load_pattern(table, (0, 1), types="kind")
    events = load_pattern(table, (0, 1), types="kind", drop=True).events
    assert (events.types.tolist(), events.type_names) == ([1, 0, 1], ("elm", "oak"))
    coded = load_pattern({"x": [0.1, 0.2], "k": [2.0, 1.5]}, types="k")
    assert (coded.events.type_names, coded.window.names) == (("1.5", "2"), ("x",))
    with pytest.raises(LimitError, match="21 types in the column 'k'"):
        load_pattern({"x": UNIFORM[:21], "k": range(21)}, types="k")


def test_a_count_with_a_comma_is_in_thousands(tmp_path):
    (path := tmp_path / "a.csv").write_text('year,n\n2001,"1,022"\n2002,980\n2003,"2,000"\n')
    assert load_pattern(path, counts="n").events.counts.tolist() == [1022, 980, 2000]


def test_values_that_lack_their_last_digit_stand_for_the_longer_step():
    sizes = np.random.default_rng(0).uniform(3, 5, 2000)
    pattern = load_pattern(np.r_[sizes[:1200].round(1), sizes[1200:].round(2)])
    assert np.median(pattern.events.widths.reshape(5, -1), axis=1) == pytest.approx(
        [0.1, 0.1, 0.1, 0.01, 0.01]
    )
    assert not pattern.doubts
