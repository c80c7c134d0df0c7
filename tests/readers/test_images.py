"""What a raster's file says of its bands, its mask and its classes."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from gis_files import raster, said, scatter, values_of, warned

from poisson_bart.base.errors import InputError
from poisson_bart.readers import load_pattern, other_covariates

EVENTS = pd.DataFrame(scatter(300, (0, 0), (20, 20)), columns=["x", "y"])
SQUARE, BOUNDS = "0:20,0:20", (0, 0, 20, 20)
WEST = np.indices((20, 20))[1] < 10
COVER = np.where(WEST, 41, 11).astype("u1")
NAMES = {11: "water", 41: "oak"}
LEGENDS = {
    "names": "<CategoryNames>"
    + "".join(f"<Category>{NAMES.get(code, '')}</Category>" for code in range(42))
    + "</CategoryNames>",
    "flags": '<Metadata><MDI key="flag_values">{11,41}</MDI>'
    '<MDI key="flag_meanings">water oak</MDI></Metadata>',
    "table": "<GDALRasterAttributeTable>"
    + "".join(
        f'<FieldDefn index="{k}"><Name>{name}</Name><Type>{kind}</Type><Usage>0</Usage></FieldDefn>'
        for k, (name, kind) in enumerate([("Count", 0), ("code", 0), ("Cover", 2)])
    )
    + '<Row index="0"><F>9</F><F>41</F><F>oak</F></Row>'
    + '<Row index="1"><F>9</F><F>11</F><F>water</F></Row></GDALRasterAttributeTable>',
}
CLASSES = np.where(EVENTS.x < 10, "oak (41)", "water (11)").tolist()


def load(path, **options):
    return load_pattern(EVENTS, SQUARE, covariates=path, **options)


def with_legend(path, values=COVER, legend=LEGENDS["names"]):
    band = f'<PAMDataset><PAMRasterBand band="1">{legend}</PAMRasterBand></PAMDataset>'
    raster(path, values, BOUNDS).with_suffix(".tif.aux.xml").write_text(band)
    return path


@pytest.mark.parametrize("legend", LEGENDS)
def test_named_codes_are_classes(tmp_path, legend):
    pattern = load(with_legend(tmp_path / "cover.tif", legend=LEGENDS[legend]))
    assert (values_of(pattern), pattern.doubts) == ({"cover": CLASSES}, ())


def test_the_factors_of_r_are_classes(tmp_path):
    path = raster(tmp_path / "cover.grd", COVER, BOUNDS, driver="RRASTER")
    assert values_of(load(tmp_path)) == {"cover": np.where(EVENTS.x < 10, 41, 11).tolist()}
    levels = "categorical=TRUE\nratnames=ID:cover\nrattypes=integer:character\n"
    path.write_text(
        path.read_text().replace("categorical=FALSE", levels + "ratvalues=11:41:water:oak")
    )
    assert values_of(load(path)) == {"cover": CLASSES}


def test_colours_or_a_few_names_only_raise_the_question(tmp_path):
    with rasterio.open(path := raster(tmp_path / "a.tif", COVER, BOUNDS), "r+") as file:
        file.write_colormap(1, dict.fromkeys(NAMES, (1, 2, 3, 255)))
    heights = with_legend(tmp_path / "b.tif", np.arange(400, dtype="i2").reshape(20, 20))
    for pattern in map(load, (path, heights)):
        assert pattern.covariates[0].classes is None
        assert "--categorical" in warned(pattern)
    assert load(path, categorical="a").doubts == ()


def test_other_rasters_match_by_name_or_by_code(tmp_path):
    named, plain = with_legend(tmp_path / "a.tif"), raster(tmp_path / "b.tif", COVER, BOUNDS)
    recoded = with_legend(
        tmp_path / "c.tif", COVER // 2, LEGENDS["table"].replace("41", "20").replace("11", "5")
    )
    for fitted, other in [(named, plain), (plain, named), (named, recoded)]:
        pattern = load({"cover": fitted}, categorical="cover")
        others = other_covariates({"cover": other}, pattern.covariates, pattern.window)
        assert values_of(pattern, others) == values_of(pattern)
    pattern = load({"cover": plain})  # A fit of numbers stays one.
    others = other_covariates({"cover": named}, pattern.covariates, pattern.window)
    assert values_of(pattern, others) == values_of(pattern)


@pytest.mark.parametrize(("kind", "opaque"), [("u1", 255), ("i2", 32767), ("f4", 255), ("f8", 1)])
def test_an_alpha_band_of_any_type_hides_pixels(tmp_path, kind, opaque):
    bands = np.array([WEST * 7, WEST * opaque], kind)
    with pytest.raises(InputError, match=r"no data on 50%.*x from 10 to 20"):
        load(raster(tmp_path / "a.tif", bands, BOUNDS, alpha="YES"))


@pytest.mark.parametrize("inside", [True, False])
def test_a_mask_hides_pixels_wherever_it_is_kept(tmp_path, inside):
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=inside),
        rasterio.open(path := raster(tmp_path / "a.tif", COVER, BOUNDS), "r+") as file,
    ):
        file.write_mask(WEST)
    assert (tmp_path / "a.tif.msk").exists() != inside
    assert load(path, drop=True).events.total == (EVENTS.x < 10).sum()


@pytest.mark.parametrize("names", [["soil", "cover", "slope", "burnt"], None])
def test_a_fourth_band_of_bytes_is_a_covariate_unless_it_is_transparency(tmp_path, names):
    found = values_of(load(raster(tmp_path / "a.tif", [COVER] * 3 + [WEST], BOUNDS, names=names)))
    assert list(found) == (names or ["a_1", "a_2", "a_3", "a_4"])
    assert list(found.values())[2:] == [[*np.where(EVENTS.x < 10, 41, 11)], [*(EVENTS.x < 10)]]
    picture = raster(tmp_path / "b.tif", [COVER] * 3 + [WEST * np.uint8(255)], BOUNDS)
    assert len((pattern := load(picture, drop=True)).covariates) == 3
    assert "no data on 50%" in said(pattern) + warned(pattern)


@pytest.mark.parametrize(("times", "is_named"), [(10, True), (0, True), (1, False)])
def test_gaps_with_a_rate_of_their_own_are_named(tmp_path, times, is_named):
    rng, points = np.random.default_rng(1), scatter(6000, (0, 0), (20, 20))
    flat = rng.random((20, 20)) < 0.12
    on_flat = flat[19 - points[:, 1].astype(int), points[:, 0].astype(int)]
    points = points[rng.random(6000) < np.where(on_flat, times, 1) / 10]
    path = raster(
        tmp_path / "aspect.tif", np.where(flat, -1, rng.random((20, 20))), BOUNDS, nodata=-1
    )
    pattern = load_pattern(points, SQUARE, covariates=path)
    assert ("events" in warned(pattern) and "no data" in warned(pattern)) == is_named
