"""Write the run's page, or that of one scenario alone."""

from pathlib import Path

from ..job import Job
from ..report.paper import Paper
from ..report.report import write_report, write_scenario_page
from ..results import Results


def run(job: Job) -> None:
    results, paper = Results(job.task["results"]), Paper.load(Path(job.task["paper"]))
    if "name" in job.task:
        write_scenario_page(results, job.task["name"], paper)
    else:
        write_report(results, paper)
