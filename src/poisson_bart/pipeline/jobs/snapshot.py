"""Copy a whole run's summary, or the study's, to the folder that the repository keeps."""

from pathlib import Path

from ..job import Job
from ..report.paper import Paper
from ..report.snapshot import write_snapshot, write_study_snapshot
from ..results import Results


def run(job: Job) -> None:
    task = job.task
    if "study" in task:
        write_study_snapshot(job.inputs[0].parent, job.output, **task["study"])
    else:
        write_snapshot(Results(task["results"]), Paper.load(Path(task["paper"])), job.output)
