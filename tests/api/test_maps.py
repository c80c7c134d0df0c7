"""Maps from a saved fit: over its window, under other rasters, and of other places."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
from gis_files import raster, sampled

import poisson_bart
from poisson_bart.api import pixels
from poisson_bart.cli.main import main
from poisson_bart.posterior.beyond import DISTANCES, Beyond
from poisson_bart.sampler.field.draws import FieldDraws

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not", "ignore:There are too few")
UTM, WEST, SOUTH, SIDE = "EPSG:32632", 500_000, 5_000_000, 10_000
TILE = WEST, SOUTH, WEST + SIDE, SOUTH + SIDE
RAIN = np.random.default_rng(0).choice([10.0, 15.0], (20, 20))
SOIL = np.random.default_rng(1).choice([1, 2], (20, 20), p=[0.7, 0.3]).astype(np.int16)
SHORT = {"iterations": 600, "chains": 2, "progress": False}


def read(path):
    """The bands by name, and the pixels' middles."""
    with rasterio.open(path) as file:
        rows, columns = np.indices(file.shape).reshape(2, -1)
        centres = np.column_stack(rasterio.transform.xy(file.transform, rows, columns))
        return dict(
            zip(file.descriptions, file.read().reshape(file.count, -1), strict=True)
        ), centres


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Four times the rate where it rains, beside a hill and a step that no raster shows."""
    folder, rng = tmp_path_factory.mktemp("maps"), np.random.default_rng(2)
    raster(folder / "rain.tif", RAIN, TILE, UTM)
    raster(folder / "soil.tif", SOIL, TILE, UTM)
    x, y = rng.random((2, 12_000))
    wet = RAIN[::-1].T[(x * 20).astype(int), (y * 20).astype(int)] > 12
    rate = np.where(wet, 4, 1) * np.where(x > 0.75, 4, 1) * np.exp(np.sin(6 * y))
    kept = rng.random(len(x)) < rate / rate.max()
    events = pd.DataFrame({"x": WEST + SIDE * x[kept], "y": SOUTH + SIDE * y[kept]})
    events.to_csv(folder / "events.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def fit(folder):
    how = {"covariates": [folder / "rain.tif", folder / "soil.tif"], "categorical": "soil"}
    window = [(WEST, WEST + SIDE), (SOUTH, SOUTH + SIDE)]
    fit = poisson_bart.fit(folder / "events.csv", window, grid=20, **how, **SHORT)
    fit.save(folder / "fit.npz")
    return fit


def test_over_the_window_a_map_holds_what_predict_gives(fit, folder, tmp_path):
    later, out = raster(tmp_path / "later.tif", RAIN[::-1], TILE, UTM), tmp_path / "map.tif"
    words = f"predict {folder}/fit.npz --covariates rain={later} --level 0.8 --threshold 2e-5"
    assert main(f"{words} --out {out}".split()) == 0
    (bands, centres), other = read(out), fit.with_covariates({"rain": later})
    wanted = other.predict(centres, 0.8).assign(
        exceedance=other.exceedance(centres, 2e-5), extrapolation=0
    )
    assert list(bands) == list(wanted.columns[2:]) and len(centres) == RAIN.size
    for name, values in bands.items():
        np.testing.assert_allclose(values, wanted[name], rtol=1e-12)


def test_a_band_counts_the_covariates_beyond_those_fitted(fit, tmp_path):
    rain, soil = RAIN.copy(), SOIL.copy()
    rain[0, :2], rain[1, 0], soil[0, 1:3] = 99, np.nan, 7
    others = {"rain": rain, "soil": soil}
    others = {name: raster(tmp_path / f"{name}.tif", it, TILE, UTM) for name, it in others.items()}
    with pytest.warns(poisson_bart.PoissonBartWarning) as told:
        fit.to_geotiff(tmp_path / "map.tif", covariates=others)
    assert sum("on 0.501% of the map" in str(it.message) for it in told) == 2
    bands = read(tmp_path / "map.tif")[0]
    assert (
        bands["extrapolation"][:4].tolist() == [1, 2, 1, 0]
        and np.nansum(bands["extrapolation"]) == 4
    )
    assert all(np.flatnonzero(np.isnan(it)).tolist() == [20] for it in bands.values())


def test_intervals_widen_with_the_distance_from_the_window(fit, tmp_path):
    """The rasters run on east for nine windows."""
    bounds = WEST, SOUTH, WEST + 10 * SIDE, SOUTH + SIDE
    values = {"rain": np.tile(RAIN, 10), "soil": np.ones((20, 200), np.int16)}
    others = {
        name: raster(tmp_path / f"{name}.tif", it, bounds, UTM) for name, it in values.items()
    }
    fit.to_geotiff(tmp_path / "map.tif", covariates=others)
    bands = {name: it.reshape(20, 200) for name, it in read(tmp_path / "map.tif")[0].items()}
    assert (bands["outside_window"] == (np.arange(200) >= 20)).all()
    widths, logs = np.log(bands["high"] / bands["median"]).mean(axis=0), np.log(bands["median"])
    assert widths[19] < widths[21] < widths[30] and widths[-1] > 3 * widths[:20].mean()
    own = logs - np.log(4) * (values["rain"] > 12)
    assert np.abs(own[:, 20] - own[:, 19]).mean() < 0.35  # No jump at the border.
    far, wet = logs[:, 180:], RAIN > 12
    assert np.ptp(far[wet]) == 0 and np.exp(far[wet][0] - far[~wet][0]) == pytest.approx(
        4, rel=0.25
    )
    # Far off it is like some place in the window, and not like the east edge, four times as high.
    assert own[:, :20].min() < own[0, -1] < own[:, 19].mean() - 0.5
    fit.to_geotiff(tmp_path / "map.tif", covariates=others, extent="window")
    assert len(read(tmp_path / "map.tif")[1]) == 400


def test_far_off_the_field_has_the_variance_and_correlation_of_its_prior(fit):
    """Against fields whose coefficients are drawn afresh, depth by depth."""
    posterior, rng = fit._posterior, np.random.default_rng(0)
    field, beyond = posterior.find(FieldDraws), Beyond(posterior)
    (lattice,), (states,) = field.lattices, field.fields
    depth = np.searchsorted(lattice.depth_start, np.arange(lattice.coefficients), "right") - 1
    scales = np.array([300, 500, 400, 200, 100, 0, 0, 0, 0])[depth]
    multiples = np.rint(rng.normal(size=(1, len(depth), 4000)) * scales[:, None]).astype(np.int16)
    drawn = states._replace(
        multiples=multiples,
        step=np.full(4000, 1e-3),
        hyper=np.zeros(4000),
        intercept=np.zeros(4000),
    )
    field = FieldDraws((lattice,), (drawn,), np.arange(4000)[None], None)
    for cells in (3, 8):
        places = (np.array([[2.5, 9.5], [2.5 + cells, 9.5]]) * SIDE / 20) + (WEST, SOUTH)
        values = field.layer(0, lattice.leaves_at(places), 0)[:, 0]
        faded = beyond._faded(field, cells * SIDE / 20 / lattice.width[0], rng)
        drawn = faded.layer(0, lattice.leaves_at(places[:1]), 0)[0, 0]
        assert np.corrcoef(values[0], drawn) == pytest.approx(np.corrcoef(values), abs=0.06)
        assert drawn.std() == pytest.approx(values.std(), rel=0.08)
    assert beyond._faded(field, 2 * DISTANCES[-1], rng).added.std() == pytest.approx(
        values.std(), rel=0.08
    )


def test_a_raster_in_another_projection_keeps_its_own_pixels(fit, tmp_path):
    bounds = 8.98, 45.14, 9.14, 45.26
    values = {"rain": np.full((12, 16), 15.0), "soil": np.ones((12, 16), np.int16)}
    others = {
        name: raster(tmp_path / f"{name}.tif", it, bounds, "EPSG:4326")
        for name, it in values.items()
    }
    fit.to_geotiff(tmp_path / "map.tif", covariates=others)
    bands, centres = read(tmp_path / "map.tif")
    assert centres == pytest.approx(read(others["rain"])[1])
    places = np.column_stack(
        pyproj.Transformer.from_crs(4326, UTM, always_xy=True).transform(*centres.T)
    )
    wanted = fit.with_covariates(others).mean(places, outside="nan")
    assert (np.isnan(wanted) == bands["outside_window"]).all() and 0.3 < np.isnan(
        wanted
    ).mean() < 0.7
    np.testing.assert_allclose(bands["mean"][wanted > 0], wanted[wanted > 0])


def test_a_large_map_takes_fewer_draws_within_the_stated_error(fit, folder, tmp_path, monkeypatch):
    fit.to_geotiff(tmp_path / "all.tif", covariates=folder / "rain.tif")
    monkeypatch.setattr(pixels, "MOST_VALUES", 400 * 599)
    monkeypatch.setattr(pixels, "PIXELS_AT_ONCE", 70)
    with pytest.warns(poisson_bart.PoissonBartWarning, match="300 of the 600 draws.* 4% of"):
        fit.to_geotiff(tmp_path / "few.tif", covariates=folder / "rain.tif")
    every, few = (read(tmp_path / f"{name}.tif")[0] for name in ("all", "few"))
    errors = [(few[it] - every[it]) / (every["high"] - every["low"]) for it in ("low", "high")]
    assert 0 < np.sqrt(np.mean(np.square(errors))) < 0.04


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--out map.csv", "must end in .tif"),
        ("--covariates rain.tif --extent rasters --out map.tif", "give 'soil'"),
        ("--covariates snow=rain.tif --out map.tif", "names 'snow', which is no covariate"),
        ("--outside nan --out map.tif", "--outside is for points"),
        ("events.csv --resolution 9", "--resolution is for a map"),
        ("--resolution 6000 --out map.tif", "pixels of a map"),
    ],
)
def test_a_map_that_cannot_be_made_is_refused(fit, folder, flags, cause, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    assert main(f"predict fit.npz {flags}".split()) == 2
    assert cause in capsys.readouterr().err and not list(folder.glob("map.*"))


def test_a_background_is_read_from_rasters_at_the_presences(folder, tmp_path):
    events, files = (
        pd.read_csv(folder / "events.csv")[:300],
        [folder / "rain.tif", folder / "soil.tif"],
    )
    how = {"categorical": "soil", "iterations": 100, "chains": 1, "progress": False}
    degrees = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(events.x, events.y)
    records = pd.DataFrame({"species": "oak", "latitude": degrees[1], "longitude": degrees[0]})
    fit = poisson_bart.fit(records, background=True, covariates=files, **how)
    table = pd.DataFrame({it.stem: sampled(it, events.to_numpy())[:, 0] for it in files})
    region = pd.DataFrame({"rain": RAIN[::-1].T.ravel(), "soil": SOIL[::-1].T.ravel()})
    by_tables = poisson_bart.fit(table, background=region, **how)
    np.testing.assert_array_equal(fit.draws(table), by_tables.draws(table))
    fit.save(tmp_path / "fit.npz")
    again = poisson_bart.load(tmp_path)
    np.testing.assert_array_equal(again.mean(records), fit.mean(table))
    again.to_geotiff(tmp_path / "own.tif")
    by_tables.to_geotiff(tmp_path / "other.tif", covariates=files)
    for name in ("own", "other"):
        assert sampled(tmp_path / f"{name}.tif", events.to_numpy())[:, 0] == pytest.approx(
            fit.mean(table)
        )
    given = poisson_bart.fit(
        events, background=events[:50].assign(x=WEST + 10, y=SOUTH + 10), covariates=files, **how
    )
    assert given.predict()["rain"].tolist() == [RAIN[-1, 0]] * 50


def test_a_background_is_drawn_by_true_area_where_there_are_data(tmp_path):
    latitude = np.repeat(np.arange(79.5, 0, -1)[:, None], 30, axis=1)
    latitude[:, :10] = np.nan
    path = raster(tmp_path / "north.tif", latitude, (0, 0, 30, 80), "EPSG:4326")
    records = pd.DataFrame({"lon": [15, 25, 5], "lat": [10, 50, 20]})
    how = {"background": 1000, "covariates": path, "iterations": 4, "progress": False}
    with pytest.raises(poisson_bart.InputError, match=r"1 of 3 rows has no data in 'north': row 2"):
        poisson_bart.fit(records, **how)
    drawn = poisson_bart.fit(records, drop=True, **how).predict()["north"]
    assert (drawn < 30).mean() == pytest.approx(0.5 / np.sin(np.radians(80)), abs=0.006)
    within = poisson_bart.fit(records[:2], [(12, 30), (0, 60)], **how).predict()["north"]
    assert within.max() == 59.5
    with pytest.raises(poisson_bart.InputError, match="drawn from rasters"):
        poisson_bart.fit(records, background="random")


@pytest.mark.parametrize("window", [None, [(SOUTH, SOUTH + SIDE), (WEST, WEST + SIDE / 2)]])
def test_a_background_keeps_the_order_of_the_columns(folder, tmp_path, window):
    events = pd.read_csv(folder / "events.csv").query(f"x < {WEST + SIDE / 2}")[:100]
    files, how = [folder / "rain.tif", folder / "soil.tif"], {"iterations": 20, "progress": False}
    turned = events[["y", "x"]].to_numpy()
    fit = poisson_bart.fit(turned, window, columns="y,x", background=True, covariates=files, **how)
    assert (
        fit.predict(turned)["rain"].tolist() == sampled(files[0], events.to_numpy())[:, 0].tolist()
    )
    np.testing.assert_array_equal(fit.mean(turned), fit.mean(events))
    fit.to_geotiff(tmp_path / "map.tif")
    assert sampled(tmp_path / "map.tif", events.to_numpy())[:, 0] == pytest.approx(fit.mean(events))
    with rasterio.open(tmp_path / "map.tif") as file:
        assert file.crs == UTM and file.shape == (20, 10 if window else 20)
