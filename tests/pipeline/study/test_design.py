"""The study's file, its scenarios, and the patterns that its jobs draw."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from doc_examples import ROOT

from poisson_bart.base.errors import InputError
from poisson_bart.options.settings import Settings
from poisson_bart.pipeline.job import Job
from poisson_bart.pipeline.jobs import snapshot, trials
from poisson_bart.pipeline.methods import bart
from poisson_bart.pipeline.plan import Plan
from poisson_bart.pipeline.scenarios.run_config import load_run
from poisson_bart.pipeline.scenarios.study_file import load_design
from poisson_bart.pipeline.scenarios.truth import make_truth
from poisson_bart.posterior.sampling import sample_posterior

FILE = ROOT / "config/study/study.yaml"


@pytest.fixture(scope="module")
def design():
    return load_design(FILE, "absent.csv", has_catalogue=False)


def task_of(design, name, key):
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    config |= {"seed": 99, "test_points": 50, "earthquakes": "absent.csv"}
    return json.loads(Plan(load_run(config, ROOT)).trials_task(design, name, key, 0))


def trials_of(*identity):
    return [trial[1:] for trial in trials.trials(Job(task_of(*identity), [], Path()))]


def test_the_design_keeps_the_papers_settings_and_says_what_it_leaves_out(design):
    cases = design.cases
    assert {case.patterns["kernel"] for case in cases.values() if case.scenario.simulated} == {20}
    usual = {"prior": "paper", "moves": "paper", "trees": 10, "iterations": 100_000}
    assert cases["gaussian_2d"].specs["paper"].settings == usual | {"chains": 3, "beta": 1}
    assert cases["slanted_edge"].specs["paper"].settings == usual
    assert [cases["bei"].patterns[key] for key in ("paper", "kernel")] == [2, 7]
    assert "earthquakes" not in cases and "download_earthquakes" in design.left_out[0]


def test_unkind_scenarios_expect_as_many_events_as_they_say(design):
    unkind = [case.scenario for case in design.cases.values() if case.kind in ("unkind", "mixed")]
    assert len(unkind) == 6
    for scenario in unkind:
        truth = make_truth(scenario.source)
        said = int(re.search(r"About ([\d,]+)", scenario.description)[1].replace(",", ""))
        assert truth.counts(truth.window.bounds[None])[0] == pytest.approx(said, abs=50)


@pytest.mark.parametrize("name", ["gaussian_2d", "redwood"])
def test_all_methods_get_the_same_patterns_and_no_pattern_repeats(design, name):
    kernel, lgcp = trials_of(design, name, "kernel"), trials_of(design, name, "lgcp")
    assert 2 <= len(lgcp) < len(kernel)
    for (ours, _), (theirs, _) in zip(kernel, lgcp, strict=False):
        np.testing.assert_array_equal(ours.points, theirs.points)
    assert len({events.points.tobytes() for events, _ in kernel}) == len(kernel)


def test_the_default_is_fitted_as_fit_would_fit_it(design, monkeypatch, tmp_path):
    given = []

    def briefly(points, window, settings, jobs, **others):
        given.append(settings)
        return sample_posterior(points, window, replace(settings, iterations=20))

    monkeypatch.setattr(bart, "sample_posterior", briefly)
    task = task_of(design, "cosine_1d", "default") | {"patterns": [0]}
    trials.run(Job(task, [], tmp_path / "trials.json"))
    assert replace(given[-1], seed=0) == Settings()


def test_held_out_events_are_not_fitted(design):
    for events, split in trials_of(design, "redwood", "kernel"):
        fitted, held = (set(map(tuple, part)) for part in (events.points, split.test))
        assert not fitted & held and len(fitted | held) == 195


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("splits:", "split:", "line 3: split: unknown key; did you mean 'splits'"),
        ("patterns: 20", "patterns: 1", "must be at least 2"),
        ("cosine_1d", "step_1d", "'step_1d' is repeated"),
        ("cosine_1d", "cosine", "cosine.yaml: cannot read it"),
        ("coal.yaml, kind: observed", "coal.yaml, kind: smooth", "'observed' for real events"),
        ("step_2d", "gaussian_3d", "lgcp: is made for two dimensions"),
    ],
)
def test_faults_name_their_place(tmp_path, old, new, message):
    text = FILE.read_text().replace(old, new).replace("file: ", f"file: {FILE.parent}/")
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=f"mine.yaml.*{message}"):
        load_design(tmp_path / "mine.yaml", "absent.csv", has_catalogue=False)


def test_only_a_whole_study_becomes_the_snapshot(tmp_path):
    source, target = tmp_path / "study", tmp_path / "kept"
    for path in (source / "errors.csv", source / "report.html", target / "stale.csv"):
        path.parent.mkdir(exist_ok=True)
        path.write_text(path.name)

    def copy(**task):
        job = Job(
            {"study": {"quick": False, "left_out": []} | task}, [source / "section.json"], target
        )
        snapshot.run(job)

    for fault in ({"quick": True}, {"left_out": ["No earthquakes."]}):
        with pytest.raises(InputError, match="snapshot"):
            copy(**fault)
    assert [path.name for path in target.iterdir()] == ["stale.csv"]
    copy()
    assert [path.read_text() for path in target.iterdir()] == ["errors.csv"]
