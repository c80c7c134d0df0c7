"""Expected events in polygons and districts, and the chance of a high rate."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import shapely

import poisson_bart
from poisson_bart.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::poisson_bart.PoissonBartWarning")
SHORT = {"iterations": 40, "chains": 2, "trees": 5, "jobs": 1, "progress": False}
PARK = shapely.Polygon([(170, 0), (190, 0), (190, 10), (175, 8)])  # across longitude 180
YEAR = ("2020-01-01", "2021-01-01")


@pytest.fixture(scope="module")
def fit():
    """North before east, with a time between them."""
    rng = np.random.default_rng(0)
    lon, lat = 170 + 20 * rng.beta(3, 1.5, 400), rng.uniform(0, 10, 400)
    when = pd.Timestamp(YEAR[0]) + pd.to_timedelta(rng.uniform(0, 366, 400), "D")
    events = pd.DataFrame({"lat": lat, "lon": (lon + 180) % 360 - 180, "when": when})
    return poisson_bart.fit(events[shapely.contains_xy(PARK, lon, lat)], [PARK, YEAR], **SHORT)


def districts(path, *features):
    listed = [
        {"type": "Feature", "properties": facts, "geometry": shape and shape.__geo_interface__}
        for facts, shape in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
    return str(path)


def test_a_rectangle_counts_as_its_box_on_either_side_of_180(fit):
    spring = ("2020-03-01", "2020-06-01")
    for west in (183, -177):
        rectangle = shapely.box(west, 2, west + 4, 9.9)
        box = [(2, 9.9), (183, 187)]
        assert fit.expected_count(rectangle) == pytest.approx(fit.expected_count([*box, None]))
        assert fit.expected_count([rectangle, spring]) == pytest.approx(
            fit.expected_count([*box, spring])
        )


@pytest.mark.parametrize("seed", range(3))
def test_a_polygon_is_the_integral_of_the_rate_and_adds_up_with_the_rest(seed):
    rng = np.random.default_rng(seed)
    effort = pd.DataFrame({"x1_low": [0, 0.3], "x1_high": [0.3, 1], "exposure": [2, 5]})
    fit = poisson_bart.fit(rng.beta(2, 3, (300, 2)), [(0, 1)] * 2, exposure=effort, **SHORT)
    shape = shapely.MultiPoint(rng.uniform(-0.2, 1.2, (6, 2))).convex_hull
    inside, rest = map(fit.expected_count, (shape, shapely.box(-1, -1, 2, 2) - shape))
    assert inside + rest == pytest.approx(fit.expected_count())
    lattice = (np.argwhere(np.ones((400, 400))) + 0.5) / 400
    lattice = lattice[shapely.contains_xy(shape, *lattice.T)]
    literal = fit.mean(lattice) @ np.where(lattice[:, 0] < 0.3, 2, 5) / 400**2
    assert inside.mean() == pytest.approx(literal, rel=0.005)
    assert not fit.expected_count(shapely.box(3, 3, 4, 4)).any()


def test_each_district_gets_a_row(fit, tmp_path, capsys):
    fit.save(saved := str(tmp_path / "fit.npz"))
    inner, border = shapely.box(-178, 1, -172, 5), shapely.box(172, -2, 178, 2)
    path = districts(
        tmp_path / "districts.geojson",
        ({"name": "=cmd()", "low": 7}, inner),
        ({"name": "Ōtaki", "low": 8}, border),
        ({"name": "far"}, shapely.box(0, 0, 1, 1)),
        ({"name": "blank"}, None),
    )
    assert (
        main(["predict", saved, path, "--during", "2020-02-01:2020-08-01", "--level", "0.8"]) == 0
    )
    said = capsys.readouterr()
    table = pd.read_csv(io.StringIO(said.out))
    assert table["name"].tolist() == ["'=cmd()", "Ōtaki", "far", "blank"]
    assert table["low (attribute)"][:2].tolist() == [7, 8]
    assert table["share_in_window"].tolist() == [1, 0.5, 0, 0]
    assert table["expected"].isna().tolist() == [False, False, True, True]
    for row, shape in zip(table.itertuples(), (inner, border), strict=False):
        draws = fit.expected_count([shape, ("2020-02-01", "2020-08-01")])
        assert row.expected == pytest.approx(draws.mean())
        inside = (row.low * (1 - 1e-9) <= draws) & (draws <= row.high * (1 + 1e-9))
        assert inside.mean() == pytest.approx(0.8, abs=0.05)
    assert "warning: Districts not wholly in the window: 3 of 4" in said.err


def test_districts_in_another_projection_give_the_same_counts(fit, tmp_path, capsys):
    pyproj, raw = pytest.importorskip("pyproj"), pytest.importorskip("pyogrio.raw")
    fit.save(saved := str(tmp_path / "fit.npz"))
    shape, to_utm = shapely.box(178, 1, 182, 5), pyproj.Transformer.from_crs(4326, 32660, True)
    moved = shapely.transform(
        shape.segmentize(0.05), lambda at: np.column_stack(to_utm.transform(*at.T))
    )
    path, options = str(tmp_path / "d.gpkg"), {"geometry_type": "Polygon", "crs": "EPSG:32660"}
    raw.write(path, shapely.to_wkb([moved]), [np.array(["007"], object)], ["code"], **options)
    assert main(["predict", saved, path]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), dtype={"code": str})
    assert table["code"].tolist() == ["007"]
    assert table["expected"][0] == pytest.approx(fit.expected_count(shape).mean(), rel=1e-4)


@pytest.mark.parametrize(
    ("shapes", "flags", "cause"),
    [
        ([shapely.box(0, 0, 1, 1)], [], "no district meets the window"),
        ([PARK, shapely.Point(180, 1)], [], "feature 2: a district is made of polygons"),
        ([PARK], ["--during", "0:1,0:1"], "give START:END for when"),
        ([PARK], ["--during", "2020-05-01:2020-02-01"], "reversed"),
        ([PARK], ["--threshold", "1"], "is a rate at points"),
    ],
)
def test_districts_that_cannot_be_used(fit, tmp_path, capsys, shapes, flags, cause):
    fit.save(saved := str(tmp_path / "fit.npz"))
    path = districts(tmp_path / "d.geojson", *(({}, shape) for shape in shapes))
    assert main(["predict", saved, path, *flags]) == 2
    assert cause in capsys.readouterr().err


def test_exceedance_is_the_share_of_the_draws_above(fit):
    points = pd.DataFrame({"lat": [1, 5, 50], "lon": [175, -175, 0], "when": "2020-07-01"})
    draws = fit.draws(points[:2])
    threshold = float(np.median(draws[..., 1]))
    chances = fit.exceedance(points, threshold, outside="nan")
    assert chances[:2].tolist() == (draws > threshold).mean(axis=(0, 1)).tolist()
    assert 0.3 < chances[1] <= 0.5
    assert np.isnan(chances[2])
    for senseless in (-1, np.nan, "3", None):
        with pytest.raises(poisson_bart.InputError, match="threshold must be"):
            fit.exceedance(points[:2], senseless)
