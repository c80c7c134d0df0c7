"""The log-Gaussian Cox process as the jobs run and store it."""

from pathlib import Path
from typing import Any

from poisson_bart.base.arrays import Floats
from poisson_bart.baselines.lgcp import LgcpEstimate, fit_lgcp
from poisson_bart.domain.window import Window
from poisson_bart.pipeline.job import Job

_SHORT_RUN = 60


def model_folder(marker: Path) -> Path:
    """The compiled model lies beside the file that says it is ready."""
    return marker.with_suffix("")


def sample_lgcp(job: Job, points: Floats, window: Window, *purpose: str | int) -> LgcpEstimate:
    task = job.task
    length: dict[str, Any] = {}
    if task["shorten"] > 1:
        length = {"chains": 1, "warmup": _SHORT_RUN, "draws": _SHORT_RUN}
    seed = job.seed(task["key"], *purpose)
    folder = model_folder(job.inputs[1])
    return fit_lgcp(points, window, task["baseline"]["bins"], seed, folder, **length)
