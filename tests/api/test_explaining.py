"""Covariates, cycles and types, against truths that are known."""

import numpy as np
import pandas as pd
import pytest
from doc_examples import ROOT, run_page
from gis_files import raster

import poisson_bart
from poisson_bart.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not", "ignore:There are too few")
SHORT = {"iterations": 400, "chains": 1, "grid": 20, "progress": False}
PIXELS, SQUARE = 20, (0, 0, 1, 1)
CENTRES = (np.argwhere(np.ones((PIXELS, PIXELS))) + 0.5) / PIXELS
# Each pixel is drawn alone, so that neither a field nor a cut in space can stand in for a raster.
HEIGHT, NOISE = np.random.default_rng(0).random((2, PIXELS, PIXELS))
SOIL = np.random.default_rng(1).choice([10, 20, 30], (PIXELS, PIXELS))


def true_rate(height=HEIGHT):
    return 1800.0 * np.where(height > 0.5, 4, 1) * np.where(SOIL == 20, 2, 1)


def events_from(rate, seed):
    rng = np.random.default_rng(seed)
    cells = np.repeat(CENTRES, rng.poisson(rate / rate.size).ravel(), axis=0)
    return pd.DataFrame(cells + (rng.random(cells.shape) - 0.5) / PIXELS, columns=["x", "y"])


