"""Fits on lines: their integrals against slow sums, their patterns, and their files."""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray
from doc_examples import ROOT
from scipy import stats
from street_maps import CORNER, UTM, blocks, events_on, scribbles

import poisson_bart
from poisson_bart.baselines.rivals import fit_rivals
from poisson_bart.cli.commands import run_fit
from poisson_bart.cli.main import main
from poisson_bart.cli.outputs import Destination
from poisson_bart.model.planning import grow_tilings, plan_frames
from poisson_bart.options.settings import Settings
from poisson_bart.pipeline.scenarios.scenario_file import load_scenario
from poisson_bart.readers import load_pattern

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.xdist_group("networks")]

SHORT = {"iterations": 60, "chains": 2, "grid": 20, "progress": False}
STREETS = blocks()
MEANS = np.where(STREETS["kind"] == "main", 18, 3) * STREETS["traffic"]
EVENTS, ROW = events_on(STREETS, MEANS, np.random.default_rng(0))


def along(lines, steps):
    """The middles of so many equal steps along each line."""
    shapes, shares = np.asarray(lines.geometry)[:, None], (np.arange(steps) + 0.5) / steps
    return shapely.get_coordinates(shapely.line_interpolate_point(shapes, shares, normalized=True))


@pytest.fixture(scope="module")
def fit():
    centres = {name: CORNER[k] + np.arange(-15, 430, 30.0) for k, name in enumerate("xy")}
    slope = xarray.DataArray(np.random.default_rng(1).random((15, 15)), centres)
    own = {
        "covariates": {"kind": STREETS, "slope": slope},
        "exposure": "traffic",
        "junctions": True,
    }
    return poisson_bart.fit(pd.DataFrame(EVENTS, columns=[*"xy"]), STREETS, **own, **SHORT)


def test_a_segments_count_is_the_sum_of_its_rates(fit):
    rates = fit.draws(along(STREETS, 500)).reshape(-1, 40, 500).mean(axis=2)
    table, counts = fit.segments(1), rates * 100 * STREETS["traffic"].to_numpy()
    assert table["expected"].to_numpy() == pytest.approx(counts.mean(axis=0), rel=2e-3)
    assert table["high"].to_numpy() == pytest.approx(rates.max(axis=0), rel=5e-3)
    assert table["expected"].sum() == pytest.approx(fit.expected_count().mean())
    assert (table["observed"] == np.bincount(ROW, minlength=40)).all()
    assert table[["kind", "traffic", "geometry"]].equals(
        pd.DataFrame(STREETS).astype({"geometry": object})
    )


def test_the_rates_are_those_that_were_put_in(fit):
    rates = fit.segments().groupby("kind")["rate"].mean()
    assert rates.tolist() == pytest.approx([0.03, 0.18], rel=0.2)


def test_pieces_and_polygons_add_up(fit):
    pieces, segments = fit.pieces(length=30, threshold=0.09), fit.segments()
    means = pieces.groupby("segment")["rate"].mean().to_numpy()
    assert len(pieces) == 160 and means == pytest.approx(segments["rate"].to_numpy())
    is_main = STREETS["kind"].to_numpy()[pieces["segment"] - 1] == "main"
    assert ((pieces["exceedance"] > 0.5) == is_main).all()
    west = shapely.Polygon(CORNER + np.array([(0, 0), (100, 0), (100, 200), (330, 400), (0, 400)]))
    east = shapely.box(*CORNER, *CORNER + 400) - west
    assert fit.expected_count(west) + fit.expected_count(east) == pytest.approx(
        fit.expected_count()
    )


def test_points_near_the_lines_have_their_rate(fit):
    on, near, far = CORNER + np.array([(100, 30), (106, 30), (-60, 30)])
    assert fit.mean([near]) == fit.mean([on])
    assert fit.predict([near])["x"].item() == near[0]
    assert np.isnan(fit.mean([far, on], outside="nan")).tolist() == [True, False]
    with pytest.raises(poisson_bart.InputError, match="over 50 m from every line"):
        fit.mean([far])


