"""Fill numba's cache once, rather than in every job that starts before it is full."""

from poisson_bart.base import write_text
from poisson_bart.posterior.precompile import precompile
from ..job import Job


def run(job: Job) -> None:
    precompile(job.task["field"])
    write_text(job.output, "numba\n")
