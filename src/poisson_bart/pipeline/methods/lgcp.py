"""The log-Gaussian Cox process as the jobs run and store it."""

from pathlib import Path
from typing import Any

from poisson_bart.baselines.lgcp import LgcpEstimate, fit_lgcp
from ..archive import Dataset
from ..job import Job
from ..scenarios.scenario import BaselineSpec

_SHORT_RUN = {"chains": 1, "warmup": 60, "draws": 60}


def model_folder(marker: Path) -> Path:
    """The compiled model lies beside the file that says it is ready."""
    return marker.with_suffix("")


def fit(job: Job, spec: BaselineSpec, events: Dataset, seed: int) -> LgcpEstimate:
    """The compiled model is the job's last input."""
    folder = model_folder(job.inputs[-1])
    return fit_lgcp(events.points, events.window, spec.bins or 0, seed, folder, **_length(job))


def identity(spec: BaselineSpec, dimension: int) -> dict[str, Any]:
    return {"estimate": spec.key, "method": "lgcp", "bins": spec.bins}


def facts(job: Job, estimate: LgcpEstimate) -> dict[str, Any]:
    setting = "{0} x {0} cells, {draws} draws a chain after {warmup} of warm-up"
    checks = {key: estimate.diagnostics[key] for key in ("rhat", "divergences")}
    return {"setting": setting.format(len(estimate.values), **_length(job)), **checks}


def _length(job: Job) -> dict[str, Any]:
    return _SHORT_RUN if job.task["shorten"] > 1 else job.task.get("length", {})
