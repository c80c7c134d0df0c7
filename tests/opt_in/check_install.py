"""Installs into new environments outside the checkout. Run it with `make check-install`."""

import json
import os
import shutil
import subprocess
import sys
import tomllib

import pytest
from doc_examples import ROOT

API = """
import numpy, poisson_bart
years = numpy.loadtxt("coal.csv", skiprows=1)
fit = poisson_bart.fit(years, [(1851, 1963)], trees=5, iterations=500)
fit.plot("coal.pdf")
fit.save("coal.npz")
early, late = poisson_bart.load("coal.npz").mean([1860, 1960])
assert early > 2 > 1 > late
"""
EXTRAS = {"arviz", "cmdstanpy", "pystan", "pytest", "pywavelets", "pyyaml", "snakemake"}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """Both hold the last commit."""
    folder = tmp_path_factory.mktemp("built")
    url = f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", url, cwd=folder)
    (wheel,) = folder.glob("*.whl")
    return {"wheel": wheel, "git": url}


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.parametrize("python", os.environ["PYTHONS"].split())
def test_a_plain_install_fits_and_plots(python, source, sources, tmp_path):
    venv = tmp_path / "à part"
    run(python, "-m", "venv", venv, cwd=tmp_path)
    run(venv / "bin/pip", "install", sources[source], cwd=tmp_path)
    listed = json.loads(run(venv / "bin/pip", "list", "--format=json", cwd=tmp_path))
    assert not EXTRAS & {package["name"].lower() for package in listed}

    (installed,) = venv.glob("lib/*/site-packages/poisson_bart")
    files = run("git", "ls-tree", "-r", "--name-only", "HEAD:src/poisson_bart", cwd=ROOT).split()
    assert {"stan", "yaml", "html", "css"} <= {file.rpartition(".")[2] for file in files}
    assert [file for file in files if not (installed / file).is_file()] == []

    fit_and_plot(venv, tmp_path)


def test_the_lowest_versions_allowed_fit_and_plot(sources, tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lowest = [line.split(",")[0].replace(">=", "==") for line in project["dependencies"]]
    assert all("==" in line for line in lowest)
    venv = tmp_path / "lowest"
    run(os.environ["PYTHONS"].split()[0], "-m", "venv", venv, cwd=tmp_path)
    run(venv / "bin/pip", "install", "--only-binary=:all:", sources["wheel"], *lowest, cwd=tmp_path)
    fit_and_plot(venv, tmp_path)


def test_the_extras_run_a_scenario_with_covariates(sources, tmp_path):
    venv = tmp_path / "extras"
    run(os.environ["PYTHONS"].split()[-1], "-m", "venv", venv, cwd=tmp_path)
    run(venv / "bin/pip", "install", f"{sources['wheel']}[workflow,geo]", cwd=tmp_path)
    command = [venv / "bin/snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "2"]
    config = ["results=out", "shorten=200", "scenarios=config/examples/gorillas.yaml"]
    run(*command, "--config", *config, cwd=tmp_path)
    outputs = tmp_path / "out/scenarios/gorillas/outputs"
    assert "vegetation" in (outputs / "effects.csv").read_text()
    assert (outputs / "intensity.tif").is_file()
    shutil.rmtree(venv)


def fit_and_plot(venv, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path, dirs_exist_ok=True)
    nests = ["gorillas.csv", "--columns", "x,y", "--window", "gorillas_window.csv"]
    run(venv / "bin/poisson-bart", "fit", *nests, "--iterations=200", "--out=nests", cwd=tmp_path)
    options = ["--columns", "date", "--window", "1851:1963", "--iterations", "500", "--out", "out"]
    run(venv / "bin/poisson-bart", "fit", "coal.csv", *options, cwd=tmp_path)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["events"] == 191
    assert any((tmp_path / "out").glob("*.png"))
    run(venv / "bin/python", "-c", API, cwd=tmp_path)
    assert (tmp_path / "coal.pdf").read_bytes().startswith(b"%PDF")
    shutil.rmtree(venv)
