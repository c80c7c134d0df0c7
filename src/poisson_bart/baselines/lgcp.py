"""The log-Gaussian Cox process on a grid in the plane, sampled by Stan."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import softmax

from poisson_bart.base import Floats, InputError, PathLike, check_whole, derive_seed
from poisson_bart.base.errors import PoissonBartWarning
from poisson_bart.diagnostics.convergence import effective_draws, rank_rhat
from poisson_bart.domain import Window, check_limit
from . import stan
from .embedding import embedding
from .grid import GridEstimate, as_intensity, grid_counts
from .support import checked_events

MAX_LGCP_GRID = 64

_HYPERPARAMETERS = ("field_sd", "length_scale")
_WORST_GOOD_RHAT = 1.05
_MANY_EVENTS = 1000


@dataclass(frozen=True, eq=False)
class LgcpEstimate(GridEstimate):
    """The posterior mean in each cell, its central 95% interval, and how the sampler fared."""

    low: Floats
    high: Floats
    diagnostics: dict[str, Any]

    def interval(self, points: Floats) -> tuple[Floats, Floats]:
        """The pointwise 95% interval of the intensity."""
        cells = self._cells(points)
        return self.low[cells], self.high[cells]


def fit_lgcp(
    points: Floats,
    window: Window,
    grid: int,
    seed: int,
    folder: PathLike,
    chains: int = 2,
    warmup: int = 300,
    draws: int = 500,
    engine: str | None = None,
) -> LgcpEstimate:
    """Fit the counts in `grid` x `grid` cells, with the model that is compiled into `folder`.

    `diagnostics` holds the engine, the divergences, the worst rank R-hat and the least bulk
    effective draws over the cells and both hyperparameters, and the latter's posterior medians.
    """
    points = checked_events("lgcp", points, window)
    sizes = {"grid": (grid, 2), "chains": (chains, 1), "warmup": (warmup, 1), "draws": (draws, 4)}
    for name, (value, least) in sizes.items():
        check_whole(f"the LGCP's {name}", value, least)
    check_limit(grid, MAX_LGCP_GRID, "LGCP cells a side", "use a coarser grid")
    if not len(points):
        raise InputError("the log-Gaussian Cox process needs at least one event")

    engine = engine or stan.stan_engine()
    stan_seed = derive_seed(int(seed), "lgcp") % (2**31 - 1)
    starts = np.random.default_rng(stan_seed).uniform(-1.5, 0, size=(chains, 2))
    job = {
        "data": embedding(grid) | {"counts": grid_counts(points, window, grid).ravel()},
        # Stan's own starts can be so rough that the first steps take as long as all the rest.
        "start": [{"log_roughness": first, "log_length": second} for first, second in starts],
        "seed": stan_seed,
        "chains": chains,
        "warmup": warmup,
        "draws": draws,
        # Few events leave the field's size uncertain. That needs smaller steps, but few of them.
        "acceptance": 0.95 if len(points) < _MANY_EVENTS else 0.8,
        "keep": ["field", "total", *_HYPERPARAMETERS],
    }
    sampled = stan.sample(folder, engine, job)
    intensity = as_intensity(sampled["total"] * softmax(sampled["field"], axis=2), window, grid)
    low, high = np.quantile(intensity, [0.025, 0.975], axis=(0, 1)).reshape(2, grid, grid)
    mean = intensity.mean(axis=(0, 1)).reshape(grid, grid)
    return LgcpEstimate(window, mean, low, high, {"engine": engine} | _judge(intensity, sampled))


def _judge(intensity: Floats, sampled: dict[str, Floats]) -> dict[str, Any]:
    watched = np.concatenate([intensity, *(sampled[name] for name in _HYPERPARAMETERS)], axis=2)
    divergences, rhat = int(sampled["divergent"].sum()), float(rank_rhat(watched).max())
    if divergences or not rhat <= _WORST_GOOD_RHAT:
        warnings.warn(
            f"the LGCP may be unreliable: {divergences} divergences, and R-hat up to {rhat:.3f}",
            PoissonBartWarning,
            stacklevel=3,
        )
    return {
        "divergences": divergences,
        "rhat": rhat,
        "effective_draws": float(effective_draws(watched).min()),
        **{name: float(np.median(sampled[name])) for name in _HYPERPARAMETERS},
    }
