"""Covariates that vary in place and time together, and cycles that are pooled."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from gis_files import raster

import poisson_bart
from poisson_bart.model import planning
from poisson_bart.readers import load_pattern

pytestmark = pytest.mark.filterwarnings("ignore")
SHORT = {"iterations": 200, "chains": 2, "progress": False}
MONTHS = pd.date_range("2021-01-01", periods=30, freq="MS")
WINDOW = [(0, 4), (0, 3), ("2021-01-01", "2023-01-01")]
WARM = np.random.default_rng(0).integers(2, size=(30, 3, 4)).astype(np.float32)  # from the south
CUBE = xr.DataArray(
    WARM, {"time": MONTHS, "y": np.arange(3) + 0.5, "x": np.arange(4) + 0.5}, name="sst"
)


def scattered(count, start="2021-01-01", days=730):
    x, y, time = np.random.default_rng(1).random((3, count))
    dates = pd.Timestamp(start) + pd.to_timedelta(time * days, "D")
    table = pd.DataFrame({"x": 4 * x, "y": 3 * y, "date": dates})
    return table, WARM[
        12 * (dates.year - 2021) + dates.month - 1, (3 * y).astype(int), (4 * x).astype(int)
    ]


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "X%Y.%m.%d", "sst_%Y_%m", "%Y%m%d_sst", "nc", "bands"]
)
def test_each_event_reads_its_own_pixel_and_month(tmp_path, form):
    order, source = np.random.default_rng(0).permutation(30), tmp_path / "sst.tif"
    if form == "nc":
        CUBE.to_netcdf(source := tmp_path / "a.nc")
    elif form == "bands":
        source = CUBE.rename(time="band").assign_coords(band=range(30))
        source.attrs["long_name"] = tuple(MONTHS.strftime("%Y-%m-%d"))
    else:
        raster(source, WARM[order, ::-1], (0, 0, 4, 3), names=list(MONTHS.strftime(form)[order]))
    table, warm = scattered(300)
    pattern = load_pattern(table, WINDOW, covariates=source, crs="local")
    (covariate,) = pattern.covariates
    assert (covariate.name, covariate.later.values.shape) == ("sst", (4, 3, 6))
    np.testing.assert_array_equal(covariate.at(pattern.points), warm)


@pytest.mark.parametrize(
    ("titles", "names"),
    [
        (["pop_2000", "pop_2020"], ["pop_2000", "pop_2020"]),
        (["a_2021", "b_2021", "a_2022", "b_2022"], ["a", "b"]),
        (["a_2021", "height"], ["a_2021", "height"]),
    ],
)
def test_only_series_of_dates_are_stacked(tmp_path, titles, names):
    source = raster(tmp_path / "a.tif", WARM[: len(titles)], (0, 0, 4, 3), names=titles)
    found = load_pattern(scattered(50)[0], WINDOW, covariates=source, crs="local").covariates
    assert [one.name for one in found] == names


def test_a_missing_month_is_named():
    with pytest.raises(poisson_bart.InputError, match=r"date from 2021-04-01.* to 2021-10-01"):
        load_pattern(scattered(50)[0], WINDOW, covariates=CUBE.where(~CUBE.time.isin(MONTHS[3:9])))


@pytest.mark.parametrize(("most", "fields"), [(planning.MOST_TIED_PIXELS, 3), (0, 1)])
def test_it_is_fitted_and_forecast_with_exact_integrals(monkeypatch, most, fields):
    monkeypatch.setattr(planning, "MOST_TIED_PIXELS", most)
    table, warm = scattered(3_000)
    kept = np.random.default_rng(2).random(len(warm)) < 0.2 + 0.8 * warm
    fit = poisson_bart.fit(table[kept], WINDOW, covariates=CUBE, grid=16, **SHORT)
    assert len(fit._posterior.in_window.tilings) == fields
    for own, start, days in (
        (fit, "2021-01-01", 730),
        (fit.forecast("2023-07-01"), "2023-01-01", 181),
    ):
        points, warm = scattered(30_000, start, days)
        rates = own.mean(points)
        assert rates[warm > 0].mean() / rates[warm == 0].mean() == pytest.approx(5, rel=0.2)
        assert own.expected_count().mean() == pytest.approx(rates.mean() * 12 * days, rel=0.01)
        assert np.mean(own.mean(own.simulate(0)) > rates.mean()) == pytest.approx(5 / 6, abs=0.06)


@pytest.mark.parametrize(
    ("cycle", "start", "end"),
    [("day", "1970-01-01", "1970-01-02"), ("year", "2000-01-01", "2001-01-01")],
)
def test_a_pooled_cycle_joins_its_ends(cycle, start, end):
    start, length = pd.Timestamp(start), pd.Timestamp(end) - pd.Timestamp(start)
    phases = np.random.default_rng(0).vonmises(0.5, 3, 2_000) / (2 * np.pi) % 1
    fit = poisson_bart.fit(
        pd.DataFrame({"when": start + length * phases}), [(start, end)], cycles=cycle, **SHORT
    )
    assert any("end joins its start" in note for note in fit.notes)
    at = np.array([0.999, 0.001, 0.08, 0.2, 0.9])
    draws = fit.draws(start + length * at).reshape(-1, len(at))
    assert np.corrcoef(draws[:, :2].T)[0, 1] > 0.3
    true = 2_000 * np.exp(3 * np.cos(2 * np.pi * at - 0.5)) / np.i0(3) / length.days
    np.testing.assert_allclose(draws.mean(axis=0), true, rtol=0.15)
