"""Presences against a background, from tables to the saved fit and the command."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import digamma, expit

import poisson_bart
from poisson_bart.cli.main import main
from poisson_bart.model.priors import INTERCEPT_SHAPE

SOILS = {"clay": 1.0, "peat": 3.0, "sand": 1.0}
pytestmark = pytest.mark.filterwarnings("ignore:The chains have not", "ignore:There are too few")


def run(command):
    assert main(command.split()) == 0


def region(size, seed):
    rng = np.random.default_rng(seed)
    columns = {"rain": rng.random(size), "soil": rng.choice(list(SOILS), size)}
    return pd.DataFrame({**columns, "noise": rng.normal(size=size)})


def true_rate(table):
    """It averages 1 over the region."""
    return (np.where(table.rain > 0.6, 5, 1) * table.soil.map(SOILS) / (2.6 * 5 / 3)).to_numpy()


@pytest.fixture(scope="module")
def tables():
    """So many presences that counting them as background would flatten the rate."""
    pool = region(200_000, 1)
    return pool.sample(1500, weights=true_rate(pool), random_state=0, replace=True), region(2000, 2)


@pytest.fixture(scope="module")
def fitted(tables):
    presences, background = tables
    return poisson_bart.fit(presences, background=background, chains=2, iterations=400, jobs=1)


def test_the_rate_is_the_true_one_and_averages_one_over_the_background(fitted, tables):
    np.testing.assert_allclose(fitted.draws(tables[1]).mean(axis=2), 1)
    later = tables[1].query("abs(rain - 0.6) > 0.05")
    truth, found = true_rate(later), fitted.predict(later)
    assert found.index.equals(later.index) and found.soil.tolist() == later.soil.tolist()
    for rate in np.unique(truth):
        assert found["mean"][truth == rate].mean() == pytest.approx(rate, rel=0.2)
    assert ((found.low < truth) & (truth < found.high)).mean() > 0.9


def test_it_finds_what_matters(fitted):
    assert fitted.importance().index.tolist() == ["rain", "soil", "noise"]
    soil, rain = fitted.effect("soil").set_index("soil").effect, fitted.effect("rain")
    assert soil["peat"] / soil[["clay", "sand"]].mean() == pytest.approx(3, rel=0.2)
    wet, dry = rain.effect[rain.rain > 0.65], rain.effect[rain.rain < 0.55]
    assert wet.mean() / dry.mean() == pytest.approx(5, rel=0.2)


@pytest.mark.parametrize("background", [(6, 2), (400, 150)])
def test_the_posterior_of_one_split_is_exact(background):
    """By quadrature over the level and the two leaves, with the logistic likelihood."""
    presences, alpha, gamma = np.array([2, 5]), 2.0, 0.4
    beta, mean_level = np.exp(digamma(alpha)), presences.sum() / sum(background)
    logs = np.linspace(-9, 5, 141)
    level, left, right = np.meshgrid(logs + np.log(mean_level), logs, logs, sparse=True)
    weight = np.exp(INTERCEPT_SHAPE * (level - np.exp(level) / mean_level))
    leaf = np.exp(alpha * logs - beta * np.exp(logs))
    weight = weight * np.outer(leaf, leaf)[:, None] / leaf.sum() ** 2

    def mass(*leaves):
        chances = expit(level + leaves[0]), expit(level + leaves[1])
        each = zip(chances, presences, background, strict=True)
        first, second = (p**n * (1 - p) ** m for p, n, m in each)
        return weight * first * second

    split, whole = gamma * mass(left, right), (1 - gamma) * mass(left, left)
    total = split.sum() + whole.sum()
    result = poisson_bart.fit(
        pd.DataFrame({"wet": np.repeat([0, 1], presences)}),
        background=pd.DataFrame({"wet": np.repeat([0, 1], background)}),
        **{"trees": 1, "alpha": alpha, "gamma": gamma, "chains": 1, "iterations": 12_000},
        **{"burn_in": 200, "thin": 2, "smooth": False},
    )
    ratio = np.diff(np.log(result.draws(pd.DataFrame({"wet": [0, 1]})))).ravel()
    assert (ratio != 0).mean() == pytest.approx(split.sum() / total, abs=0.025)
    assert ratio.mean() == pytest.approx((split * (right - left)).sum() / total, abs=0.04)


def test_the_saved_fit_needs_nothing_else(fitted, tables, tmp_path):
    fitted.save(tmp_path / "fit.npz")
    again = poisson_bart.load(tmp_path)
    pd.testing.assert_frame_equal(again.predict(), fitted.predict(tables[1]))
    assert again.summary() == fitted.summary()
    pd.testing.assert_frame_equal(again.importance(), fitted.importance())
    for name, spoil in (("level", np.negative), ("background", lambda rows: rows + 9)):
        arrays = dict(np.load(tmp_path / "fit.npz"))
        np.savez(tmp_path / "spoilt.npz", **arrays | {name: spoil(arrays[name])})
        with pytest.raises(poisson_bart.InputError, match="damaged"):
            poisson_bart.load(tmp_path / "spoilt.npz")


def test_rows_beyond_the_fit_are_told(fitted, tables):
    later = pd.DataFrame({"noise": 0, "soil": "clay", "rain": [tables[0].rain.max(), 7, None]})
    with pytest.raises(poisson_bart.InputError, match="no data in 'rain'"):
        fitted.mean(later)
    with pytest.warns(
        poisson_bart.PoissonBartWarning, match="'rain' goes beyond the range .*row 1"
    ):
        edge, beyond, blank = fitted.mean(later, outside="nan")
    assert edge == beyond and np.isnan(blank)


def test_an_open_run_is_the_run_of_its_settings_whatever_the_jobs(tables):
    presences, background = tables[0][:40], tables[1][:300]
    first = poisson_bart.fit(presences, background=background, jobs=2)
    summary = first.summary()
    assert summary["convergence"]["converged"]
    second = poisson_bart.fit(presences, background=background, jobs=1, **summary["settings"])
    np.testing.assert_array_equal(first.draws(presences), second.draws(presences))


def test_a_category_of_numbers_holds_classes(tables):
    coded = tables[1][:60].assign(soil=pd.Categorical([7, 1, 3] * 20))
    result = poisson_bart.fit(coded[:9], background=coded, iterations=4, chains=1)
    assert result.effect("soil").soil.tolist() == ["1", "3", "7"]


def test_what_needs_a_window_is_refused(fitted, tables):
    for name in ("expected_count", "check", "simulate", "plot_hot_spots", "to_xarray"):
        with pytest.raises(poisson_bart.InputError, match="needs a window"):
            getattr(fitted, name)()
    for option in ({"window": [(0, 1)]}, {"types": "soil"}, {"replicates": 2}, {"prior": "paper"}):
        with pytest.raises(poisson_bart.InputError, match="background"):
            poisson_bart.fit(tables[0], background=tables[1], **option)


def test_the_command(tables, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, table in zip(("seen.csv", "all.csv"), tables, strict=True):
        table[:300].to_csv(name, index=False)
    run("fit seen.csv --background all.csv --iterations 100 --chains 1 --out o --threshold 1")
    assert "Presences: 300. Background: 300." in capsys.readouterr().err
    assert json.loads((tmp_path / "o/summary.json").read_text())["covariates"] == list(tables[0])
    assert (tmp_path / "o/report.html").read_text().count("data:image/png") == 2
    run("predict o all.csv --out again.csv --threshold 1")
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "o/background_rates.csv").read_text()
    assert pd.read_csv("again.csv")["mean"].mean() == pytest.approx(1)
