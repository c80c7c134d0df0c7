"""Fill numba's cache once, rather than in every job that starts before it is full."""

import runpy

from poisson_bart.base.files import write_text
from poisson_bart.experiments.job import Job


def run(job: Job) -> None:
    runpy.run_module("poisson_bart.posterior.precompile", run_name="__main__")
    write_text(job.output, "numba\n")
