"""Write what `poisson-bart fit` would, for a scenario's first fit, and list the files."""

from dataclasses import asdict, replace

from poisson_bart.api.grids import grid_estimates
from poisson_bart.api.result import Fit
from poisson_bart.base.files import write_text
from poisson_bart.cli.commands import run_fit, write_results
from poisson_bart.cli.reporting import Report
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
        options, stem = dict(task["outputs"]), folder / "other_covariates"
        others = options.pop("covariates", None)
        for stale in folder.glob(f"{stem.name}.*"):
            stale.unlink()
        write_results(result, str(folder), task["events"], **options)
        if others:
            level, resolution = options.get("level", 0.95), options.get("resolution")
            other = result.with_covariates(others)
            report = Report(other, folder, level, resolution, options.get("threshold"), None)
            grid = grid_estimates(other._posterior, resolution, level, other._summarise_grid, None)
            report.write_grid(stem.name, grid)
            write_text(stem.with_suffix(".txt"), "".join(f"{note}\n" for note in other.notes))
    job.write_json(sorted(file.name for file in folder.glob("[!.]*")))
