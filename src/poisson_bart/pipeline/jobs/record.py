"""Write down a scenario or the run's settings, so that the results can be read on their own."""

from ..job import Job


def run(job: Job) -> None:
    job.write_json(job.task["record"])
