"""Lines as a window: their forms, their events, their attributes and their counts."""

from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import scipy
import shapely
from doc_examples import ROOT
from street_maps import CORNER, UTM, blocks, events_on

from poisson_bart.base.errors import InputError
from poisson_bart.domain import box_weights, find_repeats
from poisson_bart.pipeline.scenarios.scenario_file import load_scenario
from poisson_bart.pipeline.scenarios.source_keys import files_of, stands_alone
from poisson_bart.readers import load_pattern

STREETS = blocks()
EVENTS, ROW = events_on(STREETS, 3, np.random.default_rng(0))
SHAPES = STREETS.geometry.to_numpy()


def weight(pattern):
    return box_weights(pattern.window, pattern.window.bounds[None])[0]


def said(pattern):
    return " ".join([*pattern.notes, *pattern.doubts])


def saved(name, change=lambda frame: frame):
    def save(folder):
        change(STREETS).to_file(folder / name)
        return folder / name

    return save


def beside_points(folder):
    geopandas.GeoDataFrame(geometry=shapely.points(EVENTS), crs=UTM).to_file(
        folder / "all.gpkg", layer="crashes"
    )
    STREETS.to_file(folder / "all.gpkg", layer="streets")
    return folder / "all.gpkg"


FORMS = {
    "a frame": lambda _: STREETS,
    "a series": lambda _: STREETS.geometry,
    "a list": lambda _: list(SHAPES),
    "one shape": lambda _: shapely.multilinestrings(SHAPES),
    "dissolved": lambda _: STREETS.dissolve("kind"),
    "with heights": lambda _: shapely.force_3d(SHAPES, 7),
    "with a blank": lambda _: pd.concat([STREETS, STREETS[:1].assign(geometry=None)]),
    "a GeoPackage": saved("streets.gpkg"),
    "a shapefile": saved("streets.shp"),
    "in degrees": saved("streets.geojson", lambda frame: frame.to_crs(4326)),
    "beside points": beside_points,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_network(form, tmp_path):
    pattern = load_pattern(EVENTS, FORMS[form](tmp_path), crs=UTM)
    assert weight(pattern) == pytest.approx(4000)
    assert pattern.points == pytest.approx(EVENTS, rel=0, abs=1e-3)
    assert pattern.window.rate_unit == "events per unit length"
    assert not pattern.doubts and pattern.events.widths is None


def test_a_file_with_polygons_too_means_those_unless_its_lines_are_named(tmp_path):
    path, area = tmp_path / "town.gpkg", shapely.box(*CORNER - 5, *CORNER + 405).buffer(1)
    STREETS.to_file(path, layer="streets")
    geopandas.GeoDataFrame(geometry=[area], crs=UTM).to_file(path, layer="town")
    assert weight(load_pattern(EVENTS, path)) == pytest.approx(area.area)
    assert weight(load_pattern(EVENTS, path, layer="streets")) == pytest.approx(4000)
    assert not load_pattern(EVENTS, path, layer="streets", covariates=path).window.network


@pytest.mark.parametrize("crs", [4326, 3857, 2263, UTM])
def test_true_lengths_are_the_geodesics(crs):
    lines = geopandas.GeoSeries(
        shapely.linestrings([[(-74, 40.6), (-73.8, 40.6)], [(-74, 40.6), (-74, 40.8)]]), crs=4326
    )
    metres = sum(map(pyproj.Geod(ellps="WGS84").geometry_length, lines))
    pattern = load_pattern(np.empty((0, 2)), lines.to_crs(crs), length_unit="km")
    assert weight(pattern) == pytest.approx(metres / 1000, rel=1e-4)
    assert pattern.window.rate_unit == "events per kilometre"
    plain = load_pattern(np.empty((0, 2)), lines.to_crs(crs))
    assert ("distorts length" in said(plain)) == (crs in (3857, UTM))
    assert (plain.window.rate_unit == "events per kilometre") == (crs == 4326)


def test_lines_may_cross_longitude_180_and_the_events_come_north_first():
    line = geopandas.GeoSeries([shapely.LineString([(179.99, -17), (-179.99, -17)])], crs=4326)
    pattern = load_pattern(pd.DataFrame({"lat": [-17.0001] * 2, "lon": [179.995, -179.995]}), line)
    assert weight(pattern) == pytest.approx(2.13, abs=0.01)
    assert pattern.points == pytest.approx(np.array([[-17, 179.995], [-17, 180.005]]), abs=1e-7)


def test_events_move_onto_the_lines_and_the_far_are_named():
    events = np.array([[3, 30], [46, 60], [-70, 200], [250, 104]]) + CORNER
    with pytest.raises(InputError, match=r"1 of 4 events .* over 50 m .*up to 70\.03 m.*row 2;"):
        load_pattern(events, STREETS)
    pattern = load_pattern(events, STREETS, drop=True)
    assert pattern.points - CORNER == pytest.approx(np.array([[0, 30], [46, 100], [250, 100]]))
    assert "half by 4 m or less, and the farthest by 40 m" in said(pattern)
    assert "Dropped 1 of 4 events" in said(pattern) and "For 1 event another" in said(pattern)
    assert load_pattern(events, STREETS, snap=80).events.total == 4
    assert load_pattern(events, STREETS, snap=5, drop=True).events.total == 2
    with pytest.raises(InputError, match="over 8 from every line"):
        load_pattern(events - CORNER, blocks(crs=None))


COPIES = {
    "the same": SHAPES[:4],
    "reversed": shapely.reverse(SHAPES[:4]),
    "in one line": shapely.linestrings(np.array([[(0, 0), (0, 400)]]) + CORNER),
    "2 cm off": shapely.linestrings(np.array([[(0.02, 0), (-0.01, 170), (0.02, 400)]]) + CORNER),
}


@pytest.mark.parametrize("copy", COPIES)
@pytest.mark.parametrize("is_first", [False, True])
def test_lines_that_are_drawn_twice_count_once(copy, is_first):
    parts = [SHAPES, COPIES[copy]][:: -1 if is_first else 1]
    pattern = load_pattern(EVENTS, np.concatenate(parts), crs=UTM)
    assert weight(pattern) == pytest.approx(4000, abs=0.01)
    assert "drawn twice count once" in said(pattern) and "add 10%" in said(pattern)


def test_a_line_that_runs_on_beyond_a_copy_keeps_the_rest_and_a_close_one_all():
    others = shapely.linestrings(np.array([[(0, 350), (0, 450)], [(1, 0), (1, 400)]]) + CORNER)
    assert weight(load_pattern(EVENTS, [*SHAPES, *others], crs=UTM)) == pytest.approx(4450)


def test_straight_streets_are_not_taken_for_rounding_but_rounding_is():
    events = events_on(blocks(8, crs=None), 4, np.random.default_rng(0))[0]
    assert load_pattern(events, blocks(8, crs=None)).events.widths is None
    assert (load_pattern(events.round(-1), blocks(8, crs=None)).events.widths == 10).all()
    stated = load_pattern(np.array([[20.0, 40], [0, 40]]), blocks(crs=None), rounding=20, snap=20)
    assert stated.points == pytest.approx(np.array([[0, 40], [0, 40]]))


@pytest.mark.parametrize(
    "given",
    [STREETS, STREETS[::-1].to_crs(4326), pd.concat([STREETS, blocks(6)[-6:]])],
    ids=["themselves", "reordered in degrees", "and more"],
)
def test_the_windows_lines_give_their_attributes(given):
    given = given.assign(name="High Street", osmid=np.arange(len(given)), length=given.index * 1.0)
    kind, traffic = load_pattern(EVENTS, STREETS, covariates=given).covariates
    assert (np.array(kind.classes)[kind.at(EVENTS).astype(int)] == STREETS["kind"][ROW]).all()
    assert (traffic.at(EVENTS) == STREETS["traffic"][ROW]).all()


def test_an_export_of_openstreetmap_gives_its_tags():
    speeds = [["30", "50"], "25 mph", *["30"] * 38]
    ways = STREETS[["geometry"]].assign(
        maxspeed=speeds, osmid=[[1, 2], *range(39)], oneway=ROW[:40] > 5
    )
    ways = pd.concat([ways, ways.assign(geometry=ways.reverse())])
    ways.index = pd.MultiIndex.from_arrays(
        [range(80), range(1, 81), [0] * 80], names=["u", "v", "key"]
    )
    pattern = load_pattern(EVENTS, ways, covariates=ways)
    assert [one.classes for one in pattern.covariates] == [("30", "25 mph", "['30', '50']"), None]
    assert "40 rows (rows (40, 41, 0)," in said(pattern)


def test_a_named_attribute_of_some_lines_never_becomes_a_distance():
    pattern = load_pattern(EVENTS, STREETS, covariates={"kind": STREETS[:10]})
    assert (
        pattern.covariates[0].classes == ("lane", "main", "(blank)") and "25%" in pattern.doubts[0]
    )
    with pytest.raises(InputError, match="along 0% of the window's"):
        load_pattern(
            EVENTS, STREETS, covariates={"kind": STREETS.assign(geometry=STREETS.translate(2, 2))}
        )


@pytest.mark.parametrize("seed", range(4))
def test_ties_of_whole_metres_are_repeats_only_beyond_chance(seed):
    rng, streets = np.random.default_rng(seed), blocks(5, 200)
    events = events_on(streets, np.where(np.arange(60) < 5, 90, 4), rng)[0].round()
    pattern = load_pattern(events, streets)
    assert len(np.unique(events, axis=0)) < len(events) - 50
    assert find_repeats(pattern.events, pattern.window) is None
    sparse = load_pattern(np.r_[events[-200:], events[-80:]], streets)
    assert find_repeats(sparse.events, sparse.window)


def test_a_scenario_on_lines_may_name_their_attribute(tmp_path):
    STREETS.to_file(tmp_path / "streets.gpkg")
    pd.DataFrame(EVENTS, columns=[*"xy"]).to_csv(tmp_path / "crashes.csv", index=False)
    text = "events: crashes.csv\nwindow: streets.gpkg\nexposure: traffic\nsnap: 20\n"
    (tmp_path / "a.yaml").write_text(text)
    source = load_scenario(tmp_path / "a.yaml").source
    assert stands_alone(source) and [Path(it).stem for it in files_of(source)] == [
        "crashes",
        "streets",
    ]
    assert weight(load_pattern(**source)) == pytest.approx(100 * STREETS["traffic"].sum())
    assert stands_alone(load_scenario(ROOT / "config/examples/chicago.yaml").source)


def test_other_lines_give_a_distance():
    river = geopandas.GeoSeries(SHAPES[:4], crs=UTM)
    (distance,) = load_pattern(EVENTS, STREETS, covariates={"river": river}).covariates
    assert distance.at(EVENTS) == pytest.approx(EVENTS[:, 0] - CORNER[0], rel=1e-3, abs=1e-6)


def test_blank_attributes_are_a_class_or_are_named():
    gappy = STREETS.copy()
    gappy.loc[3, ["kind", "traffic"]] = None, np.nan
    pattern = load_pattern(EVENTS, gappy, covariates=gappy)
    assert [one.classes for one in pattern.covariates] == [("lane", "main", "(blank)")]
    assert "'traffic' is blank in row 3" in pattern.doubts[0]
    with pytest.raises(InputError, match="'traffic' is blank in row 3"):
        load_pattern(EVENTS, gappy, covariates={"traffic": gappy})
    with pytest.raises(InputError, match="blank or negative in segment 4"):
        load_pattern(EVENTS, gappy, exposure="traffic")


HALVES = geopandas.GeoDataFrame(
    {"exposure": [1.0, 3]},
    geometry=shapely.box(
        *(np.tile(CORNER, 2) + np.array([(0, 0, 150, 400), (150, 0, 400, 400)])).T
    ),
    crs=UTM,
)


LONGER = STREETS.assign(total=np.r_[50, [25] * 39])
LONGER.loc[0, "geometry"] = shapely.LineString(np.array([(0, -100), (0, 100)]) + CORNER)


@pytest.mark.parametrize(
    ("exposure", "total", "unit"),
    [
        ("traffic", 100 * STREETS["traffic"].sum(), "unit length per unit of exposure"),
        ("total=traffic", STREETS["traffic"].sum(), "unit of exposure"),
        (STREETS[::-1].assign(exposure=2.0), 8000, "unit length per unit of exposure"),
        (HALVES.to_crs(4326), 1550 + 3 * 2450, "unit length per unit of exposure"),
        ({"total": HALVES}, 4, "unit of exposure"),
        ({"total": LONGER}, 1000, "unit of exposure"),
        (
            {"total": HALVES[:1].assign(geometry=[shapely.box(*CORNER - 4, *CORNER + 812)])},
            0.25,
            "unit of exposure",
        ),
    ],
)
def test_exposures(exposure, total, unit):
    pattern = load_pattern(EVENTS, STREETS, exposure=exposure)
    assert weight(pattern) == pytest.approx(total, rel=1e-5 if total > 1 else 1e-3)
    assert pattern.window.rate_unit == f"events per {unit}"


def test_the_distance_to_a_junction_runs_along_the_lines():
    # A hook whose tip comes back near the junction, a T with no node, and a bridge.
    lines = [
        [(0, 0), (100, 0), (200, 0)],
        [(100, 0), (100, 80), (110, 80), (110, 5)],
        [(30, 0), (30, -40)],
        [(170, -30), (170, 30), (200, 0)],
    ]
    places = np.array([[110.0, 6], [61, 0], [30, -12], [170, 1], [100, 41]])
    pattern = load_pattern(places, [*map(shapely.LineString, lines)], junctions=True)
    # The bands around 164, 31, 12, 171.4 and 41.
    assert pattern.covariates[0].at(places) == pytest.approx([175, 40, 12.5, 175, 40])
    assert "Found 2 junctions. Lines cross with no vertex at 1 place" in said(pattern)
    assert weight(pattern) == pytest.approx(200 + 165 + 40 + 60 + 30 * 2**0.5)


def test_where_no_line_is_split_every_crossing_is_a_junction():
    whole = [
        shapely.LineString(np.array([(k, -50), (k, 250)])[:, ::s])
        for k in (0, 100, 200)
        for s in (1, -1)
    ]
    places = events_on(whole, 30, np.random.default_rng(0))[0]
    pattern, corners = load_pattern(places, whole, junctions=True), np.indices((3, 3)) * 100
    true = scipy.spatial.distance_matrix(places, corners.reshape(2, -1).T).min(axis=1)
    assert pattern.covariates[0].at(places) == pytest.approx(true, rel=0.34, abs=1)
    assert "Found 9 junctions" in said(pattern)


def test_counts_by_segment_and_year():
    rows = pd.concat(
        [STREETS.assign(year=year, n=np.arange(40) % 4) for year in (2020, 2021, 2022)]
    )
    pattern = load_pattern(rows, counts="n", exposure="traffic", covariates=rows)
    assert pattern.events.total == 180 and [it.name for it in pattern.covariates] == ["kind"]
    assert weight(pattern) == pytest.approx(300 * STREETS["traffic"].sum())
    assert (
        pattern.window.rate_unit == "events per unit length per unit of year per unit of exposure"
    )


def test_an_attribute_that_changes_with_the_year_is_doubted():
    rows = pd.concat([STREETS.assign(year=2020, n=1), STREETS.assign(year=2021, n=2, kind="lane")])
    pattern = load_pattern(rows, counts="n", covariates={"kind": rows})
    assert "'kind' differs among the rows of one line" in said(pattern)


def test_covariates_from_a_glob_are_all_read(tmp_path):
    STREETS.to_file(tmp_path / "streets.gpkg")
    pattern = load_pattern(EVENTS, STREETS, covariates=tmp_path.glob("*.gpkg"))
    assert [one.name for one in pattern.covariates] == ["kind", "traffic"]


def counted(*others):
    return geopandas.GeoDataFrame({"n": 1}, range(40 + len(others)), geometry=[*SHAPES, *others])


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        (EVENTS, {"window": STREETS, "area_unit": "km2"}, "give length_unit"),
        (EVENTS, {"length_unit": "km"}, "length_unit .* is for a window of lines"),
        (EVENTS, {"snap": 0}, "snap .* is for a window of lines"),
        (EVENTS, {"window": list(SHAPES), "length_unit": "km"}, "state the events' projection"),
        (EVENTS + 1000, {"window": STREETS}, "every event is over 50 m from every line"),
        (EVENTS, {"window": STREETS, "exposure": "trafic"}, "lines: .*did you mean 'traffic'"),
        (
            EVENTS,
            {"window": STREETS.assign(a=[0.0] + [1] * 39), "exposure": "a"},
            "exposure is zero",
        ),
        (EVENTS, {"window": STREETS, "exposure": {"total": np.ones((2, 2))}}, "cannot be a total"),
        (EVENTS, {"window": STREETS, "covariates": STREETS.assign(kind=1, traffic=1)}, "varies"),
        (EVENTS[:1], {"window": STREETS[:1], "junctions": True}, "nowhere do three lines"),
        (EVENTS, {"window": shapely.LineString([CORNER] * 2)}, "must have some length"),
        (counted(SHAPES[0].reverse()), {"counts": "n"}, "rows 0, 40 have the same line"),
        (counted(*COPIES["in one line"]), {"counts": "n"}, "earlier ones run along row 40"),
    ],
)
def test_what_cannot_be_used_is_named(events, options, message):
    with pytest.raises(InputError, match=message):
        load_pattern(events, **options)