def test_patterns_lie_on_the_lines_as_the_fit_expects(fit):
    one = poisson_bart.Fit(fit._posterior.select(slice(1), slice(1)))
    points = np.concatenate([one.simulate(seed).to_numpy() for seed in range(8)])
    pieces = one.pieces(length=26)
    piece, distances = shapely.STRtree(pieces["geometry"]).query_nearest(
        shapely.points(points), return_distance=True, all_matches=False
    )
    means = 8 * 25 * pieces["rate"] * STREETS["traffic"].to_numpy()[pieces["segment"] - 1]
    chi_square = ((np.bincount(piece[1], minlength=160) - means) ** 2 / means).sum()
    assert distances.max() < 1e-6 and 0.001 < stats.chi2.sf(chi_square, 160) < 0.999


def test_other_attributes_and_a_saved_fit_give_the_same_lines(fit, tmp_path):
    fit.save(tmp_path / "fit.npz")
    again = poisson_bart.load(tmp_path / "fit.npz")
    assert again.segments().equals(fit.segments())
    quiet = again.with_covariates({"kind": STREETS.assign(kind="lane")}).segments()
    ratios = (quiet["rate"] / fit.segments()["rate"]).groupby(STREETS["kind"]).mean()
    assert ratios.tolist() == pytest.approx([1, 1 / 6], abs=0.05)


def test_the_check_finds_events_that_come_in_pairs(fit):
    assert all(outcome.passed for outcome in fit.check()._findings.outcomes)
    paired = np.r_[EVENTS[::4], EVENTS[::4] + 0.2]
    outcomes = poisson_bart.fit(paired, STREETS, **SHORT).check()._findings.outcomes
    assert outcomes[-1].name == "K function" and outcomes[-1].passed is False


def test_a_kernel_on_lines_expects_its_events_however_tight_they_are():
    rng = np.random.default_rng(0)
    lines = geopandas.GeoSeries(scribbles(rng))
    centres = events_on(lines, 4, rng)[0]
    pattern = load_pattern(centres.repeat(6, 0) + rng.normal(0, 1e-3, (6 * len(centres), 2)), lines)
    for rival in fit_rivals(pattern.points, pattern.window).values():
        means = rival.intensity(along(lines, 1000)).reshape(12, -1).mean(axis=1)
        assert means @ lines.length == pytest.approx(len(pattern.points), rel=0.02)


