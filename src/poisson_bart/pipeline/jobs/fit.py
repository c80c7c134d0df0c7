"""Fit BART to all of a scenario's events, and save the fit."""

from dataclasses import replace

from poisson_bart.pipeline.archive import Dataset
from poisson_bart.pipeline.job import Job
from poisson_bart.posterior.storage import save_posterior


def run(job: Job) -> None:
    events = Dataset.load(job.inputs[0])
    posterior = job.fit(events, "fit")
    save_posterior(replace(posterior, notes=events.notes + posterior.notes), job.output)
