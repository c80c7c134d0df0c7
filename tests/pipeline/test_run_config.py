"""The run's config, the paper's scenarios, and what each edit changes in the plan."""

import math
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from poisson_bart.base.errors import InputError
from poisson_bart.pipeline.jobs.read import read_events
from poisson_bart.pipeline.plan import Plan
from poisson_bart.pipeline.scenarios.document import read_document
from poisson_bart.pipeline.scenarios.run_config import load_run
from poisson_bart.pipeline.scenarios.scenario_file import load_scenario
from poisson_bart.pipeline.scenarios.truth import make_truth
from poisson_bart.pipeline.scenarios.validation import validator

ROOT = Path(__file__).parents[2]
DEFAULTS = read_document(ROOT / "config/config.yaml").values
LINE = "window: [[0, 1]]\nintensity: 100 * x1\n"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_with(**keys):
    return load_run({**DEFAULTS, **keys}, ROOT)


def test_the_papers_scenarios_use_its_prior_moves_and_chains():
    scenarios = load_run(DEFAULTS, ROOT, downloading=True).scenarios
    fits = [fit for scenario in scenarios.values() for fit in scenario.fits]
    used = {tuple(fit.settings[key] for key in ("prior", "moves", "chains")) for fit in fits}
    assert len(scenarios) == 11
    assert used == {("paper", "paper", 3)}
    assert sum(fit.diagnostics for fit in fits) == 14
    assert {name for name in scenarios if scenarios[name].stand_in} == {"step_1d", "step_2d"}


GAUSSIAN = 1.4626517459071816  # the integral of exp(x^2) from 0 to 1
COSINE = 500 * (1 - math.exp(-2)) + 80 / 1.04 * (
    0.2 + math.exp(-2) * (math.sin(10) - 0.2 * math.cos(10))
)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("step_1d", 3585.5),
        ("step_2d", 5560),
        ("cosine_1d", COSINE),
        ("gaussian_2d", 1000 * GAUSSIAN**2),
        ("gaussian_3d", 500 * GAUSSIAN**3),
        ("gaussian_5d", 50 * GAUSSIAN**5),
        ("sparse_5d", 8.4 * 9 * 8.4),
    ],
)
def test_each_true_intensity_has_its_known_integral(name, expected):
    truth = make_truth(load_scenario(ROOT / f"config/scenarios/{name}.yaml").source)
    assert truth.counts(truth.window.bounds[None])[0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("file", "events"),
    [
        ("scenarios/coal", 191),
        ("scenarios/maples", 514),
        ("scenarios/redwood", 195),
        ("examples/urkiola", 1245),
    ],
)
def test_each_data_set_is_whole(file, events):
    assert len(read_events(load_scenario(ROOT / f"config/{file}.yaml").source).points) == events


def test_the_earthquakes_window_runs_past_the_first_and_last_event():
    Path("q.csv").write_text("time,mag\n2020-03-12T00:00:00.000Z,3\n2020-03-02T00:00:00.000Z,4\n")
    run = run_with(earthquakes="q.csv")
    events = read_events(run.scenarios["earthquakes"].source)
    assert not run.left_out
    assert events.points.min() - events.window.low[0] == pytest.approx(3.66)
    assert events.window.box_volume == pytest.approx(10 + 2 * 3.66)


def test_without_the_catalogue_one_command_is_offered():
    quick = ROOT / "config/quick.yaml"
    config = {**DEFAULTS, **read_document(quick).values, "results": "my folder"}
    run = load_run(config, ROOT, [quick])
    assert len(run.scenarios) == 10
    assert re.search(
        "snakemake download_earthquakes all .*quick.yaml'? --config 'results=my folder'$",
        run.left_out["earthquakes"],
    )


def test_faults_in_the_config_are_named():
    with pytest.raises(InputError, match=r"--config: sead: .*did you mean 'seed'"):
        run_with(sead=2)
    with pytest.raises(InputError, match=r"no file or folder gone\.yaml"):
        run_with(scenarios="gone.yaml")
    Path("run.yaml").write_text("seed: 1\nseed: 2\n")
    with pytest.raises(InputError, match=r"run\.yaml, line 2: seed: this key is repeated"):
        load_run(DEFAULTS, ROOT, [Path("run.yaml")])
    Path("other.yaml").write_text(LINE + "name: Coal")
    with pytest.raises(InputError, match=r"other\.yaml: name: 'Coal' is repeated; .*coal\.yaml"):
        run_with(extra_scenarios="other.yaml")


def tasks_of(text):
    Path("a.yaml").write_text(text)
    plan = Plan(run_with(scenarios="a.yaml"))
    return {
        "events": plan.events_task("a"),
        "fit": plan.fit_task("a", "bart"),
        "lpo": plan.lpo_task("a", "bart"),
        "thinning": plan.thinning_task("a", "bart"),
        "measure": plan.measure_fits_task("a"),
        "baselines": plan.measure_baselines_task("a"),
    }


@pytest.mark.parametrize(
    ("edit", "changed"),
    [
        ("title: Another\nlabels: [depth]  # and a comment", set()),
        ("fits: [{}, {trees: 3}]", {"measure"}),
        ("bart: {chains: 2}", {"fit", "lpo", "thinning", "measure"}),
        ("baselines: [kernel]", {"baselines"}),
        ("lpo_parts: 4", {"lpo"}),
        ("thinning: {keep: 0.5}", {"thinning"}),
    ],
)
def test_an_edit_changes_only_the_tasks_that_depend_on_it(edit, changed):
    before, after = tasks_of(LINE), tasks_of(LINE + edit)
    assert {job for job in before if before[job] != after[job]} == changed


def test_a_data_file_is_known_by_its_contents():
    Path("x.csv").write_text("x\n1\n2\n")
    before = tasks_of("events: x.csv\ncolumns: [x]")
    Path("x.csv").write_text("x\n1\n3\n")
    assert tasks_of("events: x.csv\ncolumns: [x]")["events"] != before["events"]


def keys_in(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        for inner in schema.values():
            yield from keys_in(inner)


def test_the_manual_covers_every_key():
    manual = (ROOT / "config/README.md").read_text()
    keys = {key for kind in ("run", "scenario") for key in keys_in(validator(kind).schema)}
    assert len(keys) > 50
    assert [key for key in sorted(keys) if f"`{key}`" not in manual] == []


def test_a_scenario_outside_the_checkout_finds_its_data():
    Path("far").mkdir()
    shutil.copy(ROOT / "data/coal.csv", "far")
    text = (ROOT / "config/scenarios/coal.yaml").read_text().replace("../../data/", "")
    Path("far/coal.yaml").write_text(text)
    moved, home = run_with(scenarios="far").scenarios["coal"], run_with().scenarios["coal"]
    assert moved == replace(home, source={**home.source, "events": "far/coal.csv"})
