"""The study's jobs: one file of results for each scenario, family of methods and batch."""

import json
from typing import Any

from poisson_bart.pipeline.code_hash import code_hash
from poisson_bart.pipeline.plan import file_digest
from poisson_bart.pipeline.scenarios.run_config import Run
from poisson_bart.pipeline.scenarios.source_keys import files_of
from poisson_bart.pipeline.study.design import Case, Design


def make_task(job: str, **values: Any) -> str:
    """The task for the module `job` of study.jobs."""
    return json.dumps(
        {"job": job, "code": code_hash(f"poisson_bart.pipeline.study.jobs.{job}"), **values}
    )


class StudyPlan:
    """`family` is default, paper, baselines or lgcp; `first` is a batch's first pattern."""

    def __init__(self, run: Run, design: Design) -> None:
        self.run = run
        self.design = design

    def trial_files(self) -> list[str]:
        return [
            f"{self.run.results}/study/trials/{name}/{family}-{first}.json"
            for name, case in self.design.cases.items()
            for family in ("default", "paper", "baselines", "lgcp")
            for first in range(0, _patterns(case, family), self.design.patterns_a_job)
        ]

    def data_files(self, name: str) -> list[str]:
        return files_of(self.design.cases[name].scenario.source)

    def trial_task(self, name: str, family: str, first: str) -> str:
        case = self.design.cases[name]
        scenario = case.scenario
        stop = min(int(first) + self.design.patterns_a_job, _patterns(case, family))
        jobs: dict[str, tuple[str, dict[str, Any]]] = {
            "default": ("bart", {"method": family, "settings": {}}),
            "paper": ("bart", {"method": family, "settings": case.paper}),
            "baselines": ("baselines", {"bins": case.haar_fisz_bins}),
            "lgcp": ("lgcp", {k: v for k, v in case.lgcp.items() if k != "patterns"}),
        }
        job, options = jobs[family]
        return make_task(
            job,
            name=name,
            seed=self.run.seed,
            source=scenario.source,
            # The catalogue may be yet to come.
            contents=[] if scenario.usgs else list(map(file_digest, self.data_files(name))),
            patterns=list(range(int(first), stop)),
            keep=scenario.measures.thinning.keep,
            test_points=self.run.test_points,
            shorten=self.run.shorten,
            **options,
        )

    def summary_task(self) -> str:
        cases = [
            {
                "name": name,
                "kind": case.kind,
                "stand_in": case.scenario.stand_in,
                "dimension": case.dimension,
                "keep": case.scenario.measures.thinning.keep,
                "paper_trees": case.paper.get("trees"),
                "lgcp_grid": case.lgcp.get("grid"),
            }
            for name, case in self.design.cases.items()
        ]
        return make_task(
            "summarise", cases=cases, shorten=self.run.shorten, left_out=self.design.left_out
        )

    def snapshot_task(self) -> str:
        return make_task("snapshot", quick=self.run.quick, left_out=self.design.left_out)


def _patterns(case: Case, family: str) -> int:
    return case.lgcp.get("patterns", 0) if family == "lgcp" else case.patterns
