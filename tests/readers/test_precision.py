"""Covariates keep every digit, in no more memory than that takes."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray
from gis_files import raster, said

import poisson_bart
from poisson_bart.readers import gathered, load_pattern, other_covariates

pytestmark = pytest.mark.filterwarnings("ignore::poisson_bart.PoissonBartWarning")
STEPS = np.array([[0, 10, 20], [30, 40, 50]])
PLACES = {"y": [1.5, 0.5], "x": [0.5, 1.5, 2.5]}
CENTRES = pd.DataFrame([(x, y) for y in PLACES["y"] for x in PLACES["x"]], columns=["x", "y"])
BOX, BOUNDS = "0:3,0:2", (0, 0, 3, 2)
FORMS = {
    "tif": lambda values, folder: raster(folder / "z.tif", values, BOUNDS),
    "array": lambda values, _: xarray.DataArray(values, PLACES),
    "frame": lambda values, _: CENTRES.assign(z=values.ravel()),
    "text": lambda values, _: CENTRES.assign(z=values.ravel()).astype(str),
}


def read(source, **options):
    return load_pattern(CENTRES, BOX, covariates={"z": source}, **options)


def found(pattern):
    return pattern.covariates[0].at(CENTRES.to_numpy()).reshape(STEPS.shape)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("values", "size"),
    [
        (STEPS + 1.7e9, 8),
        ((STEPS + 1_700_000_000).astype("i4"), 8),
        (STEPS + 10**12, 8),
        ((STEPS + 1) * 1e298, 8),
        (np.where(STEPS > 20, 6e300, 1e300), 8),
        (STEPS * 1e-60, 8),
        (STEPS / 4, 4),
        (STEPS.astype("i4"), 4),
    ],
)
def test_values_are_kept_exactly(tmp_path, form, values, size):
    pattern = read(FORMS[form](values, tmp_path))
    np.testing.assert_array_equal(found(pattern), values)
    assert (pattern.covariates[0].values.itemsize, pattern.doubts) == (size, ())


def test_an_ascii_grid_keeps_its_digits_and_its_mark_for_no_data(tmp_path):
    head = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -99.9\n"
    (path := tmp_path / "z.asc").write_text(f"{head}1700000000.5 1700000030.5 1\n2 3 -99.900002\n")
    pattern = read(path, drop=True)
    assert found(pattern)[0].tolist() == [1700000000.5, 1700000030.5, 1]
    assert "no data on 16.7%" in said(pattern)


def test_scale_and_offset_lose_nothing(tmp_path):
    packed = STEPS.astype("i2")
    with rasterio.open(path := raster(tmp_path / "z.tif", packed, BOUNDS), "r+") as file:
        file.scales, file.offsets = [0.5], [1.7e9]
    array = xarray.DataArray(packed, PLACES, attrs={"scale_factor": 0.5, "add_offset": 1.7e9})
    array.to_dataset(name="z").to_netcdf(tmp_path / "z.nc", engine="scipy")
    for source in (path, array, tmp_path / "z.nc"):
        np.testing.assert_array_equal(found(read(source)), 1.7e9 + STEPS / 2)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("first", "kind"), [(2**24, "i4"), (2**40, "i8"), (2_000_000, "f4")])
def test_large_codes_are_classes_of_their_own(tmp_path, form, first, kind):
    codes = first + STEPS // 10
    pattern = read(FORMS[form](codes.astype(kind), tmp_path), categorical="z")
    assert pattern.covariates[0].classes == tuple(map(str, codes.ravel()))
    np.testing.assert_array_equal(found(pattern), STEPS // 10)


@pytest.mark.parametrize(("first", "classed"), [(10**15, None), (2**59, None), (2**59, "z")])
def test_digits_that_cannot_be_used_are_a_warning(first, classed):
    pattern = read(xarray.DataArray(first + STEPS, PLACES), categorical=classed)
    assert "too many digits" in pattern.doubts[0]


def test_a_replacement_is_judged_by_all_its_digits():
    def doubts(old, new):
        pattern = read(xarray.DataArray(old, PLACES))
        other = {"z": xarray.DataArray(new, PLACES)}
        with gathered() as remarks:
            other_covariates(other, pattern.covariates, pattern.window)
        return " ".join(remarks.texts(doubts=True))

    assert "(1700000000 to 1700000050)" in doubts(STEPS + 1.7e9, STEPS + 1.7e9 + 5)
    assert not doubts((STEPS / 7 + 0.1).astype("f4"), STEPS / 7 + 0.1)


@pytest.mark.parametrize(("low", "high"), [(1.7e9, 1.7e9 + 30), (1e300, 6e300)])
def test_a_fit_finds_saves_and_replaces_such_a_covariate(tmp_path, low, high):
    rng = np.random.default_rng(0)
    is_high, x = rng.random(100) < 0.5, rng.uniform(0, 100, 1500)
    x = x[is_high[x.astype(int)] | (rng.random(len(x)) < 1 / 6)]
    cells = pd.DataFrame({"x": np.arange(100) + 0.5, "z": np.where(is_high, high, low)})
    options = {"iterations": 200, "chains": 2, "jobs": 1, "progress": False}
    poisson_bart.fit({"x": x}, "0:100", covariates=cells, **options).save(tmp_path / "fit.npz")
    fit = poisson_bart.load(tmp_path / "fit.npz")
    swapped = fit.with_covariates(cells.assign(z=np.where(is_high, low, high)))
    for each, ratio in ((fit, 6), (swapped, 1 / 6)):
        rates = each.mean(cells[["x"]])
        assert rates[is_high].mean() / rates[~is_high].mean() == pytest.approx(ratio, rel=0.3)
