"""The look at the data names what would mislead a fit, and nothing else."""

import re

import numpy as np
import pandas as pd
import pytest
from doc_examples import ROOT

from poisson_bart.readers import load_pattern

X, Y, Z = np.random.default_rng(0).random((3, 400))
DAYS = pd.date_range("2023-01-01", periods=84)
CASES = np.random.default_rng(0).poisson(9, 84)
TIMES = pd.Series(pd.Timestamp("2001-01-01") + pd.to_timedelta(X * 7000, "D"))


def but(values, count, value):
    changed = pd.Series(values).copy()
    changed.iloc[:count] = value
    return changed


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ({"lon": but(X - 88, 3, 0), "lat": but(Y + 41, 3, 0)}, {}, r"0, 0: 3 rows \(rows 0, 1, 2"),
        ({"lon": but(X - 88, 1, 87.5), "lat": Y + 41}, {}, "lon = 87.5: 1 row"),
        ({"lon": but(X * 80 - 40, 3, 0), "lat": but(Y * 80 - 40, 3, 0)}, {}, "3 at 0, 0"),
        ({"x": but(X * 1e5, 100, -99999), "y": Y}, {}, "x = -99999: 100 rows"),
        ({"t": but(TIMES, 4, pd.Timestamp("1900-01-01"))}, {}, "1900-01-01: 4 rows"),
        ({"t": but(TIMES, 90, pd.Timestamp("1970-01-01"))}, {}, "1970-01-01: 90 rows"),
        ({"t": but(TIMES.dt.floor("D"), 2, pd.Timestamp("2209-03-04"))}, {}, "2209-03-04: 2 rows"),
        ({"t": but(TIMES.dt.floor("D"), 60, pd.Timestamp("2010-05-05"))}, {}, "60 at 2010-05-05"),
        ({"x": but(X, 60, 0.5), "y": but(Y, 60, 0.25)}, {}, "60 at 0.5, 0.25"),
        ({"x": but(X, 60, 0.5), "y": but(Y, 60, 0.25), "t": TIMES[::-1].values}, {}, "60 at 0.5"),
        ({"x": but(X.round(2), 60, 0.5), "y": but(Y.round(2), 60, 0.25)}, {}, "at 0.5, 0.25"),
        ({"x": np.repeat(X[:8], 50), "y": np.repeat(Y[:8], 50)}, {}, "piled on 8 values"),
        (
            {"t": [f"{t:%Y-%m-%d}"[: 8 + k % 2 * 2].ljust(9, "1") for k, t in enumerate(TIMES)]},
            {},
            "first day",
        ),
        (
            {"x": X, "y": Y, "height": np.sin(6 * X) * np.cos(4 * Y)},
            {},
            "'height' follows from x and y",
        ),
        ({"z": (50 * X**2 + 30 * Y).round(), "x": X, "y": Y}, {}, "follows from"),
        ({"x": X, "y": Y, "soil": (3 * X).astype(int) + (Y > 0.5)}, {}, "'soil' follows from"),
        ({"date": DAYS, "births": CASES}, {}, "'births' is an axis.*--counts"),
        ({"x": X[:50], "n": but(np.ones(50), 1, None)}, {"counts": "n", "drop": True}, "no count"),
        ({"year": TIMES.dt.year, "month": TIMES.dt.month}, {}, r"'year\+month'"),
        ({"Date": TIMES.dt.date, "Time": TIMES.dt.strftime("%H:%M")}, {}, r"'Date\+Time'"),
        ({"metres": X, "feet": X * 3.28}, {}, "'feet' follows from metres"),
        ({"id": range(1001, 1401), "x": X}, {}, "'id' numbers the rows"),
        ({"date": DAYS, "cases": CASES}, {"columns": "date"}, "'cases'.*--counts"),
        ({"date": DAYS, "cases": CASES}, {}, "'cases' is an axis.*--counts"),
        ({"date": DAYS, "Meldungen": CASES}, {"columns": "date"}, "'Meldungen'.*--counts"),
        ({"x": X[:84], "new_cases": CASES}, {"columns": "x"}, "'new_cases'.*--counts"),
        ({"date": DAYS, "n": CASES.cumsum()}, {"counts": "n"}, "running totals"),
        ({"date": DAYS.delete(9), "n": CASES[1:] % 3}, {"counts": "n"}, "1 step with no count"),
        *(
            ({"x": X, name: np.where(Y < 0.5, no, yes)}, {"columns": "x"}, f"'{name}'.*absence")
            for name, no, yes in [
                ("occurrenceStatus", "ABSENT", "PRESENT"),
                ("Bufo", "absent", "present"),
                ("presence", 0, 1),
                ("detected", False, True),
                ("individualCount", 0, 3),
            ]
        ),
    ],
)
def test_what_would_mislead_is_named_once(table, options, words):
    (doubt,) = load_pattern(table, **options).doubts
    assert re.search(words, doubt)


def test_absences_are_found_far_down_a_wide_file(tmp_path):
    table = pd.DataFrame({"x": X, **dict.fromkeys("abcdefghi", "-")})
    table.assign(occurrenceStatus=["PRESENT"] * 399 + ["ABSENT"]).to_csv(tmp_path / "a.csv")
    assert "line 401" in load_pattern(tmp_path / "a.csv", columns="x").doubts[0]


def ordinary(rng):
    count, dimension = int(rng.choice([25, 100, 1000])), int(rng.integers(1, 4))
    shape = count, dimension
    parents = rng.random((int(rng.choice([3, 10, 50, 200])), dimension))
    shocks = np.r_[rng.random(count // 2) * 3650, 1000 + 0.05 * (1e4 ** rng.random(count) - 1)]
    yield from (rng.random(shape), rng.normal(size=shape), rng.exponential(size=shape))
    yield parents[rng.integers(len(parents), size=count)] + rng.normal(0, 0.02, shape)
    yield from (rng.random(shape).round(1), rng.normal(size=shape).round(1), shocks)
    yield shocks.astype("M8[D]")
    yield np.r_[rng.normal(0, 0.2, (200, 2)), rng.normal(5, 0.2, (12, 2))]
    attributes = {"deaths": rng.poisson(1, count), "status": rng.integers(2, size=count)}
    yield pd.DataFrame({"x": rng.random(count), "case_number": range(count), **attributes})


@pytest.mark.parametrize("seed", range(12))
def test_ordinary_data_raise_no_alarm(seed):
    for events in ordinary(np.random.default_rng(seed)):
        assert load_pattern(events, columns="x" if hasattr(events, "iloc") else None).doubts == ()


@pytest.mark.parametrize("name", ["bei", "coal", "gorillas", "maples", "redwoodfull", "urkiola"])
def test_real_patterns_raise_no_alarm(name):
    assert load_pattern(ROOT / f"data/{name}.csv").doubts == ()
