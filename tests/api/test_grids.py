"""Estimates on a grid: the table, the GeoTIFF, the Dataset and the map agree with the fit."""

import sys

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from gis_files import sampled, scatter

import poisson_bart
from poisson_bart.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::poisson_bart.PoissonBartWarning")
SHORT = {"iterations": 40, "chains": 1, "trees": 3, "progress": False}
BANDS = ["mean", "median", "low", "high"]


@pytest.mark.parametrize("columns", ["lon,lat", "lat,lon"])
def test_the_raster_and_the_dataset_hold_the_fit_in_its_place(tmp_path, columns):
    region = shapely.Polygon([(10, 50), (14, 50), (10, 52.1)])
    events = pd.DataFrame(scatter(200, (10, 50), (11, 51)), columns=["lon", "lat"])
    poisson_bart.fit(events, region, columns=columns, **SHORT).save(tmp_path / "fit.npz")
    fit = poisson_bart.load(tmp_path / "fit.npz")
    table, dataset = fit.predict(resolution=12), fit.to_xarray(resolution=12)
    fit.to_geotiff(path := tmp_path / "map.tif", resolution=12)
    np.testing.assert_allclose(table["mean"], fit.mean(table))
    np.testing.assert_array_equal(sampled(path, table[["lon", "lat"]].values), table[BANDS])
    assert np.isnan(sampled(path, [(13.5, 51.9)])).all()
    with rasterio.open(path) as file:
        assert (file.crs.to_epsg(), list(file.descriptions)) == (4326, BANDS)
        assert file.bounds == pytest.approx((10, 50, 14, 52.1))
        np.testing.assert_array_equal(
            file.read(4, masked=True).filled(-1)[::-1], dataset.high.fillna(-1)
        )
    assert dataset.high.dims == ("lat", "lon")
    assert rasterio.CRS.from_wkt(dataset.spatial_ref.crs_wkt).to_epsg() == 4326


def test_a_dataset_over_time_has_dates_and_no_geotiff(tmp_path):
    fit = poisson_bart.fit({"t": ["2024-01-02T03:04:05"]}, "2024-01-01:2024-01-05", **SHORT)
    days = fit.to_xarray(resolution=4).t.values
    np.testing.assert_array_equal(days, pd.date_range("2024-01-01T12:00", periods=4))
    with pytest.raises(poisson_bart.InputError, match="two columns of numbers"):
        fit.to_geotiff(tmp_path / "map.tif")


def test_every_thin_part_of_a_window_shows():
    strips = [shapely.box(x, 0, x + 4, 10_000) for x in (0, 2345, 2360, 4748, 9996)]
    plots = [shapely.box(7000, 0, 8000, 1000), shapely.box(8010, 510, 8012, 512)]
    slanted = shapely.LineString([(5000, 2000), (9000, 9000)]).buffer(1)
    parts = [*strips, *plots, slanted]
    events = np.vstack([scatter(20, part.bounds[:2], part.bounds[2:]) for part in strips])
    fit = poisson_bart.fit(events, shapely.MultiPolygon(parts), **SHORT)
    places = fit.predict(resolution=100)[["x1", "x2"]].values
    rows = [shapely.intersects_xy(part, *places.T).sum() for part in parts]
    assert rows[:-1] == [100] * 5 + [100, 1]
    assert rows[-1] > 70
    assert sum(rows) == len(places)
    marks = fit.plot().axes[1].collections[0].get_offsets()
    assert all(shapely.intersects_xy(part, *marks.T).any() for part in [*strips, slanted])


def test_the_command_says_when_it_cannot_write_the_raster(tmp_path, monkeypatch, capsys):
    pd.DataFrame(scatter(20, (0, 0), (1, 1)), columns=["x", "y"]).to_csv(
        tmp_path / "e.csv", index=False
    )
    command = [
        "fit",
        str(tmp_path / "e.csv"),
        "--out",
        str(tmp_path),
        "--iterations=40",
        "--overwrite",
    ]
    assert main([*command, "--resolution=5", "--chains=1"]) == 0
    table = pd.read_csv(tmp_path / "intensity.csv")
    np.testing.assert_allclose(
        sampled(tmp_path / "intensity.tif", table[["x", "y"]].values), table[BANDS]
    )
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert main([*command, "--resolution=5", "--chains=1"]) == 0
    assert "poisson-bart[geo]" in capsys.readouterr().err
    assert not (tmp_path / "intensity.tif").exists()
