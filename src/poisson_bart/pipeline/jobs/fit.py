"""Fit BART to all of a scenario's events, and save the fit."""

from dataclasses import replace

from poisson_bart.model.remarks import remarks
from poisson_bart.posterior.storage import save_posterior
from ..archive import Dataset
from ..job import Job


def run(job: Job) -> None:
    events = Dataset.load(job.inputs[0])
    posterior = job.fit(events, "fit")
    notes, doubts = remarks(events.events, events.window, posterior.settings)
    save_posterior(replace(posterior, notes=(*events.notes, *notes, *doubts)), job.output)
