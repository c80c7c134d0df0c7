"""Fit and score the kernels and Haar-Fisz."""

import time
from collections.abc import Iterator
from dataclasses import replace

from poisson_bart.baselines.kernel import KernelEstimate
from poisson_bart.baselines.support import why_unsuited
from poisson_bart.pipeline.job import Job
from poisson_bart.pipeline.methods.baseline import fit_baseline
from poisson_bart.pipeline.scenarios.scenario import BaselineSpec
from poisson_bart.pipeline.study.trial import Record, Trial, trials

_KERNEL = BaselineSpec("kernel", "kernel", bandwidth="lcv", search="refined", edge="uniform")


def run(job: Job) -> None:
    job.write_json([row for trial in trials(job) for row in _fit_all(trial, job.task["bins"])])


def _fit_all(trial: Trial, bins: int) -> Iterator[Record]:
    points, window = trial.points, trial.window
    if not why_unsuited("kernel", window):
        started = time.perf_counter()
        kernel = fit_baseline(_KERNEL, points, window)
        searching = time.perf_counter() - started
        yield trial.record("kernel", started, **trial.score(kernel))

        # The adaptive kernel starts from that bandwidth, so the search is part of its time too.
        assert isinstance(kernel, KernelEstimate)
        started = time.perf_counter() - searching
        spec = replace(_KERNEL, method="adaptive")
        adaptive = fit_baseline(spec, points, window, kernel.bandwidth)
        yield trial.record("adaptive", started, **trial.score(adaptive))

        if window.dimension > 2:
            started = time.perf_counter()
            uncorrected = fit_baseline(replace(_KERNEL, edge="none"), points, window)
            yield trial.record("uncorrected", started, **trial.score(uncorrected))
    if not why_unsuited("haar_fisz", window):
        started = time.perf_counter()
        estimate = fit_baseline(BaselineSpec("haar_fisz", "haar_fisz", bins=bins), points, window)
        yield trial.record("haar_fisz", started, **trial.score(estimate), setting=f"{bins} bins")
