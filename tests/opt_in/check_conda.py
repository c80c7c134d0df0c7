"""Builds environment.yml and runs the quick workflow in it. Run it with `make check-conda`."""

import os
import subprocess
import sys

import pytest
from doc_examples import ROOT

CONDA = os.environ["CONDA"]
QUICK = ["--cores", "2", "--configfile", "config/quick.yaml", "--config"]


def run(*command, cwd, **settings):
    environment = {**os.environ, "PYTHONPATH": "", **settings}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture
def clone(tmp_path):
    """The last commit."""
    run("git", "clone", "--quiet", ROOT, "à part", cwd=tmp_path)
    return tmp_path / "à part"


def test_the_quick_workflow_runs_with_cmdstan(clone, tmp_path):
    prefix = ["--prefix", tmp_path / "environment"]
    run(CONDA, "env", "create", "--yes", *prefix, "--file", "environment.yml", cwd=clone)
    scenarios = ["scenarios=config/scenarios/gaussian_2d.yaml", "extra_scenarios=config/examples"]
    run(CONDA, "run", *prefix, "snakemake", *QUICK, *scenarios, cwd=clone)
    results = clone / "results/quick"
    assert (results / "compiled/stan.txt").read_text() == "cmdstan\n"
    assert "lgcp_20" in (results / "scenarios/gaussian_2d/numbers.csv").read_text()
    assert "Urkiola" in (results / "report.html").read_text()
    assert "vegetation" in (results / "scenarios/gorillas/outputs/effects.csv").read_text()


def test_snakemake_builds_the_environment_itself(clone, tmp_path):
    # Snakemake calls conda itself, whichever tool the user has.
    channel = ["--override-channels", "--channel", "conda-forge"]
    run(CONDA, "create", "--yes", "--prefix", tmp_path / "conda", *channel, "conda", cwd=clone)
    path = os.pathsep.join([str(tmp_path / "conda/bin"), *os.get_exec_path()])
    command = [sys.executable, "-m", "snakemake", "--sdm", "conda"]
    command += [
        "--conda-prefix",
        tmp_path / "built",
        *QUICK,
        "scenarios=config/scenarios/coal.yaml",
    ]
    run(*command, cwd=clone, PATH=path)
    assert "Coal-mine" in (clone / "results/quick/report.html").read_text()
    # Only the built environment has the clone installed, and so only its jobs compile there.
    assert any((clone / "src").rglob("*.nbi"))
