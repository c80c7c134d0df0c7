"""What the study compares, read from its file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .document import read_document
from .scenario import BaselineSpec, FitSpec, Scenario
from .scenario_file import load_scenario
from .source_keys import dimension_of, stands_alone
from .validation import validate

_HAAR_FISZ_BINS = 256


@dataclass(frozen=True)
class Case:
    """A scenario in the study: its methods, and how many patterns or splits each is given."""

    scenario: Scenario
    kind: str
    specs: dict[str, Any]
    patterns: dict[str, int]

    @property
    def facts(self) -> dict[str, Any]:
        """What the summary needs to know of it."""
        return {
            "name": self.scenario.name,
            "kind": self.kind,
            "stand_in": self.scenario.stand_in,
            "dimension": dimension_of(self.scenario.source),
            "keep": self.scenario.measures.thinning.keep,
            "paper_trees": self.specs["paper"].trees,
            "lgcp_grid": self.specs["lgcp"].bins if "lgcp" in self.specs else None,
        }


@dataclass(frozen=True)
class Design:
    """The cases by name, and a sentence for each one that cannot run."""

    cases: dict[str, Case]
    patterns_a_job: int
    lgcp_length: dict[str, int]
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
        if stands_alone(scenario.source):
            raise document.error(
                (*place, "file"), "districts, lines and a background have no rivals here"
            )
        if scenario.simulated == (entry["kind"] == "observed"):
            raise document.error((*place, "kind"), "is 'observed' for real events, and only then")
        specs = _methods(scenario, values)
        most = values.get("most_patterns", {}) | entry.get("most_patterns", {})
        if lgcp := entry.get("lgcp"):
            if dimension_of(scenario.source) != 2:
                raise document.error((*place, "lgcp"), "is made for two dimensions")
            specs["lgcp"] = BaselineSpec("lgcp", "lgcp", bins=lgcp["grid"])
            most["lgcp"] = lgcp["patterns"]
        count = values["patterns" if scenario.simulated else "splits"]
        patterns = {key: min(count, most.get(key, count)) for key in specs}
        if scenario.usgs and not has_catalogue:
            left_out.append(
                f"The study leaves out '{scenario.name}', because there is no earthquake "
                "catalogue. `snakemake download_earthquakes study --cores all` adds it."
            )
        else:
            cases[scenario.name] = Case(scenario, entry["kind"], specs, patterns)
    return Design(cases, values["patterns_a_job"], values["lgcp"], left_out)


def _methods(scenario: Scenario, values: dict[str, Any]) -> dict[str, Any]:
    dimension = dimension_of(scenario.source)
    specs: list[FitSpec | BaselineSpec] = [
        FitSpec("default", {}),
        FitSpec("trees", {"smooth": False}),
        FitSpec("field", {"trees": 0}),
        FitSpec("paper", _paper_settings(scenario, values)),
        BaselineSpec("kernel", "kernel", "lcv", "refined", "uniform"),
        BaselineSpec("adaptive", "adaptive", "lcv", "refined", "uniform"),
    ]
    if dimension == 1:
        own = (spec.bins for spec in scenario.baselines if spec.method == "haar_fisz")
        specs.append(BaselineSpec("haar_fisz", "haar_fisz", bins=next(own, _HAAR_FISZ_BINS)))
    else:
        specs.append(BaselineSpec("axes", "kernel", "lcv", "axes", "uniform"))
    if dimension > 2:
        specs.append(BaselineSpec("uncorrected", "kernel", "lcv", "refined", "none"))
    return {spec.key: spec for spec in specs}


def _paper_settings(scenario: Scenario, values: dict[str, Any]) -> dict[str, Any]:
    """The scenario's headline fit if that has the paper's prior, with its run length capped."""
    most, settings = values["paper"]["most_iterations"], scenario.headline.settings
    if settings.get("prior") != "paper":
        settings = {"prior": "paper", "moves": "paper", "trees": values["paper"]["trees_elsewhere"]}
    return {**settings, "iterations": min(settings.get("iterations", most), most)}
