"""A scenario with the options of `fit` gives the very files that the command gives."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import shapely
import yaml
from doc_examples import ROOT
from gis_files import layer, save

from poisson_bart import load
from poisson_bart.base.errors import InputError
from poisson_bart.base.seeds import derive_seed
from poisson_bart.cli.commands import run_fit
from poisson_bart.cli.outputs import Destination
from poisson_bart.pipeline.results import Results
from poisson_bart.pipeline.scenarios.scenario_file import load_scenario

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("options"),
    pytest.mark.filterwarnings("ignore"),
]

RASTERS = ROOT / "data/gorillas_covariates"
SHORT = {"iterations": 60, "chains": 2, "trees": 4}
SCENARIOS = {
    "nests": {
        "events": str(ROOT / "data/gorillas.csv"),
        "columns": ["x", "y"],
        "window": str(ROOT / "data/gorillas_window.csv"),
        "covariates": [
            str(RASTERS / "elevation.tif"),
            str(RASTERS / "vegetation.tif"),
            "camp.csv",
            "reserve.gpkg",
        ],
        "categorical": ["vegetation"],
        "linear": ["elevation"],
        "types": "group",
        "area_unit": "km2",
        "bart": SHORT,
        "outputs": {"level": 0.8, "resolution": 20, "threshold": 50, "against": "minor"}
        | {"risk_threshold": 1.5}
        | {"covariates": {"elevation": str(RASTERS / "waterdist.tif")}},
    },
    "cases": {
        "events": "cases.csv",
        "columns": ["day"],
        "counts": "cases",
        "rounding": "day",
        "cycles": ["week"],
        "bart": {"smooth": False, "budget": 0.01, "chains": 2, "trees": 4},
    },
    "ahead": {
        "events": "cases.csv",
        "columns": ["day"],
        "counts": "cases",
        "cycles": ["week"],
        "bart": SHORT,
        "outputs": {"forecast": "2024-03-25", "forecast_exposure": "effort.csv", "last": 1}
        | {"change": ["2024-01", "2024-02"], "period": "2 weeks"},
    },
    "counties": yaml.safe_load((ROOT / "config/examples/sids.yaml").read_text())
    | {"outputs": {"districts": str(ROOT / "data/sids.gpkg")}}
    | {"events": str(ROOT / "data/sids.gpkg"), "bart": SHORT | {"overdispersion": False}},
    "niche": {
        "events": "records.csv",
        "background": "region.csv",
        "categorical": ["soil"],
        "bart": SHORT,
    },
    "drawn": {
        "events": str(ROOT / "data/gorillas.csv"),
        "covariates": [str(RASTERS / "elevation.tif")],
        "background": 500,
        "bart": SHORT,
        "outputs": {"blocks": 4, "covariates": {"elevation": str(RASTERS / "waterdist.tif")}},
    },
}
MEASURED = {"baselines": ["kernel"], "fits": [{"extras": ["thinning"]}]}
MEASURED["thinning"] = {"splits": 1, "iterations": 20}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("options")
    days = pd.date_range("2024-01-01", periods=70)
    cases = np.random.default_rng(0).poisson(np.where(days.dayofweek < 5, 6, 1))
    pd.DataFrame({"day": days, "cases": cases}).to_csv(folder / "cases.csv", index=False)
    (folder / "effort.csv").write_text("start,end,exposure\n2024-03-01,2024-04-01,2\n")
    (folder / "camp.csv").write_text("x,y\n582000,677000\n")
    save(layer([shapely.box(581e3, 676e3, 583e3, 678e3)], "EPSG:32632"), folder / "reserve.gpkg")
    rng = np.random.default_rng(1)
    region = pd.DataFrame({"rain": rng.uniform(400, 2000, 200), "soil": rng.integers(1, 4, 200)})
    region.to_csv(folder / "region.csv", index=False)
    region[region.rain > 1500].to_csv(folder / "records.csv", index=False)
    for name, keys in SCENARIOS.items():
        measured = {} if name in ("ahead", "counties", "niche", "drawn") else MEASURED
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(keys | measured))
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "1"]
    command += ["--config", "results=out", "scenarios=.", "test_points=50"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_files_are_those_of_the_command(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    keys = {key: it for key, it in SCENARIOS[name].items() if key not in ("title", "credit")}
    # The fitted covariates come last, so they win over those of the outputs.
    options = keys.pop("bart") | keys.pop("outputs", {}) | keys
    seed = derive_seed(1, name, load_scenario(folder / f"{name}.yaml").headline.key, "fit")
    run_fit(Destination(name, quiet=True), jobs=1, seed=seed, **options)
    theirs, ours = folder / name, folder / "out/scenarios" / name / "outputs"
    names = sorted(file.name for file in [*theirs.iterdir(), *ours.glob("other_covariates.*")])
    assert json.loads(ours.with_suffix(".json").read_text()) == names
    assert ("districts.csv" if name == "counties" else "effects.csv") in names
    for file in [*theirs.glob("*.csv"), *theirs.glob("*.tif")]:
        assert (ours / file.name).read_bytes() == file.read_bytes(), file.name
    page = (folder / "out/report.html").read_text()
    assert all(f'href="scenarios/{name}/outputs/{file}"' in page for file in names)


def test_other_rasters_give_what_predict_gives(folder):
    ours, others = (
        folder / "out/scenarios/nests/outputs",
        SCENARIOS["nests"]["outputs"]["covariates"],
    )
    wanted = load(ours).predict(level=0.8, resolution=20, covariates=others)["mean"]
    found, fitted = (
        pd.read_csv(ours / f"{n}.csv")["mean"] for n in ("other_covariates", "intensity")
    )
    assert np.allclose(found, wanted) and not np.allclose(found, fitted)
    assert "elevation" in (ours / "other_covariates.txt").read_text()
    assert (ours / "other_covariates.tif").is_file()


def test_a_fit_with_a_field_has_no_scores_that_count_boxes(folder):
    numbers = Results(folder / "out").numbers("nests").set_index("metric").value
    assert numbers[["k_g", "d_g", "d_l"]].isna().all() and np.isfinite(numbers["log_likelihood"])


def test_counted_events_are_each_measured(folder):
    numbers = Results(folder / "out").numbers("cases").set_index("metric").value
    assert numbers["events"] == pd.read_csv(folder / "cases.csv").cases.sum()

    assert np.isfinite(numbers["heldout_log_score"]).tolist() == [True, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("window: [[0, 1]]\nintensity: 5\noutputs: {level: 0.5}", "3: outputs: has no meaning"),
        ("events: a.yaml\ncolumns: [x]\noutputs: {against: b}", "3: outputs.against: .*'types'"),
        ("events: a.yaml\ncolumns: [x]\noutputs: {level: 95}", "3: outputs.level: must be"),
        ("events: a.yaml\nbackground: a.yaml\nbaselines: []", "3: baselines: has no meaning"),
        ("events: a.yaml\ncolumns: [x]\noutputs: {covariates: a}", "3: outputs.covariates: these"),
        ("events: a.yaml\ncolumns: [x]\noutputs: {forecast_exposure: a}", "3: .*needs 'forecast'"),
        ("events: a.yaml\nbackground: b.csv", "2: background: there is no file"),
    ],
)
def test_faults_name_their_place(tmp_path, text, message):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(InputError, match=f"a.yaml, line {message}"):
        load_scenario(tmp_path / "a.yaml")


def test_a_background_is_mapped_under_other_rasters(folder, tmp_path):
    ours = folder / "out/scenarios/drawn/outputs"
    load(ours).to_geotiff(
        tmp_path / "map.tif", covariates=SCENARIOS["drawn"]["outputs"]["covariates"]
    )
    assert (ours / "other_covariates.tif").read_bytes() == (tmp_path / "map.tif").read_bytes()
    assert "goes beyond the range" in (ours / "other_covariates.txt").read_text()
