"""Fits with no events, many axes or a check that cannot be made still get their report."""

import json

import numpy as np
import pandas as pd
import pytest

import poisson_bart
from poisson_bart.checks import gaps, verdict
from poisson_bart.cli.main import main
from poisson_bart.domain.shapes import lattice
from poisson_bart.readers import load_pattern
from poisson_bart.sampler.trees.on_boxes import simulation

pytestmark = pytest.mark.filterwarnings("ignore::poisson_bart.PoissonBartWarning")
SHORT = {"iterations": 20, "chains": 2, "jobs": 1}


def fit(points, **options):
    window = [(0, 1)] * points.shape[1]
    return poisson_bart.fit(points, window, progress=False, **SHORT, **options)


def report(line, folder):
    """Run the command in the folder; return its summary and its page."""
    flags = [f"--{name}={value}" for name, value in SHORT.items()]
    assert main(["fit", "events.csv", *line.split(), *flags, "--out", "out"]) == 0
    out = folder / "out"
    return json.loads((out / "summary.json").read_text()), (out / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "line",
    [
        "x,y --window 0:1,0:1",
        "x,y --rounding 0.1",
        "x,y,date --types kind",
        "date --cycles week --covariates rain.csv",
    ],
)
def test_counts_that_are_all_zero_are_a_fit_of_no_events(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(np.random.default_rng(0).random((30, 3)), columns=["x", "y", "rain"])
    table = table.assign(date=pd.date_range("2024-01-01", periods=30), n=0, kind=["a", "b"] * 15)
    table.to_csv("events.csv", index=False)
    table[["date", "rain"]].to_csv("rain.csv", index=False)
    summary, page = report(f"--counts n --columns {line}", tmp_path)
    assert summary["events"] == 0 and "There are no events" in page
    assert poisson_bart.load("out").expected_count().mean() < 3


def test_a_table_of_types_with_no_rows_has_no_types():
    events = load_pattern({"x": [], "kind": []}, "0:1", types="kind").events
    assert (events.total, events.types) == (0, None)


@pytest.mark.parametrize(("dimension", "exposed"), [(33, False), (50, False), (50, True)])
def test_up_to_fifty_axes_are_checked(dimension, exposed):
    points, exposure = np.random.default_rng(0).random((100, dimension)), None
    if exposed:  # Quadrats with no exposure on any plane that could be chosen
        points[:, 0] /= 2
        exposure = np.reshape([1.0, 0], [2] + [1] * (dimension - 1))
    found = fit(points, exposure=exposure).check()
    assert found.tests["passed"].tolist() == [True, True]
    assert found.residuals["observed"].sum() == 100


def test_a_lattice_runs_fastest_on_its_last_axis():
    found = lattice([np.array([1.0, 2]), *[np.zeros(1)] * 48, np.array([3.0, 4, 5])])
    assert found[:, [0, -1]].tolist() == [[a, b] for a in (1, 2) for b in (3, 4, 5)]


def test_cells_on_many_axes_are_refused_before_they_are_laid_out():
    cells = {f"x{k + 1}_{end}": [at] for k in range(40) for at, end in enumerate(("low", "high"))}
    with pytest.raises(poisson_bart.LimitError, match="40 axes"):
        load_pattern(np.full((1, 40), 0.5), [(0, 1)] * 40, exposure={**cells, "exposure": [1]})


def test_patterns_that_cannot_be_simulated_cost_only_their_check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(simulation, "MAX_CANDIDATES", 100_000)
    rng = np.random.default_rng(0)
    pd.DataFrame(rng.random((300, 2)), columns=["x", "y"]).to_csv("events.csv", index=False)
    cells = pd.DataFrame(lattice([np.arange(0.05, 1, 0.1)] * 2), columns=["x", "y"])
    cells.assign(exposure=10 ** rng.uniform(-6, 6, 100)).to_csv("effort.csv", index=False)
    page = report("--window 0:1,0:1 --exposure effort.csv --no-smooth", tmp_path)[1]
    residuals, pairs = poisson_bart.load("out").check().tests.itertuples()
    assert residuals.passed is not None and pairs.passed is None
    assert "limit" in pairs.message and "could not be made" in page


@pytest.mark.parametrize(
    ("dimension", "module", "name"),
    [
        (1, gaps, "check_gaps"),
        (1, verdict, "check_residuals"),
        (3, verdict, "check_residuals"),
    ],
)
def test_any_failure_of_one_check_spares_the_other(dimension, module, name, monkeypatch):
    def fail_once(*_):
        monkeypatch.undo()
        raise ValueError("lam value too large")

    fitted = fit(np.random.default_rng(0).random((100, dimension)))
    monkeypatch.setattr(module, name, fail_once)
    found = fitted.check()
    made = found.tests[found.tests["passed"].notna()]
    assert len(made) == 1 and "not made" in repr(found) and "lam value too large" in repr(found)
    titles = [panel.get_title(at) for panel in found.plot().axes for at in ("left", "center")]
    assert all(made.index[0] in title for title in titles if title)
