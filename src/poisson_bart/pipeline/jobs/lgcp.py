"""Fit the log-Gaussian Cox process to all of a scenario's events, and save its mean."""

from ..archive import Dataset, save_archive
from ..job import Job


def run(job: Job) -> None:
    events = Dataset.load(job.inputs[0])
    estimate = job.fit(events, "fit")
    found = estimate.diagnostics
    print(found)
    checks = {"divergences": float(found["divergences"]), "rhat_max": float(found["rhat"])}
    save_archive(job.output, events.window, checks, values=estimate.values)
