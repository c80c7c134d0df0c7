"""Compile and cache all numba code, so that jobs which start together need not."""

from dataclasses import replace

import numpy as np

from poisson_bart.domain import Covariate, Events, PresenceBackground, Window
from poisson_bart.options.settings import Settings
from poisson_bart.sampler.field.component import MANY_EVENTS, UPDATES_BEFORE_STEPS
from poisson_bart.sampler.trees.forests import all_consistent
from .sampling import sample_posterior


def precompile(field: bool = True) -> None:
    """Without `field`, only trees on boxes, which are all that the paper's prior needs."""
    for dimension in (1, 4) if field else (4,):
        # Some moves wait for a burn-in, a split tree or many events.
        points = np.full((MANY_EVENTS + 1, dimension), 0.5)
        length = 16 * UPDATES_BEFORE_STEPS + 32
        settings = Settings(
            trees=2, iterations=length, chains=1, gamma=0.99, smooth=field, overdispersion=False
        )
        posterior = sample_posterior(points, Window.box([(0, 1)] * dimension), settings)
        posterior.log_likelihood()
    if field:
        rounded = Events(points[:1, :1], np.array([9]), np.ones((1, 1)))
        slope = Covariate("slope", (0,), (np.linspace(0, 1, 3),), np.arange(2.0))
        coarse = replace(settings, grid=8)
        sample_posterior(rounded, Window.box([(0, 1)]), coarse, covariates=[slope])
        rows = np.linspace(0, 1, 9)[:, None]
        tables = PresenceBackground(("a",), (None,), rows[:3], rows)
        sample_posterior(tables.presences, tables, Settings(iterations=2, chains=1))
        # A dense box becomes a patch.
        scattered, square = np.random.default_rng(0).random((700, 2)), Window.box([(0, 1)] * 2)
        scattered[100:] = 0.25 + scattered[100:] / 2
        planar = Settings(grid=16, iterations=260, burn_in=256, chains=4)
        sample_posterior(scattered, square, planar).log_likelihood()
    forests = posterior.trees.forests
    all_consistent(forests, forests.workspace(dimension, posterior.grid))


if __name__ == "__main__":
    precompile()
