"""Write what `poisson-bart fit` would, for a scenario's first fit, and list the files."""

from dataclasses import asdict, replace

from poisson_bart.api.result import Fit
from poisson_bart.cli.commands import run_fit, write_results
from poisson_bart.cli.outputs import Destination
from poisson_bart.cli.reporting import Report
from poisson_bart.options.outputs import Outputs
from poisson_bart.posterior.storage import load_posterior
from ..job import Job
from ..methods.bart import make_settings
from ..report.findings import quick_caveat


def run(job: Job) -> None:
    """Presences against a background have no window to measure in, so this job fits them too."""
    task, folder = job.task, job.output.with_suffix("")
    others = (outputs := dict(task["outputs"])).pop("covariates", None)
    if "source" in task:
        settings = make_settings(task["settings"], 1, job.seed(task["key"], "fit"), task["shorten"])
        options = task["source"] | asdict(settings) | outputs
        report = run_fit(Destination(str(folder), overwrite=True), jobs=job.threads, **options)
    else:
        posterior = load_posterior(job.inputs[0])
        result = Fit(replace(posterior, notes=(*quick_caveat(task["shorten"]), *posterior.notes)))
        report = Report(result, folder, Outputs.among(outputs))
        write_results(report, task["events"], Destination())
    for stale in folder.glob("other_covariates.*"):
        stale.unlink()
    if others:
        report.write_under(others, "other_covariates")
    job.write_json(sorted(file.name for file in folder.glob("[!.]*")))
