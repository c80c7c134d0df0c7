"""NetCDF files and xarray objects by the CF conventions: each event must read its true cell."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio.shutil
import xarray
from gis_files import raster, said, scatter, warned

from poisson_bart.base.errors import InputError
from poisson_bart.readers import load_pattern

CELLS = np.arange(400.0).reshape(20, 20)  # [y, x]
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [25.0, 60.0],
    "longitude_of_central_meridian": -100.0,
    "latitude_of_projection_origin": 42.5,
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
}
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}
STEPS = np.arange(20) + 0.5
MIDDLES = np.random.default_rng(0).integers(2, 18, (60, 2))  # of the events' cells, x then y
TRUTH = CELLS[MIDDLES[:, 1], MIDDLES[:, 0]]


@pytest.fixture(params=["scipy", "netcdf4", "opened", "decoded"])
def given(request, tmp_path):
    """A Dataset as each kind of file, and as xarray opens it."""

    def save(dataset):
        engine = "scipy" if request.param == "scipy" else "netcdf4"
        dataset.to_netcdf(path := tmp_path / "grid.nc", engine=engine)
        if request.param in ("opened", "decoded"):
            return xarray.load_dataset(path, decode_coords=request.param == "opened" or "all")
        return path

    return save


def read(events, covariates, window=None, **options):
    pattern = load_pattern(events, window, covariates=covariates, rounding="none", **options)
    (covariate,) = pattern.covariates
    return covariate.at(pattern.points), pattern


def mapped(mapping, size, x_facts=(), y_facts=(), names="xy"):
    axes = {
        name: (name, STEPS * size, dict(facts))
        for name, facts in zip(names, (x_facts, y_facts), strict=True)
    }
    grid = (names[::-1], CELLS, {"grid_mapping": "map"})
    return xarray.Dataset({"rain": (tuple(grid[0]), *grid[1:]), "map": ((), 0, mapping)}, axes)


def events_in(crs, own, size):
    points = pyproj.Transformer.from_crs(own, crs, always_xy=True).transform(
        *(MIDDLES.T + 0.5) * size
    )
    return pd.DataFrame(dict(zip(("east", "north"), points, strict=True)))


@pytest.mark.parametrize("crs", [5070, 4326])
def test_a_grid_mapping_needs_no_wkt(given, crs):
    events = events_in(crs, pyproj.CRS.from_cf(LAMBERT), 20_000)
    assert read(events, given(mapped(LAMBERT, 20_000)), crs=crs, drop=True)[0].tolist() == [*TRUTH]


@pytest.mark.parametrize(
    ("facts", "proj"),
    [
        (LAMBERT | {"standard_parallel": 40.0}, "lcc +lat_1=40 +lat_2=40 +lat_0=42.5 +lon_0=-100"),
        ({"radius_of_sphere": 6371007.0}, "sinu +R=6371007"),
        ({"semi_major_axis": 6.37e6, "inverse_flattening": 0.0}, "sinu +R=6.37e6"),
        (
            {"semi_major_axis": 6.37e6, "longitude_of_central_meridian": -90.0},
            "sinu +R=6.37e6 +lon_0=-90",
        ),
    ],
)
def test_no_parameter_of_a_projection_is_passed_over(facts, proj):
    grid = mapped({"grid_mapping_name": "sinusoidal"} | facts, 40_000)
    events = events_in(4326, f"+proj={proj}", 40_000)
    assert read(events, grid, crs=4326, drop=True)[0].tolist() == [*TRUTH]


def test_a_named_variable_is_read_whatever_is_left_over_beside_it():
    grid = mapped(LAMBERT, 1, names=("lon", "lat")).assign(depths=("level", [1, 2]))
    del grid.rain.attrs["grid_mapping"]
    events = pd.DataFrame(MIDDLES + 0.5, columns=["lon", "lat"])
    assert read(events, {"rain": grid})[0].tolist() == [*TRUTH]


def test_a_rotated_pole(given):
    facts = (
        {"standard_name": f"grid_{it}", "units": "degrees"} for it in ("longitude", "latitude")
    )
    grid = given(mapped(ROTATED, 0.25, *facts, names=("rlon", "rlat")))
    events = events_in(4326, pyproj.CRS.from_cf(ROTATED), 0.25)
    assert read(events, grid, crs=4326, drop=True)[0].tolist() == [*TRUTH]


@pytest.mark.parametrize(("units", "metres"), [("km", 1e3), ("100 km", 1e5), ("ft", 0.3048)])
def test_axes_have_their_own_unit(given, units, metres):
    grid = given(mapped(pyproj.CRS(3413).to_cf(), 5e3 / metres, *[{"units": units}] * 2))
    events = events_in(3413, 3413, 5e3)
    assert read(events, grid, crs=3413)[0].tolist() == [*TRUTH]
    assert read(events, grid)[0].tolist() == [*TRUTH]
    if metres > 1:  # Events with no projection may be in that unit too.
        found, pattern = read(events / metres, grid)
        assert (found.tolist(), pattern.window.ground) == ([*TRUTH], None)


def test_a_false_easting_is_in_the_unit_of_its_axis(given):
    grid = given(mapped(LAMBERT | {"false_easting": 300.0}, 20, *[{"units": "km"}] * 2))
    events = events_in(4326, pyproj.CRS.from_cf(LAMBERT | {"false_easting": 3e5}), 20_000)
    assert read(events, grid, crs=4326, drop=True)[0].tolist() == [*TRUTH]


def test_a_projection_that_is_missing_or_unknown_is_named(given):
    events, lost = events_in(5070, 5070, 1), mapped(LAMBERT, 1).rain
    assert "grid mapping 'map' is not with it" in warned(read(events, lost, crs=5070)[1])
    with pytest.raises(InputError, match="states no projection"):
        read(events, lost, crs=4326)
    with pytest.raises(InputError, match="'dymaxion' is unknown"):
        read(events, given(mapped({"grid_mapping_name": "dymaxion"}, 1)), crs=5070)


@pytest.mark.parametrize("as_variables", [False, True])
def test_longitudes_beside_the_axes_place_the_cells_unless_they_are_curved(given, as_variables):
    def grid(slant, **axes):
        lon, lat = np.meshgrid(STEPS / 10 + 9, STEPS / 10 + 9)
        places = {
            "a": (("y", "x"), lon + slant * lat, {"units": "degrees_east"}),
            "b": (("y", "x"), lat, {"units": "degrees_north"}),
        }
        dataset = xarray.Dataset({"heat": (("y", "x"), CELLS)}, places | axes)
        return given(dataset.reset_coords() if as_variables else dataset)

    events = pd.DataFrame((MIDDLES + 0.5) / 10 + 9, columns=["lon", "lat"])
    for axes in ({}, {"x": np.arange(20), "y": np.arange(20)}):
        assert read(events, grid(0, **axes))[0].tolist() == [*TRUTH]
        with pytest.raises(InputError, match="curvilinear"):
            read(events, grid(0.01, **axes))


def test_a_grid_with_no_coordinates_is_never_stretched(given):
    with pytest.raises(InputError, match="no coordinates along 'y', 'x'"):
        read({"x": [1, 2], "y": [1, 3]}, given(xarray.Dataset({"heat": (("y", "x"), CELLS)})))


def test_netcdf_4_as_gdal_writes_it(tmp_path):
    path = raster(tmp_path / "rain.tif", CELLS[::-1], (0, 0, 20, 20), "EPSG:32632")
    rasterio.shutil.copy(path, tmp_path / "rain.nc", driver="netCDF", FORMAT="NC4")
    found, pattern = read(MIDDLES + 0.5, tmp_path / "rain.nc")
    assert (found.tolist(), pattern.window.crs) == ([*TRUTH], "EPSG:32632")


@pytest.mark.parametrize("engine", ["scipy", "netcdf4"])
def test_a_file_that_is_cut_short_is_not_read_as_zeros(tmp_path, engine):
    mapped(LAMBERT, 1).to_netcdf(path := tmp_path / "a.nc", engine=engine)
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(InputError, match="cut short"):
        read(MIDDLES + 0.5, path)


def series(numbers, limits=None, **facts):
    variables = {"wind": ("time", np.arange(len(numbers), dtype=float))}
    if limits is not None:
        variables["ends"], facts["bounds"] = (("time", "side"), limits), "ends"
    return xarray.Dataset(variables, {"time": ("time", numbers, facts)})


@pytest.mark.parametrize("start", ["00:00:00Z", "00:00", "02:00:00 +02:00"])
@pytest.mark.parametrize("zone", ["America/Chicago", "Asia/Kolkata", "UTC"])
def test_hours_are_in_utc(given, start, zone):
    hours = np.random.default_rng(0).uniform(24, 72, 50)
    times = pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(hours, "h")
    grid = given(series(np.arange(96.0), units=f"hours since 2024-01-01 {start}"))
    found, pattern = read(times, grid, timezone=zone)
    assert (found.tolist(), pattern.doubts) == ([*np.floor(hours)], ())


def test_hours_that_lost_their_attributes_are_questioned_and_the_advice_mends_them():
    hours = np.random.default_rng(0).uniform(24, 72, 50)
    times = pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(hours, "h")
    stamps = pd.date_range("2024-01-01", periods=96, freq="h")
    grid = xarray.DataArray(np.arange(96.0), {"time": stamps}, name="rain")
    found, pattern = read(times, grid, timezone="America/Chicago")
    assert found.tolist() == [*np.floor(hours - 6)]
    assert "give it the attribute timezone=UTC" in warned(pattern)
    grid["time"].attrs["timezone"] = "UTC"
    found, pattern = read(times, grid, timezone="America/Chicago")
    assert (found.tolist(), pattern.doubts) == ([*np.floor(hours)], ())


def test_whole_dates_are_the_events_own_days_with_a_warning(given):
    times = ["2024-01-02T23:30:01", "2024-01-04T00:30:02"]
    grid = given(series(np.arange(9.0), units="days since 2024-01-01"))
    found, pattern = read({"t": times}, grid, timezone="America/Chicago")
    assert found.tolist() == [1, 3]
    assert "taken as days in America/Chicago" in warned(pattern)


@pytest.mark.parametrize("stamp", [0, 0.5, 1])
def test_bounds_say_which_month_a_value_is_of(given, stamp):
    ends = (pd.date_range("1990-01-01", periods=37, freq="MS") - pd.Timestamp("1990")).days.values
    days = np.random.default_rng(0).uniform(0, ends[-1], 200)
    limits = np.c_[ends[:-1], ends[1:]] * 1.0
    grid = given(series(limits @ (1 - stamp, stamp), limits, units="days since 1990-01-01"))
    found, _ = read(pd.Timestamp("1990") + pd.to_timedelta(days, "D"), grid)
    assert found.tolist() == [*(np.searchsorted(ends, days) - 1)]


def test_bounds_that_are_lost_or_outdated_are_named():
    dataset = series(np.arange(9.0), np.c_[0:9, 1:10], units="days since 2024-01-01")
    events = {"t": ["2024-01-02T10:11:12", "2024-01-04T01:02:03"]}
    assert "bounds of 'time' are not with it" in warned(read(events, dataset.wind)[1])
    dataset["ends"] += 40
    found, pattern = read(events, dataset)
    assert found.tolist() == [1, 3]
    assert "miss its values" in warned(pattern)


def test_other_calendars_keep_their_dates_or_are_named(given):
    def grid(calendar, units="days since 2000-01-01"):
        return given(series(24 * 365 + np.arange(365.0), units=units, calendar=calendar))

    events = {"t": ["2024-01-02T10:11:12", "2024-03-01T01:02:03", "2024-12-30T01:02:03"]}
    found, pattern = read(events, grid("noleap"))
    assert found.tolist() == [1, 59, 363]
    assert "t from 2024-02-29T00:00:00 to 2024-03-01" in said(pattern)
    with pytest.raises(InputError, match="360_day"):
        read(events, grid("360_day"))
    assert "julian" in warned(read({"t": events["t"][:2]}, grid("julian"))[1])


@pytest.mark.parametrize("last", [0.5, 0.75, 23 / 24])
def test_bounds_from_the_first_sample_to_the_last_leave_no_gaps(given, last):
    days, limits = np.random.default_rng(0).uniform(0, 30, 99), np.arange(30.0)[:, None] + [0, last]
    grid = given(series(limits.mean(axis=1), limits, units="days since 2024-01-01"))
    found, pattern = read(pd.Timestamp("2024") + pd.to_timedelta(days, "D"), grid)
    assert (found.tolist(), pattern.doubts) == ([*np.floor(days)], ())


def test_composites_that_start_again_each_year_hold_until_the_next(given):
    starts, days = np.r_[0:365:16, 365:730:16] * 1.0, np.random.default_rng(0).uniform(0, 730, 99)
    grid = given(series(starts, units="days since 2022-01-01"))
    found, _ = read(pd.Timestamp("2022") + pd.to_timedelta(days, "D"), grid)
    assert found.tolist() == [*(np.searchsorted(starts, days) - 1)]


def plain(values, **facts):
    return {"heat": xarray.DataArray(values, {"y": STEPS, "x": STEPS}, attrs=facts)}


def test_a_valid_range_of_another_unit_is_named():
    events = pd.DataFrame(MIDDLES + 0.5, columns=["x", "y"])
    found, pattern = read(events, plain(CELLS / 10, valid_range=[150.0, 350.0]))
    assert found.tolist() == [*(TRUTH / 10)]
    assert "valid_range" in warned(pattern)
    assert "valid_range" in warned(read(events, plain(CELLS, valid_max=300), drop=True)[1])


def test_a_valid_range_of_floats_is_in_the_unpacked_unit(given):
    dataset = xarray.Dataset(plain(CELLS + 150, valid_range=np.float32([100, 600])))
    dataset.heat.encoding = {
        "dtype": "i2",
        "scale_factor": 0.5,
        "add_offset": 300.0,
        "_FillValue": -1,
    }
    found, pattern = read({"x": MIDDLES[:, 0] + 0.5, "y": MIDDLES[:, 1] + 0.5}, given(dataset))
    assert (found.tolist(), pattern.doubts) == ([*(TRUTH + 150)], ())


def test_a_flag_among_measurements_is_no_data(given):
    facts = {"scale_factor": 0.5, "flag_values": np.int16(210), "flag_meanings": "sea"}
    grid = given(xarray.Dataset(plain(CELLS.astype("i2"), **facts)))
    assert "no data on 0.25%" in said(read({"x": [1], "y": [1]}, grid, "0:20,0:20")[1])


def test_flags_are_classes(given):
    facts = {"flag_values": np.int32([1, 2]), "flag_meanings": "oak pine"}
    events = pd.DataFrame(scatter(30, (0, 0), (20, 20)), columns=["x", "y"])
    pattern = read(events, given(xarray.Dataset(plain(1 + CELLS % 2, **facts))))[1]
    assert pattern.covariates[0].classes == ("oak (1)", "pine (2)")
