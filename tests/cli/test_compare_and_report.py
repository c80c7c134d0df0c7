"""`compare`, and the page that `fit` writes."""

import base64
import io
import re
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import poisson_bart
from poisson_bart.base import threads
from poisson_bart.baselines.rivals import fit_rivals
from poisson_bart.cli.main import main
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.region import Region
from poisson_bart.domain.window import Window
from poisson_bart.measures.scores import event_gains, log_score
from poisson_bart.measures.splits import thinning_split
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.simulation.integrals import quadrature

SHORT = ["--trees", "5", "--iterations", "100", "--chains", "2", "--jobs", "1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def compared(capsys, *arguments):
    assert main(["compare", "events.csv", *arguments, *SHORT]) == 0
    return pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="method")


def test_the_score_of_a_step_is_near_its_truth_unless_the_exposure_explains_it(capsys):
    rng = np.random.default_rng(0)
    times = np.r_[rng.uniform(0, 1, 100), rng.uniform(1, 2, 400)]
    pd.DataFrame({"t": times}).to_csv("events.csv", index=False)
    table = compared(capsys, "--window", "0:2")
    gains = np.log(np.where(times < 1, 0.4, 1.6))
    assert table["score"].tolist() == pytest.approx([gains.mean()] * 3 + [0], abs=0.03)
    assert table["score_se"].iloc[0] == pytest.approx(gains.std() / np.sqrt(500), rel=0.2)
    assert (table["score"] + table["lead"]).tolist() == pytest.approx(
        [table["score"].iloc[0]] * 4, abs=2e-6
    )
    assert table.loc["fixed kernel", "lead_se"] < table.loc["fixed kernel", "score_se"] / 2
    pd.DataFrame({"t": [0.5, 1.5], "exposure": [1, 4]}).to_csv("effort.csv", index=False)
    explained = compared(capsys, "--window", "0:2", "--exposure", "effort.csv", "--folds", "2")
    assert explained["score"].abs().max() < 0.02


def test_the_events_of_a_counted_row_are_held_out_one_by_one(capsys):
    days = pd.date_range("2024-01-01", periods=20).strftime("%Y-%m-%d")
    pd.DataFrame({"day": days, "cases": [20] * 10 + [80] * 10}).to_csv("events.csv", index=False)
    table = compared(capsys, "--counts", "cases", "--folds", "2")
    assert table["score"][:3].tolist() == pytest.approx([0.19] * 3, abs=0.05)


@pytest.mark.parametrize(
    ("events", "flags", "cause"),
    [(10, [], "needs 30 events"), (50, ["--folds", "1"], "folds must")],
)
def test_comparisons_that_cannot_be_made(capsys, events, flags, cause):
    pd.DataFrame({"t": np.random.default_rng(0).random(events)}).to_csv("events.csv", index=False)
    assert main(["compare", "events.csv", *flags]) == 2
    assert cause in capsys.readouterr().err


def test_rivals_are_proper_intensities_and_gains_add_up_to_the_log_score():
    region = Region(shapely.Polygon([(0, 0), (1, 0), (1, 0.6), (0, 1)]))
    effort = Exposure((1,), (np.array([0, 0.3, 1]),), np.array([3.0, 1]))
    window = replace(Window.box([(0, 1)] * 2), region=region, exposure=effort, replicates=2)
    points = np.random.default_rng(0).beta(2, 5, (300, 2))
    split = thinning_split(points[window.contains(points)], 0.7, 0)
    rivals = fit_rivals(split.train, window)
    for name, rival in rivals.items():
        total = quadrature(rival.intensity, window, window.bounds[None], 2**14)[0]
        assert total == pytest.approx(len(split.train), rel=0.01)
        gain = log_score(rival, split) - log_score(rivals["constant"], split)
        assert event_gains(rival, split).sum() == pytest.approx(gain, abs=1e-9)
        assert gain > 20 or name == "constant"


def test_the_page_stands_alone_and_the_grid_is_summarised_once(tmp_path, monkeypatch):
    cells = np.argwhere(np.ones((12, 12))) + np.random.default_rng(0).uniform(0.3, 0.7, (144, 2))
    pd.DataFrame(cells, columns=["<script>x", "$y$"]).to_csv("<b>.csv", index=False)
    summarise, asked = Posterior.summarise_keys, []

    def counting(posterior, keys, level):
        asked.extend(map(bytes, keys))
        return summarise(posterior, keys, level)

    monkeypatch.setattr(Posterior, "summarise_keys", counting)
    assert main(["fit", "<b>.csv", *SHORT, "--threshold", "1.2", "--out", "o"]) == 0
    table, page = pd.read_csv("o/intensity.csv"), (tmp_path / "o/report.html").read_text("utf-8")
    assert len(asked) == len(set(asked)) > len(table) / 2
    assert ((table["exceedance"] > 0.5) <= (table["median"] > 1.2)).all()
    assert table["exceedance"].max() > 0
    assert "<script" not in page
    assert "&lt;script&gt;x" in page
    assert "&lt;b&gt;.csv" in page
    assert re.findall(r'(?:src|href)="([^#].{9})', page) == ["data:image"] * 3
    assert re.search('class="warning">K function: Fewer events', page)
    assert "bounding box" in page


