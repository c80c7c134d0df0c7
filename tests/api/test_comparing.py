"""Held-out scores by blocks, of types and against a background, beside those of the truth."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray
from gis_files import layer

import poisson_bart
from poisson_bart.api import comparing
from poisson_bart.cli.main import main

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*The chains have not", "ignore:.*There are too few"
)
UNIT, SHORT = [(0, 1), (0, 1)], {"iterations": 120, "chains": 1, "grid": 10, "progress": False}
WET = np.random.default_rng(0).random((20, 20)) < 0.5
CENTRES = (np.arange(20) + 0.5) / 20
RAIN = {"rain": xarray.DataArray(1.0 * WET, [("x", CENTRES), ("y", CENTRES)])}


def events(count=3000):
    """Five times as many where it is wet; and the true rate at each, over the average."""
    rng = np.random.default_rng(1)
    places = rng.random((count, 2))
    rates = np.where(WET[tuple((places * 20).astype(int).T)], 5, 1)
    kept = rng.random(count) < rates / 5
    return pd.DataFrame(places[kept], columns=["x", "y"]), rates[kept] / (1 + 4 * WET.mean())


@pytest.fixture
def trained(monkeypatch):
    """The events and the window of each fit that a comparison makes."""
    calls, sample = [], comparing.sample_posterior
    monkeypatch.setattr(
        comparing, "sample_posterior", lambda *it: calls.append(it[:2]) or sample(*it)
    )
    return calls


def test_in_blocks_a_covariate_carries_over_and_a_kernel_does_not(trained):
    table, rates = events()
    scores = (
        poisson_bart.fit(table, UNIT, covariates=RAIN, **SHORT).compare(3, 4).set_index("method")
    )
    assert scores["score"]["poisson-bart"] == pytest.approx(np.log(rates).mean(), abs=0.03)
    assert (
        scores["score"]["kernel"] < 0.02
        and scores["lead"]["kernel"] > 4 * scores["lead_se"]["kernel"]
    )
    blocks = (table.to_numpy() * 4).astype(int) @ (4, 1)
    held = [window.log_exposure(table.to_numpy()) < -20 for _, window in trained]
    assert (np.sum(held, axis=0) == 1).all()
    for (train, _), own in zip(trained, held, strict=True):
        assert sorted(train.points[:, 0]) == sorted(table.x[~own])
        assert not set(blocks[own]) & set(blocks[~own])


def test_blocks_keep_cells_and_districts_whole(trained):
    rng, corners = np.random.default_rng(0), np.argwhere(np.ones((7, 7)))
    counts = rng.poisson(20 * np.exp(corners[:, 0] / 3))
    cells = pd.DataFrame((corners + 0.5) / 7, columns=["x", "y"]).assign(n=counts)
    districts = layer(shapely.box(*(corners / 7).T, *((corners + 1) / 7).T), "EPSG:32632", n=counts)
    truth = np.average(np.log(counts / counts.mean()), weights=counts)
    for data in ((cells, UNIT), (districts,)):
        scores = poisson_bart.fit(*data, counts="n", **SHORT).compare(3, 4)["score"]
        assert truth - 0.06 < scores[0] < truth + 0.06 and scores[1] > 0.4 * truth
    for lines in trained[0][1].exposure.edges:
        assert lines * 7 == pytest.approx(np.rint(lines * 7), abs=1e-6)


@pytest.mark.parametrize("blocks", [None, 5])
def test_with_types_it_scores_the_risk_and_not_the_crowd(blocks):
    rng = np.random.default_rng(2)
    table = pd.DataFrame({"x": rng.random(900), "y": rng.beta(6, 1, 900)})
    chance = 1 / (1 + np.exp(3 - 4 * table.x))
    is_case = rng.random(900) < chance
    fit = poisson_bart.fit(table, UNIT, types=np.where(is_case, "case", "control"), **SHORT)
    truth = np.log(np.where(is_case, chance / is_case.mean(), (1 - chance) / (1 - is_case.mean())))
    scores = fit.compare(blocks=blocks)
    assert scores["method"].tolist() == ["poisson-bart", "kernel", "constant"]
    assert scores["score"].tolist() == pytest.approx([truth.mean(), truth.mean(), 0], abs=0.035)
    assert blocks or scores["score_se"][0] == pytest.approx(truth.std() / 30, rel=0.25)


@pytest.mark.parametrize("blocks", ["", "--blocks 4"])
def test_against_a_background_it_scores_the_presences(blocks, tmp_path, monkeypatch, trained):
    monkeypatch.chdir(tmp_path)
    (table, rates), corners = events(1500), np.argwhere(WET >= 0)
    table.assign(rain=1 * (rates > 1)).to_csv("records.csv", index=False)
    region = pd.DataFrame((corners + 0.5) / 20, columns=["x", "y"]).assign(rain=1 * WET.ravel())
    region.to_csv("region.csv", index=False)
    words = "compare records.csv --background region.csv --columns rain --iterations 100 --chains 1"
    assert main(f"{words} {blocks} --out scores.csv".split()) == 0
    scores = pd.read_csv("scores.csv")["score"]
    assert scores.tolist() == pytest.approx([np.log(rates).mean()] * 2 + [0], abs=0.02)
    assert sum(len(tables.background) for _, tables in trained) == 400 * (2 if blocks else 3)
    region.drop(columns="x").to_csv("region.csv", index=False)
    assert main(f"{words} --blocks 4".split()) == 2


def test_too_few_blocks_are_refused_before_any_fit(tmp_path, capsys):
    (events()[0] / 9).to_csv(path := tmp_path / "events.csv", index=False)
    words = f"fit {path} --window 0:1,0:1 --blocks 2 --iterations 100000000 --out {tmp_path}/out"
    assert main(words.split()) == 2 and "too few blocks" in capsys.readouterr().err
