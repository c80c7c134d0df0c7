"""The workflow end to end, on the manual's examples with very short chains."""

import csv
import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from pipeline.catalogue_server import CATALOGUE, serving

from poisson_bart.pipeline.results import Results
from poisson_bart.plots.convergence import RHAT_LIMITS
from poisson_bart.posterior.diagnostics import MOST_RHAT, diagnose

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "config/README.md").read_text()
EXAMPLES = dict(
    zip(
        ["ridge", "terraces", "mines", "wave"],
        re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL),
        strict=True,
    )
)
TINY = {"results": "mes résultats", "scenarios": "scénarios", "shorten": 100, "test_points": 200}
QUAKES = """
usgs: {starttime: "2020-03-02", endtime: "2020-04-01", minmagnitude: 3}
columns: [time]
fits: [{trees: 2, extras: []}]
baselines: []
"""

pytestmark = pytest.mark.xdist_group("workflow")


def snakemake(folder, *words, fails=False, **environment):
    command = [sys.executable, "-m", "snakemake", *words, "--snakefile", str(ROOT / "Snakefile")]
    command += ["--configfile", "tiny.yaml", *([] if "--cores" in words else ["--cores", "2"])]
    done = subprocess.run(
        command,
        cwd=folder,
        env={**os.environ, "no_proxy": "127.0.0.1", **environment},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert bool(done.returncode) == fails, done.stdout
    return done.stdout


def planned(folder, *words, **environment):
    """How many jobs of each rule a run would start."""
    output = snakemake(folder, *words, "--dry-run", **environment)
    return Counter(re.findall(r"(?m)^ *(?:local)?rule (\w+):", output))


def prepare(folder, scenarios):
    (folder / "scénarios").mkdir(parents=True)
    (folder / "tiny.yaml").write_text(json.dumps(TINY, ensure_ascii=False))
    shutil.copy(ROOT / "data/coal.csv", folder / "scénarios")
    for name, text in scenarios.items():
        (folder / "scénarios" / f"{name}.yaml").write_text(text)
    return folder


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "l'été à deux"
    prepare(folder, {**EXAMPLES, "quakes": QUAKES})
    (folder / "terminal.txt").write_text(snakemake(folder))
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "copy"))


def test_every_example_is_measured_and_reported(finished):
    results = Results(finished / TINY["results"])
    numbers = results.numbers()
    assert set(numbers.scenario) == set(EXAMPLES)
    assert not numbers.duplicated(["scenario", "estimate", "setting", "metric"]).any()
    for name in EXAMPLES:
        scenario = results.scenario(name)
        keys = {spec.key for spec in (*scenario.fits, *scenario.baselines)}
        assert set(numbers.estimate[numbers.scenario == name]) == {"pattern", *keys}
        assert scenario.title in (results.folder / "report.html").read_text()
    metrics = set(numbers.metric)
    assert {"d_lpo", "d_lpo_scaled", "rps", "rsmse", "heldout_log_score", "coverage"} <= metrics


def test_quadrat_errors_follow_from_the_data_and_the_saved_estimates(finished):
    results = Results(finished / TINY["results"])
    with (ROOT / "data/coal.csv").open() as file:
        dates = [float(row["date"]) for row in csv.DictReader(file)]
    observed = np.histogram(dates, 10, (1851, 1963))[0]
    midpoints = 1851 + (np.arange(32_000) + 0.5) * 112 / 32_000
    values = results.numbers("mines").set_index(["estimate", "setting", "metric"]).value
    for key, metric, function in [
        ("bart", "aae_mean", results.posterior("mines", "bart").mean),
        ("bart", "aae_median", results.posterior("mines", "bart").median),
        ("haar_fisz_256", "aae", results.estimate("mines", "haar_fisz_256").intensity),
        ("kernel_lcv_uniform", "aae", results.estimate("mines", "kernel_lcv_uniform").intensity),
    ]:
        expected = function(midpoints[:, None]).reshape(10, -1).mean(axis=1) * 11.2
        error = np.abs(expected - observed).mean()
        assert values[key, "quadrats=10", metric] == pytest.approx(error, rel=1e-4)


def test_a_simulated_pattern_has_about_the_expected_size(finished):
    values = Results(finished / TINY["results"]).numbers("terraces")
    counts = values[values.estimate == "pattern"].set_index("metric").value
    expected = 4 * (2 * 1 + 5 * 2 + 3 * 3) + 6 * (2 * 9 + 5 * 6 + 3 * 3)
    assert counts["expected_events"] == pytest.approx(expected)
    assert abs(counts["events"] - expected) < 4 * math.sqrt(expected)


def test_the_terminal_and_the_report_say_what_was_left_out(finished):
    for file in ("terminal.txt", f"{TINY['results']}/report.html"):
        text = (finished / file).read_text()
        assert "left out" in text and "snakemake download_earthquakes all" in text


