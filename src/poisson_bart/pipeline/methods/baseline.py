"""The baselines that need no Stan, fitted as a scenario specifies them."""

from typing import Any

from poisson_bart.base import Floats
from poisson_bart.baselines.haar_fisz import fit_haar_fisz
from poisson_bart.baselines.kernel import fit_kernel
from poisson_bart.baselines.linear import fit_linear
from poisson_bart.domain import Estimate, Window
from ..archive import Dataset
from ..job import Job
from ..scenarios.scenario import BaselineSpec


def fit(job: Job, spec: BaselineSpec, events: Dataset, seed: int) -> Estimate:
    return fit_baseline(spec, events.points, events.window)


def identity(spec: BaselineSpec, dimension: int) -> dict[str, Any]:
    named = {"estimate": spec.key, "method": spec.method, "lcv": spec.bandwidth == "lcv"}
    return {**named, "edge": spec.edge, "bins": spec.bins}


def facts(job: Job, estimate: Estimate) -> dict[str, Any]:
    return {"setting": f"{bins} bins"} if (bins := job.spec.bins) else {}


def fit_baseline(
    spec: BaselineSpec, points: Floats, window: Window, chosen: float | None = None
) -> Estimate:
    """`chosen` is the bandwidth that an earlier fit found, which saves the search."""
    if spec.method == "haar_fisz":
        return fit_haar_fisz(points, window, spec.bins or 0)
    if spec.method == "linear":
        return fit_linear(points, window)
    searched = spec.bandwidth == "lcv"
    chosen = None if spec.search == "axes" else chosen
    bandwidth: Any = (chosen or spec.search) if searched else spec.bandwidth
    scale = "unit" if searched and not _axes_alike(window) else None
    return fit_kernel(points, window, bandwidth, str(spec.edge), spec.method == "adaptive", scale)


def _axes_alike(window: Window) -> bool:
    """Whether one bandwidth in the user's units can be fair to every axis."""
    sides = window.high - window.low
    if window.dimension == 1 or (sides == sides[0]).all():
        return True
    return window.dimension == 2 and not any(window.times) and sides.max() < 10 * sides.min()
