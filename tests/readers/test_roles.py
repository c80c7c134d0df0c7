"""A column has one role: counts, types, exposure and presence are never covariates too."""

import numpy as np
import pandas as pd
import pytest
from daily_counts import DAILY, DAYS, RNG, YEAR, observed
from gis_files import values_of, warned

from poisson_bart.base.errors import InputError
from poisson_bart.readers import load_pattern, load_tables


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


def test_a_cameras_unknown_is_no_animal():
    table = {"t": RNG.random(9), "observationType": ["animal", "blank", "unknown"] * 3}
    assert load_pattern(table, counts="observationType").events.total == 3