def test_a_mistyped_target_gets_the_nearest_scenario_and_no_other_notice(finished):
    said = snakemake(finished, "scenario_minse", "--dry-run", fails=True)
    assert "did you mean 'mines'?" in said and "download_earthquakes" not in said


def test_a_second_run_does_nothing(finished):
    assert "Nothing to be done" in snakemake(finished)


@pytest.mark.slow
def test_numbers_do_not_depend_on_cores_or_other_scenarios(finished, tmp_path):
    prepare(tmp_path, {"mines": EXAMPLES["mines"]})
    snakemake(tmp_path, "numbers", "--cores", "1")
    table = f"{TINY['results']}/scenarios/mines/numbers.csv"
    assert (tmp_path / table).read_bytes() == (finished / table).read_bytes()


@pytest.mark.slow
def test_edits_rerun_only_what_depends_on_them(copy):
    (copy / "scénarios/ridge.yaml").write_text(EXAMPLES["ridge"].replace("A ridge", "A crest"))
    (copy / "scénarios/wave.yaml").write_text(EXAMPLES["wave"].replace("[3, 10]", "[3, 4, 10]"))
    jobs = planned(copy)
    assert [jobs[rule] for rule in ("events", "fit", "lpo", "measure_baselines")] == [0, 1, 1, 0]
    with (copy / "scénarios/coal.csv").open("a") as file:
        file.write("1900.5\n")
    jobs = planned(copy)
    assert [jobs[rule] for rule in ("events", "fit", "lpo", "measure_baselines")] == [1, 2, 1, 1]


@pytest.mark.slow
def test_a_change_to_the_sampler_reruns_fits_and_one_to_a_plot_does_not(finished, tmp_path):
    package = tmp_path / "poisson_bart"
    shutil.copytree(ROOT / "src/poisson_bart", package, ignore=shutil.ignore_patterns("__py*"))

    def after_editing(file):
        (package / file).write_text((package / file).read_text() + "# edited\n")
        return planned(finished, PYTHONPATH=str(tmp_path))

    jobs = after_editing("plots/style.py")
    assert jobs and not {"events", "fit", "lpo", "thinning", "measure_fits"} & set(jobs)
    jobs = after_editing("sampler/chain.py")
    assert [jobs[rule] for rule in ("events", "fit", "measure_baselines")] == [0, 6, 0]


@pytest.mark.slow
def test_the_download_adds_the_experiment_and_never_replaces_a_file(copy):
    with serving() as (service, queries):
        config = ("--config", f"usgs_service={service}")
        output = snakemake(copy, "download_earthquakes", "numbers", *config)
        snakemake(copy, "download_earthquakes", "--force", *config)
    assert len(queries) == 1 and "\nThe experiment" not in output
    assert (copy / "results/downloads/earthquakes.csv").read_bytes() == CATALOGUE
    assert len(Results(copy / TINY["results"]).pattern("quakes").points) == 28


@pytest.mark.slow
@pytest.mark.long
def test_the_manuals_command_runs_one_scenario_alone(tmp_path):
    prepare(tmp_path, {"mines": EXAMPLES["mines"]})
    (command,) = re.findall(r"```sh\nsnakemake (.*?)\n```", MANUAL)
    snakemake(tmp_path, *shlex.split(command))
    folder = tmp_path / TINY["results"] / "scenarios"
    assert not (folder / "mines").exists()
    assert "cannot honour a region" in (folder / "urkiola/report.html").read_text()


def test_a_mistyped_key_stops_the_run_before_any_job(tmp_path):
    prepare(tmp_path, {"ridge": EXAMPLES["ridge"].replace("intensity", "intensty")})
    output = snakemake(tmp_path, fails=True)
    assert "ridge.yaml, line 3: intensty: unknown key; did you mean 'intensity'?" in output
    assert "Traceback" not in output and not (tmp_path / TINY["results"]).exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"), [("1963", "1900", "outside"), ("[date]", "[daet]", "daet.*date")]
)
def test_a_failed_run_ends_with_the_cause(tmp_path, old, new, cause):
    prepare(tmp_path, {"mines": EXAMPLES["mines"].replace(old, new)})
    output = snakemake(tmp_path, f"{TINY['results']}/scenarios/mines/events.npz", fails=True)
    assert re.match(rf"Cannot make .*coal\.csv.*{cause}", output.splitlines()[-1])
    assert "Traceback" not in output


def test_pages_show_no_internal_key_and_diagnose_as_fit_does(finished):
    results = Results(finished / TINY["results"])
    text = re.sub(r"<[^>]*>", " ", (results.folder / "report.html").read_text())
    numbers = results.numbers()
    keys = {key for key in {*numbers.estimate, *numbers.metric} if "_" in key}
    assert [key for key in keys if key in text] == [] and "under 1.1" not in text
    headlines = [results.posterior(name, results.scenario(name).headline.key) for name in EXAMPLES]
    unconverged = sum(not diagnose(fit).converged for fit in headlines)
    assert text.count("have not converged") == unconverged > 0
    assert RHAT_LIMITS["learned"] == MOST_RHAT
