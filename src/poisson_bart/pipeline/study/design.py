"""What the study compares, read from its file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from poisson_bart.pipeline.scenarios.document import read_document
from poisson_bart.pipeline.scenarios.scenario import Scenario
from poisson_bart.pipeline.scenarios.scenario_file import load_scenario
from poisson_bart.pipeline.scenarios.source_keys import dimension_of
from poisson_bart.pipeline.scenarios.validation import validate

_HAAR_FISZ_BINS = 256


@dataclass(frozen=True)
class Case:
    """A scenario in the study. `patterns` counts splits if its events were observed.

    `paper` holds the arguments of Settings that stand for the paper's, and `lgcp` the Cox process's
    grid, run length and patterns, or nothing.
    """

    scenario: Scenario
    kind: str
    patterns: int
    paper: dict[str, Any]
    lgcp: dict[str, int]

    @property
    def dimension(self) -> int:
        return dimension_of(self.scenario.source)

    @property
    def haar_fisz_bins(self) -> int:
        own = (spec.bins for spec in self.scenario.baselines if spec.method == "haar_fisz")
        return next(own, None) or _HAAR_FISZ_BINS


@dataclass(frozen=True)
class Design:
    """The cases by name, and a sentence for each one that cannot run."""

    cases: dict[str, Case]
    patterns_a_job: int
    left_out: list[str]


def load_design(path: Path, catalogue: str, has_catalogue: bool) -> Design:
    """Read the study's file; a fault raises InputError with the file, the line and the key."""
    document = read_document(path)
    validate(document, "study")
    values = document.values
    cases: dict[str, Case] = {}
    left_out = []
    for index, entry in enumerate(values["scenarios"]):
        place = ("scenarios", index)
        with document.blame(*place, "file"):
            scenario = load_scenario(path.parent / entry["file"], catalogue)
        if scenario.name in cases:
            raise document.error((*place, "file"), f"'{scenario.name}' is repeated")
        if scenario.simulated == (entry["kind"] == "observed"):
            raise document.error((*place, "kind"), "is 'observed' for real events, and only then")
        patterns = values["patterns" if scenario.simulated else "splits"]
        lgcp = {**values["lgcp"], **entry["lgcp"]} if "lgcp" in entry else {}
        if lgcp:
            lgcp["patterns"] = min(lgcp["patterns"], patterns)
        case = Case(scenario, entry["kind"], patterns, _paper_settings(scenario, values), lgcp)
        if lgcp and case.dimension != 2:
            raise document.error((*place, "lgcp"), "is made for two dimensions")
        if scenario.usgs and not has_catalogue:
            left_out.append(
                f"The study leaves out '{scenario.name}', because there is no earthquake "
                "catalogue. `snakemake download_earthquakes study --cores all` adds it."
            )
        else:
            cases[scenario.name] = case
    return Design(cases, values["patterns_a_job"], left_out)


def _paper_settings(scenario: Scenario, values: dict[str, Any]) -> dict[str, Any]:
    """The scenario's headline fit if that has the paper's prior, with its run length capped."""
    most, settings = values["paper"]["most_iterations"], scenario.headline.settings
    if settings.get("prior") != "paper":
        settings = {"prior": "paper", "moves": "paper", "trees": values["paper"]["trees_elsewhere"]}
    return {**settings, "iterations": min(settings.get("iterations", most), most)}