def test_time_types_and_a_forecast():
    rng = np.random.default_rng(0)
    events = pd.DataFrame(EVENTS, columns=[*"xy"]).assign(sort=rng.choice([*"ab"], len(EVENTS)))
    events["date"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(
        rng.integers(0, 100, len(ROW)), "D"
    )
    streets = STREETS.assign(later=2 * STREETS["traffic"])
    own = {"types": "sort", "exposure": "traffic", "covariates": {"kind": streets}}
    fit = poisson_bart.fit(events, [streets, ("2020-01-01", "2020-04-10")], **own, **SHORT)
    table = fit.of_type("a").segments(during=(january := ("2020-01-01", "2020-02-01")))
    chosen = (events["sort"] == "a") & (events["date"] < "2020-02-01")
    assert (table["observed"] == np.bincount(ROW[chosen], minlength=40)).all()
    whole = fit.of_type("a").expected_count([None, None, january]).mean()
    assert table["expected"].sum() == pytest.approx(whole) == pytest.approx(chosen.sum(), rel=0.2)
    same, busier = (fit.forecast("2020-05-01", exposure=it).segments() for it in (None, "later"))
    assert busier["expected"].to_numpy() == pytest.approx(2 * same["expected"].to_numpy())
    assert same["expected"].sum() == pytest.approx(0.21 * len(ROW), rel=0.3)
    assert same["observed"].isna().all()
    assert fit._posterior.window.contains(fit._draw_pattern(rng).points).all()


def test_counts_by_segment_foretell_one_that_was_not_observed():
    counts = np.where(np.arange(40) == 8, np.nan, np.bincount(ROW, minlength=40))
    table = STREETS.assign(n=counts)
    fit = poisson_bart.fit(table, counts="n", exposure="traffic", covariates=table, **SHORT)
    segments, districts = fit.segments(), fit.districts()
    assert districts["expected"][8] == pytest.approx(MEANS[8], rel=0.25)
    assert pd.isna(segments["observed"][8]) and segments["observed"].sum() == np.nansum(counts)
    assert segments["expected"].to_numpy() == pytest.approx(districts["expected"].to_numpy())
    assert segments["rate"].to_numpy() == pytest.approx(districts["rate"].to_numpy())
    assert fit.expected_count().mean() == pytest.approx(np.nansum(counts), rel=0.05)
    pattern = shapely.points(fit.simulate(0).to_numpy())
    assert not shapely.dwithin(pattern, STREETS.geometry[8], 1e-9).any()


@pytest.mark.parametrize("has_cluster", [False, True])
def test_cells_are_halved_for_a_cluster_and_not_for_the_lines_or_their_classes(has_cluster):
    rng, streets = np.random.default_rng(0), blocks(2)
    events = events_on(streets, np.where(streets["kind"] == "main", 180, 30), rng)[0]
    cluster = CORNER + np.c_[np.zeros(60), rng.normal(51, 0.2, 60)]
    pattern = load_pattern(np.r_[events, cluster[: 60 * has_cluster]], streets, covariates=streets)
    given = pattern.events, pattern.window, Settings().filled(2), pattern.covariates
    (frame,) = plan_frames(*given)
    (tiling,) = grow_tilings([frame], *given[:2], given[3])
    assert (len(tiling.lattice.split) > frame.base) == has_cluster


def test_the_example_scenario_gets_the_files_of_the_command(tmp_path):
    source = load_scenario(ROOT / "config/examples/chicago.yaml").source
    run_fit(Destination(str(tmp_path), quiet=True), **source, iterations=40, chains=2, grid=20)
    table = pd.read_csv(tmp_path / "segments.csv")
    assert (len(table), table["observed"].sum()) == (503, 116)


def test_the_command_writes_lines_for_a_gis(tmp_path):
    twice = pd.concat([STREETS, STREETS[:1]]).assign(note="=1+1").to_crs(4326)
    twice.to_file(streets := tmp_path / "streets.geojson")
    places = geopandas.GeoSeries(shapely.points(EVENTS[::3]), crs=UTM).to_crs(4326)
    pd.DataFrame({"lat": places.y, "lon": places.x}).to_csv(tmp_path / "crashes.csv", index=False)
    words = [
        "fit",
        tmp_path / "crashes.csv",
        "--window",
        streets,
        "--covariates",
        f"kind={streets}",
    ]
    words += ["--iterations=60", "--chains=2", "--grid=20", "--folds=2", "--piece-length=60"]
    assert main([*map(str, words), "--out", str(tmp_path)]) == 0
    pieces, segments = (
        geopandas.read_file(tmp_path / f"{it}.gpkg") for it in ("intensity", "segments")
    )
    assert segments.geometry.geom_equals_exact(twice.geometry.reset_index(drop=True), 1e-9).all()
    assert pieces.to_crs(UTM).length.to_numpy() == pytest.approx(np.full(80, 50), rel=1e-4)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert pieces["rate"] @ pieces["length"] == pytest.approx(summary["expected_events"])
    assert summary["window"]["region"]["length"] == pytest.approx(4.0016, abs=1e-4)
    table = pd.read_csv(tmp_path / "segments.csv")
    assert table.loc[40, ["length", "expected", "note"]].tolist() == [0, 0, "'=1+1"]
    assert table["rate"][40] == table["rate"][0]
    assert (pd.read_csv(tmp_path / "compare.csv")["lead"][1:] > 0).all()
