"""A run's folder with invented numbers, each of which tells where it belongs."""

import csv
import json
import zlib
from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np

from poisson_bart.base.files import write_text
from poisson_bart.domain.events import Events
from poisson_bart.domain.window import Window
from poisson_bart.pipeline.archive import Dataset
from poisson_bart.pipeline.methods.rows import COLUMNS
from poisson_bart.pipeline.report.contents import outputs_of
from poisson_bart.pipeline.report.paper import Paper
from poisson_bart.pipeline.report.plain_text import csv_text
from poisson_bart.pipeline.results import Results
from poisson_bart.pipeline.scenarios.scenario_file import load_scenario
from poisson_bart.pipeline.scenarios.source_keys import dimension_of

ROOT = Path(__file__).parents[3]
PAPER = Paper.load(ROOT / "config/paper")
CHOSEN_BANDWIDTH = 0.0625
SCORES = ["d_g", "d_l", "d_lpo", "d_lpo_scaled", "heldout_log_score", "rhat_share_below_1.1"]


@cache
def paper_scenarios():
    files = sorted((ROOT / "config/scenarios").glob("*.yaml"))
    return {file.stem: load_scenario(file, "catalogue.csv") for file in files}


def number(scenario, estimate, setting, metric):
    return zlib.crc32(f"{scenario} {estimate} {setting} {metric}".encode()) % 10**7 / 1000 + 1


def read_rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _measured(scenario, errors):
    """The settings and metrics that the workflow measures for this scenario."""
    places = [f"quadrats={total}" for total in scenario.measures.quadrats]
    places = ["", "away_from_jumps"] if scenario.simulated else places
    yield from ((place, error) for place in places for error in errors)
    yield from (("", score) for score in SCORES)
    for total in scenario.measures.thinning.quadrats:
        yield from ((f"quadrats={total}", score) for score in ("rps", "rsmse"))
    for axis in range(dimension_of(scenario.source)):
        yield from ((f"x{axis + 1}", use) for use in ("root_share", "rules_per_tree"))


def write_numbers(results, scenario, value=number):
    rows = [{"estimate": "pattern", "method": "pattern", "metric": "events", "value": 30}]
    for spec in [*scenario.fits, *scenario.baselines]:
        if spec in scenario.fits:
            identity = {"trees": spec.trees or 20, "iterations": spec.iterations}
            errors = ["aae_mean", "aae_median", "rise_mean", "rise_median"]
        else:
            identity = {
                "bandwidth": CHOSEN_BANDWIDTH if spec.bandwidth == "lcv" else spec.bandwidth
            }
            errors = ["aae", "rise"]
        for setting, metric in _measured(scenario, errors):
            found = value(scenario.name, spec.key, setting, metric)
            rows.append(
                identity
                | {"estimate": spec.key, "setting": setting, "metric": metric, "value": found}
            )
    lines = [[({"lcv": "False"} | row).get(column) for column in COLUMNS] for row in rows]
    write_text(results.layout.numbers(scenario.name), csv_text(COLUMNS, lines))


def make_run(folder, scenarios=None, shorten=1, left_out=None, value=number):
    """All that the page reads; the files of tables and figures hold only their own names."""
    results, left_out = Results(folder), left_out or {}
    scenarios = [s for s in scenarios or paper_scenarios().values() if s.name not in left_out]
    run = {"seed": 77, "quick": shorten > 1, "shorten": shorten, "test_points": 100}
    run |= {"left_out": left_out, "scenarios": [scenario.name for scenario in scenarios]}
    write_text(results.layout.run, json.dumps(run))
    for scenario in scenarios:
        dimension = dimension_of(scenario.source)
        points = np.random.default_rng(0).random((30, dimension))
        write_text(results.layout.scenario(scenario.name), json.dumps(asdict(scenario)))
        dataset = Dataset(Events(points), Window.box([(0, 1)] * dimension))
        dataset.save(results.layout.events(scenario.name))
        write_numbers(results, scenario, value)
        write_text(results.layout.measured(scenario.name, "baselines"), "[]")
        write_text(results.layout.outputs(scenario.name), "[]")
        for plan in outputs_of(scenario, PAPER):
            for suffix in plan.suffixes:
                write_text(results.folder / f"{plan.path}{suffix}", plan.path)
    return results
