"""BART as the jobs run it."""

from collections.abc import Mapping
from typing import Any

from poisson_bart.base.arrays import Floats
from poisson_bart.domain.window import Window
from poisson_bart.pipeline.job import Job
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.sampler.settings import Settings

_SHORTEST_RUN = 100
_DRAWS_OF_A_SHORT_RUN = 100


def make_settings(
    options: Mapping[str, Any], dimension: int, seed: int = 0, shorten: int = 1
) -> Settings:
    """Settings for a run `shorten` times shorter than `options` ask for."""
    asked = Settings(**options, seed=seed)
    if shorten == 1:
        return asked
    iterations = asked.resolved(dimension).number("iterations")
    iterations = max(iterations // shorten, min(iterations, _SHORTEST_RUN))
    thin = max(1, iterations // (2 * _DRAWS_OF_A_SHORT_RUN))
    shorter = {**with_iterations(options, iterations), "thin": thin}
    return Settings(**shorter, seed=seed).resolved(dimension)


def with_iterations(options: Mapping[str, Any], iterations: int | None) -> dict[str, Any]:
    """Options for another run length, which brings its own burn-in and thinning."""
    if iterations is None:
        return dict(options)
    return {**options, "iterations": iterations, "burn_in": None, "thin": None}


def sample(
    job: Job, options: Mapping[str, Any], points: Floats, window: Window, *purpose: str | int
) -> Posterior:
    seed = job.seed(job.task["key"], *purpose)
    settings = make_settings(options, window.dimension, seed, job.task["shorten"])
    return sample_posterior(points, window, settings, jobs=job.threads)


def bart_identity(key: str, options: Mapping[str, Any], dimension: int) -> dict[str, Any]:
    """The columns that describe a fit; a quick run keeps the full run's iterations here."""
    asked = Settings(**options)
    full = asked.resolved(dimension)
    iterations = None if asked.runs_until_settled else full.iterations
    return {"estimate": key, "method": "bart", "trees": full.trees, "iterations": iterations}