def test_the_page_shows_effects_and_types_with_their_names_as_text(tmp_path):
    rng = np.random.default_rng(0)
    days = pd.date_range("2024-01-01", periods=60)
    warm = pd.DataFrame({"day": days.strftime("%Y-%m-%d"), r"$\heat$": rng.random(60)})
    warm.to_csv("heat.csv", index=False)
    when = days[0] + pd.to_timedelta(rng.uniform(0, 60, 300), "D")
    kinds = np.where(rng.random(300) < 0.3, r"<i>$\case$", "control")
    pd.DataFrame({"day": when, "kind": kinds}).to_csv("events.csv", index=False)
    flags = ["--types", "kind", "--covariates", "heat.csv", "--window", "2024-01-01:2024-03-01"]
    assert main(["fit", "events.csv", *flags, *SHORT, "--out", "o"]) == 0
    page = (tmp_path / "o/report.html").read_text("utf-8")
    for name in ("importance", "effects", "relative_risk"):
        assert base64.b64encode((tmp_path / f"o/{name}.png").read_bytes()).decode() in page
    assert "<i>" not in page
    assert "&lt;i&gt;" in page
    assert re.search(r"\d+% is smooth", page)
    fit = poisson_bart.load("o")
    (line,) = (it for it in fit.plot_effects().axes[0].lines if len(it.get_xdata()) > 2)
    assert line.get_ydata().tolist() == fit.effect(r"$\heat$")["effect"].tolist()


@pytest.mark.filterwarnings("ignore::poisson_bart.PoissonBartWarning")
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_picture_of_a_relative_risk_has_the_rarer_type_on_top(dimension):
    rng = np.random.default_rng(0)
    points = rng.random((900, dimension))
    kinds = np.where(rng.random(900) < np.where(points[:, 0] < 0.5, 0.05, 0.6), "case", "control")
    options = {"iterations": 100, "chains": 2, "trees": 8, "jobs": 1, "progress": False}
    fit = poisson_bart.fit(points, [(0, 1)] * dimension, types=kinds, **options)
    panel = fit.plot_relative_risk().axes[0]
    risks = panel.lines[0].get_ydata() if dimension == 1 else panel.images[0].get_array().mean(0)
    assert 5 * risks[len(risks) // 5] < 1 < 1.3 * risks[-len(risks) // 5]
    with pytest.raises(poisson_bart.InputError, match="two `types`"):
        fit.of_type("case").plot_relative_risk()


def test_a_covariate_that_drives_the_rate_puts_the_fit_ahead_of_the_kernels(capsys):
    rng = np.random.default_rng(0)
    edges, wet = np.arange(400), rng.random(400) < 0.5
    pd.DataFrame({"t_low": edges, "t_high": edges + 1, "wet": wet * 1}).to_csv("w.csv", index=False)
    times = np.repeat(edges, rng.poisson(np.where(wet, 1.5, 0.1)))
    pd.DataFrame({"t": times + rng.random(len(times))}).to_csv("events.csv", index=False)
    table = compared(capsys, "--window", "0:400", "--covariates", "w.csv", "--folds", "2")
    assert (table["lead"] > 4 * table["lead_se"])[1:].all()


def test_two_threads_write_the_same_files_as_one_and_share_no_polygon(tmp_path, monkeypatch):
    points = np.random.default_rng(0).dirichlet([1, 1, 1], 100)[:, :2]
    pd.DataFrame(points, columns=["x", "y"]).to_csv("events.csv", index=False)
    (tmp_path / "w.csv").write_text("ring,x,y\n0,0,0\n0,1,0\n0,0,1\n")
    contains, users, written = Region.contains, {}, []

    def watched(region, points):
        users.setdefault(id(region.shape), (region, set()))[1].add(threading.get_ident())
        return contains(region, points)

    monkeypatch.setattr(Region, "contains", watched)
    for count in (1, 2):
        monkeypatch.setattr(threads, "_usable_threads", lambda count=count: count)
        assert main(["fit", "events.csv", "--window", "w.csv", *SHORT, "--out", f"{count}"]) == 0
        written.append({it.name: it.read_bytes() for it in (tmp_path / f"{count}").iterdir()})
    assert written[0] == written[1]
    assert max(len(idents) for _, idents in users.values()) == 1
    assert len(set().union(*(idents for _, idents in users.values()))) == 2
