"""Write what `poisson-bart fit` would, for a scenario's first fit, and list the files."""

from dataclasses import asdict, replace

from poisson_bart.api.result import Fit
from poisson_bart.cli.commands import run_fit, write_results
from poisson_bart.pipeline.job import Job
from poisson_bart.pipeline.methods.bart import make_settings
from poisson_bart.pipeline.report.findings import quick_caveat
from poisson_bart.posterior.storage import load_posterior


def run(job: Job) -> None:
    """Presences against a background have no window to measure in, so this job fits them too."""
    task, folder = job.task, job.output.with_suffix("")
    if "source" in task:
        settings = make_settings(task["settings"], 1, job.seed(task["key"], "fit"), task["shorten"])
        options = task["source"] | asdict(settings) | task["outputs"]
        run_fit(out=str(folder), overwrite=True, jobs=job.threads, **options)
    else:
        posterior = load_posterior(job.inputs[0])
        result = Fit(replace(posterior, notes=(*quick_caveat(task["shorten"]), *posterior.notes)))
        write_results(result, str(folder), task["events"], **task["outputs"])
    job.write_json(sorted(file.name for file in folder.glob("[!.]*")))
