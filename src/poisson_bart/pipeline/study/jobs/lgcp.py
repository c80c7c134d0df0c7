"""Fit and score the log-Gaussian Cox process."""

import time

from poisson_bart.baselines.lgcp import fit_lgcp
from poisson_bart.pipeline.job import Job
from poisson_bart.pipeline.methods.lgcp import model_folder
from poisson_bart.pipeline.study.trial import Record, Simulated, Trial, trials

_SHORTEST_RUN = 30


def run(job: Job) -> None:
    job.write_json([_fit(job, trial) for trial in trials(job)])


def _fit(job: Job, trial: Trial) -> Record:
    grid, folder = job.task["grid"], model_folder(job.inputs[0])
    warmup, draws = (
        max(job.task[key] // job.task["shorten"], min(job.task[key], _SHORTEST_RUN))
        for key in ("warmup", "draws")
    )
    started = time.perf_counter()
    fit = fit_lgcp(trial.points, trial.window, grid, trial.seed, folder, warmup=warmup, draws=draws)
    if isinstance(trial, Simulated):
        at = trial.test_points
        scores = trial.score_with_intervals(fit.intensity(at), *fit.interval(at))
    else:
        scores = trial.score(fit)
    checks = {key: fit.diagnostics[key] for key in ("rhat", "divergences")}
    setting = f"{grid} x {grid} cells, {draws} draws a chain after {warmup} of warm-up"
    return trial.record("lgcp", started, **scores, **checks, setting=setting)