def written(folder, name, values):
    return raster(folder / f"{name}.tif", values.T[::-1].astype(np.float32), SQUARE)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A fit whose rasters are then deleted."""
    folder = tmp_path_factory.mktemp("covariates")
    files = [written(folder, *it) for it in (("noise", NOISE), ("soil", SOIL), ("height", HEIGHT))]
    events = events_from(true_rate(), 2)
    fit = poisson_bart.fit(events, "0:1,0:1", covariates=files, categorical=["soil"], **SHORT)
    fit.save(folder / "fit.npz")
    for file in files:
        file.unlink()
    return folder


def test_importance_is_the_size_of_the_true_change(folder):
    found = poisson_bart.load(folder).importance()
    assert found.index[:2].tolist() == ["height", "soil"]
    assert sorted(found.index[2:]) == ["noise", "x", "y"] and found.importance[2:].max() < 0.15
    shares = (true_rate() / true_rate().sum() + 1 / PIXELS**2) / 2
    for name, is_high, factor in (("height", HEIGHT > 0.5, 4), ("soil", SOIL == 20, 2)):
        high = shares[is_high].sum()
        truth = np.log(factor) * np.sqrt(2 * high * (1 - high))
        assert found.importance[name] == pytest.approx(truth, rel=0.15)
        assert found.low[name] < found.importance[name] < found.high[name]


def test_effects_are_the_true_factors(folder):
    fit = poisson_bart.load(folder)
    height, soil = fit.effect("height"), fit.effect("soil").set_index("soil").effect
    above, below = height.effect[height.height > 0.55], height.effect[height.height < 0.45]
    assert [above.min() / below.max(), above.max() / below.min()] == pytest.approx([4, 4], rel=0.2)
    assert (soil["20"] / soil[["10", "30"]]).tolist() == pytest.approx([2, 2], rel=0.15)
    assert np.abs(np.log(fit.effect("noise").effect)).max() < 0.15
    with pytest.raises(poisson_bart.InputError, match="choose from noise, soil, height, x, y"):
        fit.effect("depth")


def test_other_rasters_move_the_rate_and_say_where_they_go_beyond(folder, tmp_path, capsys):
    fit, later = poisson_bart.load(folder), written(tmp_path, "later", HEIGHT + 0.3)
    with pytest.warns(poisson_bart.PoissonBartWarning, match="beyond"):
        found = fit.predict(CENTRES, covariates={"height": later})["mean"]
    for rates, truth in ((found, true_rate(HEIGHT + 0.3)), (fit.mean(CENTRES), true_rate())):
        assert np.abs(np.log(rates / truth.ravel())).mean() < 0.12
    pd.DataFrame(CENTRES, columns=["x", "y"]).to_csv(points := tmp_path / "at.csv", index=False)
    flags = ["--covariates", f"height={later}", "--out", tmp_path / "out.csv"]
    assert main(list(map(str, ["predict", folder, points, *flags]))) == 0
    assert "beyond" in capsys.readouterr().err
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv")["mean"], found)


@pytest.mark.parametrize(("columns", "trees"), [("t", 0), ("x,y,t", 3)])
def test_a_covariate_that_no_tree_could_use_is_refused(columns, trees):
    events = events_from(true_rate(), 0)[:50]
    events["t"] = pd.date_range("2024-01-01", periods=50, freq="7h")
    with pytest.raises(poisson_bart.InputError, match="'day' needs"):
        poisson_bart.fit(events, columns=columns, cycles="day", trees=trees, rounding="none")


def test_a_cycle_wraps_round_midnight():
    rng = np.random.default_rng(3)
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.uniform(0, 56, 4000), unit="D")
    at_night = (times.hour >= 22) | (times.hour < 3)
    calls = times[rng.random(len(times)) < np.where(at_night, 1, 0.25)]
    fit = poisson_bart.fit(calls, ("2024-01-01", "2024-02-26"), cycles=["day", "week"], **SHORT)
    day = fit.effect("day").set_index("day").effect
    night = (day.index >= 22) | (day.index < 3)
    assert fit.importance().index[0] == "day" and night.sum() == 5
    assert (day[night] / day[~night].mean()).tolist() == pytest.approx([4] * 5, rel=0.25)


@pytest.fixture(scope="module")
def typed():
    """Controls are five times as dense in the east. Cases share that, and triple in the north."""
    x, y = CENTRES.T.reshape(2, PIXELS, PIXELS)
    controls = np.where(x > 0.5, 10_000.0, 2000.0)
    rates = {"control": controls, "case": controls * np.where(y > 0.5, 0.3, 0.1)}
    frames = [events_from(rates[kind], len(kind)).assign(kind=kind) for kind in rates]
    return poisson_bart.fit(pd.concat(frames), "0:1,0:1", types="kind", **SHORT)


def test_types_add_up_draw_by_draw(typed):
    each = [typed.of_type(name) for name in typed.types]
    np.testing.assert_allclose(sum(one.draws(CENTRES) for one in each), typed.draws(CENTRES))
    np.testing.assert_allclose(sum(one.expected_count() for one in each), typed.expected_count())
    for facts in typed.summary()["types"].values():
        assert facts["expected_events"] == pytest.approx(facts["events"], rel=0.03)
    assert set(typed.simulate(0)["type"]) == {"case", "control"}
    with pytest.raises(poisson_bart.InputError, match="choose from case, control"):
        typed.of_type("other")


def test_the_relative_risk_is_the_true_ratio(typed, tmp_path):
    points = CENTRES[np.abs(CENTRES[:, 1] - 0.5) > 0.15]
    risk, truth = (
        typed.relative_risk("case", "control", points),
        np.where(points[:, 1] > 0.5, 0.3, 0.1),
    )
    assert np.abs(np.log(risk.relative_risk / truth)).mean() < 0.25
    assert ((risk.low < truth) & (truth < risk.high)).mean() > 0.8
    inverse = typed.relative_risk("control", "case", points)
    np.testing.assert_allclose(1 / inverse.high, risk.low, rtol=0.02)
    normalised = typed.relative_risk("case", "control", points, normalised=True)
    np.testing.assert_allclose(normalised.relative_risk * 0.2, risk.relative_risk, rtol=0.15)
    typed.of_type("case").save(tmp_path / "fit.npz")
    again = poisson_bart.load(tmp_path)
    np.testing.assert_array_equal(again.mean(points), typed.of_type("case").mean(points))


@pytest.mark.parametrize("page", ["covariates", "types", "background"])
def test_the_examples_of_the_manual(page, tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    names = run_page(f"docs/{page}.md", tmp_path, iterations=60)
    if page == "covariates":
        assert len(names["by_hour"]) == 24
    elif page == "types":
        assert names["share_dry"].mean() == pytest.approx(275 / 647, abs=0.02)
        assert len(pd.read_csv(tmp_path / "risk.csv")) == 647
    else:
        assert names["rates"][1] > 4 * names["rates"][0]
