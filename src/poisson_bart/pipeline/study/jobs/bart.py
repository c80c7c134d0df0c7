"""Fit and score BART, with the default settings or the paper's."""

import time
from dataclasses import replace

from poisson_bart.base.seeds import derive_seed
from poisson_bart.pipeline.job import Job
from poisson_bart.pipeline.methods.bart import make_settings
from poisson_bart.pipeline.study.trial import Record, Simulated, Trial, trials
from poisson_bart.posterior.agreement import measure_agreement
from poisson_bart.posterior.sampling import sample_posterior


def run(job: Job) -> None:
    job.write_json([_fit(job, trial) for trial in trials(job)])


def _fit(job: Job, trial: Trial) -> Record:
    task = job.task
    seed = derive_seed(trial.seed, task["method"])
    settings = make_settings(task["settings"], trial.window.dimension, seed, task["shorten"])
    # Loading the compiled code is no part of a fit's time.
    brief = replace(settings, iterations=1, burn_in=0, thin=1, chains=1)
    sample_posterior(trial.points, trial.window, brief).mean(trial.points[:1])

    started = time.perf_counter()
    posterior = sample_posterior(trial.points, trial.window, settings)
    if isinstance(trial, Simulated):
        summary = posterior.summarise(trial.test_points)
        scores = trial.score_with_intervals(summary.mean, summary.low, summary.high)
    else:
        scores = trial.score(posterior)
    record = trial.record(task["method"], started, **scores)
    used = posterior.settings
    return record | {
        "setting": f"{used.trees} trees, grid {used.grid}, {used.chains} chains",
        "iterations": used.iterations,
        "rhat": measure_agreement(posterior).rhat,
    }
