"""Relative risks: the chance that they are raised, by district, and whether they vary."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray
from gis_files import layer, save

import poisson_bart
from poisson_bart.cli.main import main
from poisson_bart.pages.findings import CLEAR

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not", "ignore:There are too few")
UNIT, SHORT = [(0, 1), (0, 1)], {"iterations": 400, "chains": 2, "grid": 12, "progress": False}
HALVES = [shapely.box(0, 0, 0.5, 1), shapely.box(0.5, 0, 1, 1)]


def pattern(seed, east):
    """People crowd to the north. Cases are so many times as common among them in the east."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"x": rng.random(1000), "y": rng.beta(3, 1, 1000)})
    odds = 0.15 * np.where(table.x > 0.5, east, 1)
    return table.assign(type=np.where(rng.random(1000) < odds / (1 + odds), "case", "control"))


@pytest.fixture(scope="module")
def raised():
    return poisson_bart.fit(pattern(0, 4), UNIT, types="type", **SHORT)


def test_the_chance_is_the_share_of_the_draws(raised):
    points = [(0.2, 0.8), (0.5, 0.1), (0.8, 0.8)]
    case, control = map(raised.of_type, raised.types)
    risks = case.draws(points) / control.draws(points)
    average = (case.expected_count() / control.expected_count())[..., None]
    for normalised, threshold, own in ((False, 0.3, risks), (True, 1, risks / average)):
        found = raised.relative_risk(
            "case", "control", points, normalised=normalised, threshold=threshold
        )
        assert found["exceedance"].tolist() == pytest.approx((own > threshold).mean(axis=(0, 1)))
        assert found["exceedance"][0] < 0.05 < 0.95 < found["exceedance"][2]


def test_a_districts_risk_is_the_ratio_of_its_expected_events(raised):
    districts = layer([*HALVES, shapely.box(5, 5, 6, 6)], name=["west", "east", "far"])
    found = raised.relative_risk(
        "case", "control", districts.set_axis([7, 8, 9]), 0.8, threshold=0.3
    )
    assert found.index.tolist() == [7, 8, 9] and found.iloc[2, 1:5].isna().all()
    for row, shape in zip(found.itertuples(), HALVES, strict=False):
        risks = np.divide(*(raised.of_type(name).expected_count(shape) for name in raised.types))
        assert [row.low, row.relative_risk, row.high] == pytest.approx(
            np.quantile(risks, [0.1, 0.5, 0.9])
        )
        assert row.exceedance == pytest.approx((risks > 0.3).mean())
    assert found["relative_risk"][8] / found["relative_risk"][7] > 2


def test_with_their_own_exposures_the_average_risk_is_still_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = {"sex": ["f", "f", "m", "m"], "n": [100, 100, 200, 800], "people": [1e3, 1e3, 1e4, 1e4]}
    save(layer(HALVES * 2, "EPSG:32632", **rows), tmp_path / "areas.gpkg")
    words = "fit areas.gpkg --counts n --types sex --exposure people --no-overdispersion --grid 8"
    assert main(f"{words} --iterations 600 --chains 1 --resolution 4 --out out".split()) == 0
    found = pd.read_csv("out/relative_risk_by_district.csv")
    assert found["relative_risk"].tolist() == pytest.approx([2.5, 0.625], rel=0.15)
    assert found["exceedance"].tolist() == [1, 0]


def test_the_evidence_tells_a_risk_that_varies_from_a_crowd(raised):
    facts = raised.risk_variation("case", "control")
    assert facts["evidence"] > 0.95 and facts["log_sd"] == pytest.approx(np.log(4) / 2, rel=0.3)
    assert raised.risk_variation("control", "case")["evidence"] == pytest.approx(facts["evidence"])
    assert raised.summary()["risks"] == {"case": facts}
    assert raised.risk_variation("case", "case")["evidence"] == 0
    for seed in (1, 2):
        flat = poisson_bart.fit(pattern(seed, 1), UNIT, types="type", **SHORT)
        assert flat.risk_variation("case", "control")["evidence"] < 0.9


def test_many_idle_terms_are_no_evidence_and_one_true_term_is():
    centres, stripes = (np.arange(24) + 0.5) / 24, np.arange(24) // 2
    for east, values, classes, wanted in ((1, stripes, "z", False), (4, centres > 0.5, None, True)):
        for seed in (0, 1):
            terms = {
                "covariates": {"z": xarray.DataArray(1.0 * values, [("x", centres)])},
                "linear": "z",
            }
            alone = {"trees": 0, "smooth": False, "categorical": classes, "types": "type"}
            fit = poisson_bart.fit(pattern(seed, east), UNIT, **terms, **alone, **SHORT)
            assert (fit.risk_variation("case", "control")["evidence"] >= CLEAR) == wanted


def test_the_picture_has_contours_only_where_the_risk_is_raised(raised):
    for threshold, lines in ((1, 2), (50, 0)):
        panel = raised.plot_risk_exceedance(threshold=threshold).axes[0]
        contours = [it for it in panel.collections if hasattr(it, "levels")]
        assert len(contours) == lines
        assert all(it.get_paths()[0].vertices[:, 0].mean() > 0.4 for it in contours)


def test_the_report_leads_with_the_risk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pattern(0, 4).to_csv("events.csv", index=False)
    save(layer(HALVES, name=["west", "east"]), tmp_path / "halves.gpkg")
    words = "fit events.csv --window 0:1,0:1 --types type --grid 12 --iterations 300 --chains 2"
    assert main(f"{words} --districts halves.gpkg --risk-threshold 1.1 --out out".split()) == 0
    page = (tmp_path / "out/report.html").read_text()
    assert (
        page.index(">Relative risk</h2>") < page.index(">The rate</h2>") and "Hot spots" not in page
    )
    assert "There is clear evidence" in page and "shrinks a small zone" in page
    assert (
        json.loads((tmp_path / "out/summary.json").read_text())["risks"]["case"]["evidence"] > 0.95
    )
    asked = "predict out halves.gpkg --type case --against control --normalised --threshold 1.1"
    assert main(f"{asked} --out again.csv".split()) == 0
    written = pd.read_csv("out/relative_risk_by_district.csv").drop(columns=["type", "against"])
    pd.testing.assert_frame_equal(written, pd.read_csv("again.csv"))
    assert main(f"{words} --districts events.csv --iterations 100000000 --out other".split()) == 2
