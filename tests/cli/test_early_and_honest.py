"""Faults are refused before sampling, and no output says more than the fit knows."""

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import poisson_bart
from poisson_bart.api import fitting
from poisson_bart.cli.main import main
from poisson_bart.pipeline.scenarios.scenario_file import load_scenario

SHORT = {"iterations": 20, "chains": 2, "grid": 8, "jobs": 1, "progress": False}
FLAGS = "--iterations 20 --chains 2 --grid 8 --quiet"
pytestmark = pytest.mark.filterwarnings("ignore:The chains have not", "ignore:There are too few")


@pytest.fixture(autouse=True)
def events(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((100, 2)), columns=["x", "y"]).assign(kind=["oak", "ash"] * 50)
    table.to_csv("events.csv", index=False)
    return table


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--types kind --against aok --out o", "no type 'aok'; choose from ash, oak"),
        ("--against oak --out o", "needs --types"),
        ("--resolution 2000 --out o", "lower the resolution"),
        ("--types kind --resolution 1500 --out o", "lower the resolution"),
        ("--out dangling/o", "dangling/o/fit.npz: cannot write"),
        ("--out dangling", "dangling/fit.npz: cannot write"),
        ("--out events.csv/o", "events.csv/o/fit.npz: cannot write"),
        (f"--out new/{'o' * 300}", "cannot write it: File name too long"),
    ],
)
def test_what_can_be_known_is_refused_before_sampling(monkeypatch, capsys, flags, named):
    Path("dangling").symlink_to("gone/away")
    monkeypatch.setattr(fitting, "sample_posterior", lambda *_: pytest.fail("it sampled"))
    assert main(f"fit events.csv {flags}".split()) in (1, 2)
    assert named in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["dangling", "events.csv"]


@pytest.mark.parametrize(
    ("outputs", "message"),
    [("against: aok", "against: .*no type 'aok'"), ("resolution: 2000", "resolution: .*limit")],
)
def test_a_scenario_is_refused_as_early(outputs, message):
    Path("a.yaml").write_text(f"events: events.csv\ntypes: kind\noutputs: {{{outputs}}}\n")
    with pytest.raises(poisson_bart.InputError, match=rf"a.yaml, line 3: outputs\.{message}"):
        load_scenario(Path("a.yaml"))


@pytest.mark.parametrize("during", ["2022-12-01:2023-01-01", "2020-01-01:2021-01-01"])
def test_a_period_before_the_window_is_no_certain_zero(events, capsys, during):
    days = pd.Timestamp("2023-01-01") + pd.to_timedelta(np.linspace(1, 360, 100), "D")
    window = [(0, 1), (0, 1), ("2023-01-01", "2024-01-01")]
    dated = events[["x", "y"]].assign(date=days)
    poisson_bart.fit(dated, window, crs=32632, rounding="none", **SHORT).save("fit.npz")
    gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 1, 1)], crs=32632).to_file("districts.gpkg")
    assert main(f"predict fit.npz districts.gpkg --during {during}".split()) == 2
    out, err = capsys.readouterr()
    assert not out and "--during lies outside the window" in err


@pytest.mark.parametrize(
    "command", ["predict fit.npz events.csv --quiet", "simulate fit.npz --quiet"]
)
@pytest.mark.parametrize("iterations", [40, 2000])
def test_a_saved_fit_says_if_it_has_not_converged(events, capsys, command, iterations):
    options = SHORT | {"iterations": iterations, "trees": 0}
    poisson_bart.fit(events[["x", "y"]], [(0, 1)] * 2, **options).save("fit.npz")
    assert main(command.split()) == 0
    assert ("warning: The chains have not" in capsys.readouterr().err) == (iterations == 40)


@pytest.mark.parametrize(
    ("options", "usual"), [({}, 90), ({"budget": 7}, 7), ({"smooth": False}, 7)]
)
def test_the_warning_names_a_budget_above_the_one_in_force(events, options, usual):
    with pytest.warns(poisson_bart.PoissonBartWarning, match="not converged") as caught:
        poisson_bart.fit(events[["x", "y"]], [(0, 1)] * 2, **SHORT | options)
    assert int(re.search(r"budget, such as (\d+)", str(caught[-1].message))[1]) == 4 * usual


@pytest.mark.parametrize("name", ["exceedance", "rate_unit", "mean"])
def test_a_coordinate_named_as_a_column_of_ours_is_kept(events, name):
    days = pd.Timestamp("2023-01-01") + pd.to_timedelta(events.y * 300, "D")
    pd.DataFrame({name: 100 + events.x, "date": days}).to_csv("named.csv", index=False)
    assert main(f"fit named.csv --threshold 0.3 --out o {FLAGS}".split()) == 0
    assert main(["predict", "o", "named.csv", "--threshold", "0.3", "--out", "at.csv"]) == 0
    for table in map(pd.read_csv, ["o/intensity.csv", "at.csv"]):
        assert table[f"{name} (coordinate)"].between(100, 101).all()
        assert table["exceedance"].between(0, 1).all() and (table["mean"] < 10).all()
        assert table["rate_unit"].str.endswith("per day").all()


def test_a_covariate_named_exceedance_is_kept_too(events):
    table = pd.DataFrame({"exceedance": 100 + events.x, "exceedance (covariate)": 200 + events.y})
    table[:30].to_csv("seen.csv", index=False)
    table.to_csv("all.csv", index=False)
    assert main(f"fit seen.csv --background all.csv --threshold 1 --out o {FLAGS}".split()) == 0
    rates = pd.read_csv("o/background_rates.csv")
    assert rates.iloc[:, :2].to_numpy() == pytest.approx(table.to_numpy())
    assert rates["exceedance"].between(0, 1).all()


@pytest.mark.parametrize("seed", range(3))
def test_each_coordinate_has_an_effect_on_small_plots(seed):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(0, 20_000, (8, 2))
    plots = shapely.multipolygons(shapely.box(*corners.T, *(corners + 50).T))
    points = rng.choice(corners, 300) + rng.uniform(0, 50, (300, 2))
    fit = poisson_bart.fit(points, plots, columns="x,y", **SHORT)
    for axis, name in enumerate("xy"):
        effect = fit.effect(name)
        within = effect[name].to_numpy()[:, None] - corners[:, axis]
        assert len(effect) >= 16 and ((within >= 0) & (within <= 50)).any(axis=1).all()
        assert effect["effect"].between(0.3, 3).all()
