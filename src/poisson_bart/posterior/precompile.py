"""Compile and cache all numba code, so that jobs which start together need not."""

import numpy as np

from poisson_bart.domain.window import Window
from poisson_bart.posterior.forests import all_consistent
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.sampler.settings import Settings


def precompile() -> None:
    points = np.full((1, 1), 0.5)
    posterior = sample_posterior(points, Window.box([(0, 1)]), Settings(trees=1, iterations=2))
    posterior.log_likelihood()
    all_consistent(posterior.forests, posterior.forests.workspace(1, posterior.grid))


if __name__ == "__main__":
    precompile()
