"""Tight clusters are found, drawn and written on grids of their own."""

import numpy as np
import pandas as pd
import pytest

import poisson_bart
from poisson_bart.cli.main import main
from poisson_bart.measures.clusters import close_ups

pytestmark = pytest.mark.filterwarnings("ignore::poisson_bart.PoissonBartWarning")
SHORT = {"iterations": 60, "chains": 2, "trees": 4, "jobs": 1, "progress": False}


def towns(seed, dimension):
    rng = np.random.default_rng(seed)
    centres = rng.uniform([[0.1], [0.6]], [[0.4], [0.9]], (2, dimension))
    large, small = (
        rng.normal(at, 3e-4, (n, dimension)) for at, n in zip(centres, (400, 150), strict=True)
    )
    return np.vstack([large, small, rng.random((200, dimension))]), centres


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_each_town_gets_a_close_up(dimension):
    points, centres = towns(dimension, dimension)
    fit = poisson_bart.fit(points, [(0, 1)] * dimension, **SHORT)
    titles = [panel.get_title("left") for panel in fit.plot().axes]
    shown = close_ups(fit._posterior, (0, 1)[:dimension])
    assert [view.events for view in shown] == pytest.approx([400, 150], abs=6)
    for view, centre in zip(shown, centres, strict=True):
        assert view.window.contains(centre[None]).all()
        assert (view.window.high - view.window.low)[0] < 0.02
        assert any(f"{view.events} events" in title for title in titles)


def test_towns_near_each_other_are_told_apart():
    rng = np.random.default_rng(0)
    near = [rng.normal((0.5 + shift, 0.5), 3e-4, (200, 2)) for shift in (-0.06, 0, 0.06)]
    fit = poisson_bart.fit(np.vstack(near), [(0, 1)] * 2, **SHORT)
    middles = sorted(view.middle[0] for view in close_ups(fit._posterior, (0, 1)))
    assert middles == pytest.approx([0.44, 0.5, 0.56], abs=1e-3)


def test_there_is_none_of_a_broad_hill_or_where_the_fit_is_too_coarse():
    hill = np.random.default_rng(0).beta(12, 12, (3000, 2))
    for points, options in ((hill, {}), (towns(0, 2)[0], {"prior": "paper"})):
        fit = poisson_bart.fit(points, [(0, 1)] * 2, **SHORT, **options)
        assert close_ups(fit._posterior, (0, 1)) == []


def test_the_grid_of_a_close_up_holds_its_town(tmp_path, capsys):
    pd.DataFrame(towns(0, 2)[0], columns=["x", "y"]).to_csv(
        events := tmp_path / "e.csv", index=False
    )
    flags = ["--window", "0:1,0:1", "--iterations", "100", "--chains", "2", "--trees", "4"]
    assert main(["fit", str(events), *flags, "--out", str(tmp_path)]) == 0
    assert "too tight for the grid" in capsys.readouterr().err
    table = pd.read_csv(tmp_path / "close_up_1.csv")
    cell = np.prod([np.diff(np.unique(table[name])).mean() for name in "xy"])
    assert table["mean"].sum() * cell == pytest.approx(400, rel=0.12)
    assert table["mean"].tolist() == pytest.approx(poisson_bart.load(tmp_path).mean(table))
