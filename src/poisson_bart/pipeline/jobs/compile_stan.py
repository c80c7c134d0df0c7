"""Compile the Stan model once for the run."""

from poisson_bart.base import write_text
from poisson_bart.baselines.stan import compile_model
from ..job import Job
from ..methods.lgcp import model_folder


def run(job: Job) -> None:
    write_text(job.output, compile_model(model_folder(job.output)) + "\n")
