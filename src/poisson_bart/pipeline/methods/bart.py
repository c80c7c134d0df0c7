"""BART as the jobs run it."""

from collections.abc import Mapping
from typing import Any

from poisson_bart.options.settings import Settings
from poisson_bart.posterior.diagnostics import diagnose
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.posterior.sampling import sample_posterior
from ..archive import Dataset
from ..job import Job
from ..scenarios.scenario import FitSpec, with_iterations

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
    return Settings(**shorter, seed=seed)


def fit(job: Job, spec: FitSpec, events: Dataset, seed: int) -> Posterior:
    settings = make_settings(spec.settings, events.window.dimension, seed, job.task["shorten"])
    return sample_posterior(
        events.events, events.window, settings, job.threads, covariates=events.covariates
    )


def identity(spec: FitSpec, dimension: int) -> dict[str, Any]:
    """A quick run keeps the full run's iterations here."""
    asked = Settings(**spec.settings)
    full = asked.resolved(dimension)
    iterations = None if asked.runs_until_settled else full.iterations
    return {"estimate": spec.key, "method": "bart", "trees": full.trees, "iterations": iterations}


def convergence(posterior: Posterior) -> dict[str, float]:
    """The verdict of `poisson_bart.fit`, and its figures if there are draws enough."""
    verdict = diagnose(posterior)._asdict()
    names = ("converged", "rhat", "effective_draws")
    return {name: float(verdict[name]) for name in names if verdict[name] is not None}


def facts(job: Job, posterior: Posterior) -> dict[str, Any]:
    used = posterior.settings
    parts = [f"{used.trees} trees"] * bool(used.trees)
    parts.append("a field" if used.smooth else f"grid {used.grid}")
    setting = f"{', '.join(parts)}, {used.chains} chains"
    return {"setting": setting, "iterations": used.iterations, **convergence(posterior)}
