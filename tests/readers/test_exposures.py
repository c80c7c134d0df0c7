"""Exposures from rasters, xarray and tables of dates, against GDAL's reading and exact totals."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray
from gis_files import layer, listening_server, raster, said, sampled, scatter

from poisson_bart.base.errors import InputError, LimitError
from poisson_bart.domain.weights import box_weights
from poisson_bart.readers import load_pattern

IMAGE = np.arange(1.0, 13).reshape(3, 4)
POINTS = scatter(200, (0, 0), (8, 3))
BOX = "0:8,0:3"


def exposure_at(pattern):
    return np.exp(pattern.window.log_exposure(pattern.points))


def total(pattern):
    return box_weights(pattern.window, pattern.window.bounds[None]).item()


@pytest.mark.parametrize("columns", ["x,y", "y,x"])
def test_every_form_of_a_raster_lies_where_gdal_puts_it(tmp_path, columns):
    path = raster(tmp_path / "a.tif", IMAGE, (0, 0, 8, 3))
    array = xarray.DataArray(IMAGE, {"y": [2.5, 1.5, 0.5], "x": [1, 3, 5, 7]})
    array.to_dataset(name="people").to_netcdf(tmp_path / "a.nc", engine="scipy")
    forms = [
        *(path, array, array.T, array.sortby("y"), array.expand_dims(band=[1]), tmp_path / "a.nc"),
        array.rename(x="easting", y="northing"),
        raster(tmp_path / "a.asc", IMAGE.repeat(2, axis=1), (0, 0, 8, 3), driver="AAIGrid"),
        raster(tmp_path / "up.tif", IMAGE[::-1], (0, 3, 8, 0)),
    ]
    events = pd.DataFrame(POINTS, columns=["x", "y"])
    for form in forms:
        pattern = load_pattern(events, shapely.box(0, 0, 8, 3), columns=columns, exposure=form)
        np.testing.assert_allclose(exposure_at(pattern), sampled(path, POINTS)[:, 0])


def test_a_rotated_and_scaled_raster(tmp_path):
    turned = (
        rasterio.Affine.translation(-6, 0)
        @ rasterio.Affine.rotation(-25)
        @ rasterio.Affine.scale(5)
    )
    path = raster(tmp_path / "a.tif", IMAGE.astype("i2"), (0, 0, 1, 1), transform=turned)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.5], [10]
    found = exposure_at(load_pattern(POINTS, BOX, exposure=path))
    assert np.isclose(found, sampled(path, POINTS)[:, 0] / 2 + 10).mean() > 0.9


def test_a_raster_in_another_projection_keeps_its_places_and_its_total(tmp_path):
    reserve = shapely.box(430_000, 4_580_000, 440_000, 4_590_000)
    people = np.random.default_rng(0).uniform(1, 9, (20, 20))
    path = raster(tmp_path / "a.tif", people, reserve.bounds, "EPSG:25831")
    metres = scatter(300, reserve.bounds[:2], reserve.bounds[2:])
    events, region = layer(metres, 25831).to_crs(4326), layer([reserve], 25831)
    found = exposure_at(load_pattern(events, region, exposure=path))
    assert np.isclose(found, sampled(path, metres)[:, 0]).mean() > 0.9
    heads = load_pattern(events, region, exposure=f"total={path}", area_unit="km2")
    assert total(heads) == pytest.approx(people.sum(), rel=2e-3)
    assert heads.window.rate_unit == "events per unit of exposure"
    assert load_pattern(metres, reserve, exposure=path).window.ground.crs == "EPSG:25831"


@pytest.mark.parametrize("west", [-180, 0])
def test_a_map_of_the_world_goes_round(tmp_path, west):
    values = np.tile(np.arange(west, west + 360.0) % 360 + 1, (2, 1))
    path = raster(tmp_path / "a.tif", values, (west, -90, west + 360, 90), "EPSG:4326")
    for low in (177, -3):
        events = pd.DataFrame(scatter(50, (low, 0), (low + 6, 5)), columns=["lon", "lat"])
        found = exposure_at(load_pattern(events, exposure=path))
        np.testing.assert_allclose(found, np.floor(events.lon) % 360 + 1)


@pytest.mark.parametrize(("mark", "declared"), [(255, 255), (2**31 - 1, None), (-9999, None)])
def test_no_data_in_a_raster_is_not_exposure(tmp_path, mark, declared):
    values = np.where(IMAGE == 4, mark, IMAGE).astype("i4")
    path = raster(tmp_path / "a.tif", values, (0, 0, 8, 3), nodata=declared)
    with pytest.raises(InputError, match="exposure is zero"):
        load_pattern(POINTS, BOX, exposure=path)
    pattern = load_pattern(POINTS, BOX, exposure={"total": path}, drop=True)
    assert total(pattern) == pytest.approx(IMAGE.sum() - 4)
    assert "no data on 8.33% of the window" in said(pattern)


def test_marks_in_a_table_are_named_inside_the_region_and_blank_outside():
    cells = pd.DataFrame({"x": [0.5, 0.5, 1.5, 1.5], "y": [0.5, 1.5] * 2})
    corner = shapely.box(0, 0, 2, 2) - shapely.box(1, 1, 2, 2)
    for mark in (2147483647, -99999, 3.4e38):
        people = cells.assign(total=[900, 1000, 1100, mark])
        assert total(load_pattern([[0.3, 0.4]], corner, exposure=people)) == pytest.approx(3000)
        with pytest.raises(
            InputError, match=r"25% of the window.*mark for no data, in row 3"
        ) as caught:
            load_pattern([[0.3, 0.4]], "0:2,0:2", exposure=people)
        assert f"{mark:.12g}" in str(caught.value)


@pytest.mark.parametrize(
    ("step", "start", "edges"),
    [
        ("D", "2024-03-09", ["2024-03-09", "2024-03-10", "2024-03-11", "2024-03-12"]),
        ("7D", "2024-03-04", ["2024-03-04", "2024-03-11", "2024-03-18", "2024-03-25"]),
        ("MS", "2024-01-01", ["2024-01-01", "2024-02-01", "2024-03-01", "2024-04-01"]),
        ("ME", "2024-01-31", ["2024-01-01", "2024-02-01", "2024-03-01", "2024-04-01"]),
        ("YS", "2021-01-01", ["2021-01-01", "2022-01-01", "2023-01-01", "2024-01-01"]),
        ("h", "2024-01-01", [f"2024-01-01T0{hour}:00" for hour in range(4)]),
    ],
)
@pytest.mark.parametrize("zone", [None, "America/Chicago"])
def test_a_date_of_effort_stands_for_its_whole_step(step, start, edges, zone):
    dates = pd.date_range(start, periods=3, freq=step)
    lines, second = pd.to_datetime(edges), pd.Timedelta(seconds=7)
    events = {"seen": [*(lines[:-1] + second), *(lines[1:] - second)]}
    for effort in (
        {"date": dates, "exposure": [1, 5, 2]},
        xarray.DataArray([1, 5, 2], {"time": dates}),
    ):
        pattern = load_pattern(events, [(edges[0], edges[-1])], exposure=effort, timezone=zone)
        assert exposure_at(pattern) == pytest.approx([1, 5, 2] * 2)


def test_hours_that_count_from_zero_start_their_cells():
    effort = {"hour": np.arange(24), "exposure": np.arange(24) + 1}
    pattern = load_pattern({"hour": [0.9, 23.7]}, "0:24", exposure=effort)
    assert exposure_at(pattern) == pytest.approx([1, 24])


@pytest.mark.parametrize("ends", [("time_low", "time_high"), ("start", "end"), ("set", "fetched")])
def test_periods_of_effort_add_up_and_leave_gaps_empty(ends):
    starts = ["2024-05-01", "2024-05-06", "2024-05-06", "2024-05-28"]
    stops = ["2024-05-26", "2024-05-21", "2024-05-21", "2024-05-30"]
    cameras = pd.DataFrame({"camera": list("ABCD"), ends[0]: starts, ends[1]: stops})
    events = {"time": ["2024-05-02T01:02:03", "2024-05-20T23:59:01", "2024-05-21T00:00:01"]}
    for effort in (cameras, cameras.assign(exposure=1), cameras.assign(total=[25, 15, 15, 2])):
        pattern = load_pattern(events, "2024-05-01:2024-05-31", exposure=effort)
        assert exposure_at(pattern) == pytest.approx([1, 3, 1])
        assert total(pattern) == pytest.approx(57)
        assert "No row covers 10% of the window" in said(pattern)


def test_periods_that_end_the_day_before_the_next_take_in_that_day():
    effort = {
        "from": ["2024-01-01", "2024-02-01"],
        "to": ["2024-01-31", "2024-02-29"],
        "exposure": [1, 10],
    }
    pattern = load_pattern({"t": ["2024-01-31T12:34:56"]}, "2024-01-01:2024-03-01", exposure=effort)
    assert total(pattern) == pytest.approx(31 + 290)


def test_rasters_that_cannot_be_used_say_why(tmp_path):
    small = raster(tmp_path / "small.tif", IMAGE, (0, 0, 4, 3))
    (cut := tmp_path / "cut.tif").write_bytes(small.read_bytes()[:-40])
    for exposure, cause in [
        (small, "covers x1 from 0 to 4"),
        (cut, "damaged"),
        (raster(tmp_path / "two.tif", [IMAGE, IMAGE], (0, 0, 8, 3)), "one band"),
        (xarray.DataArray(IMAGE, {"row": range(3), "column": range(4)}), "'row', 'column'.*x1, x2"),
    ]:
        with pytest.raises(InputError, match=cause):
            load_pattern(POINTS, BOX, exposure=exposure)


def test_only_the_window_is_read_from_a_huge_raster(tmp_path):
    layout = {"width": 100_000, "height": 100_000, "count": 1, "dtype": "uint8", "nodata": 0}
    placed = rasterio.Affine(1, 0, 0, 0, -1, 100_000)
    with rasterio.open(
        path := tmp_path / "a.tif", "w", transform=placed, tiled=True, sparse_ok=True, **layout
    ) as file:
        file.write(np.full((1, 3, 8), 2, "u1"), window=((99_997, 100_000), (0, 8)))
    assert total(load_pattern(POINTS, BOX, exposure=path)) == pytest.approx(48)
    with pytest.raises(LimitError, match="pixels"):
        load_pattern(POINTS, "0:100000,0:100000", exposure=path)


def test_no_file_makes_gdal_reach_a_server(tmp_path):
    with listening_server() as (address, asked):
        url = f"/vsicurl/{address}/a.tif"
        source = f"<SimpleSource><SourceFilename>{url}</SourceFilename></SimpleSource>"
        band = f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand>'
        pixels = f'<VRTDataset rasterXSize="4" rasterYSize="3">{band}</VRTDataset>'
        shapes = f'<OGRVRTLayer name="a"><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer>'
        plain, pointing = (
            raster(tmp_path / name, IMAGE, (0, 0, 8, 3)) for name in ("a.tif", "b.tif")
        )
        with rasterio.Env(GDAL_HTTP_TIMEOUT=2):
            with rasterio.open(pointing, "r+") as file:
                file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=url)
            for name in ("a.tif.ovr", "a.tif.msk", "a.tif.aux", "c.tif"):
                (tmp_path / name).write_text(pixels)
            (tmp_path / "d.shp").write_text(f"<OGRVRTDataSource>{shapes}</OGRVRTDataSource>")
            assert total(load_pattern(POINTS, BOX, exposure=plain)) == pytest.approx(
                2 * IMAGE.sum()
            )
            for exposure in (pointing, tmp_path / "c.tif", url):
                with pytest.raises(InputError):
                    load_pattern(POINTS, BOX, exposure=exposure)
            for events in (tmp_path / "d.shp", url.replace(".tif", ".shp")):
                with pytest.raises(InputError):
                    load_pattern(events)
    assert asked == []


DAYS = pd.date_range("2024-03-01", periods=4)


@pytest.mark.parametrize(
    "effort",
    [
        {"day": DAYS, "hours": [9, 1, 2, 3], "observer": [7, 7, 8, 8]},
        {"Datum": 45352 + np.arange(4), "exposure": [9, 1, 2, 3]},
        {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day, "total": [9, 1, 2, 3]},
        pd.Series([3, 2, 1, 9], DAYS[::-1]),
        {"out": [DAYS[3] + pd.Timedelta("1D")] * 3, "in": DAYS[1:], "camera_id": [4, 5, 6]},
    ],
)
def test_effort_is_placed_by_its_dates_whatever_its_columns_are_called(effort):
    noons = DAYS[1:] + pd.Timedelta("12h")
    pattern = load_pattern(noons, "2024-03-02:2024-03-05", exposure=effort, rounding="none")
    assert exposure_at(pattern) == pytest.approx([1, 2, 3])


@pytest.mark.parametrize(("name", "first"), [("year", 1995), ("x", 2000)])
def test_years_and_corners_start_their_cells(name, first):
    starts = np.arange(first, 4010 - first)
    effort = {name: starts, "exposure": starts}
    pattern = load_pattern({name: [2003.1, 2003.9]}, "2000:2010", exposure=effort)
    assert exposure_at(pattern) == pytest.approx([2003, 2003])


def test_netcdf_values_beyond_their_valid_range_are_no_data(tmp_path):
    facts = {"scale_factor": 0.5, "valid_range": np.array([0, 100], "i2")}
    packed = xarray.DataArray(np.array([2, 100, 120, 4], "i2"), {"x": [1, 3, 5, 7]}, attrs=facts)
    packed.to_dataset(name="effort").to_netcdf(tmp_path / "a.nc", engine="scipy")
    for exposure in (packed, tmp_path / "a.nc"):
        pattern = load_pattern({"x": [1.1, 3.3, 5.2]}, "0:8", exposure=exposure, drop=True)
        assert exposure_at(pattern) == pytest.approx([1, 50])


def test_a_month_or_a_range_of_effort_is_the_period_that_it_names():
    effort = {"period": ["2024-02", "2024-02-20/2024-03-10"], "exposure": [1, 2]}
    moments = pd.to_datetime(["2024-02-01 01:00", "2024-02-29 23:00", "2024-03-10 22:00"])
    pattern = load_pattern(moments, "2024-02-01:2024-03-11", exposure=effort)
    assert exposure_at(pattern) == pytest.approx([1, 3, 2])
