"""Compile and cache all numba code, so that jobs which start together need not."""

import numpy as np

from poisson_bart.domain.window import Window
from poisson_bart.posterior.forests import all_consistent
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.sampler.settings import Settings


def precompile() -> None:
    # Trees on sites; then on boxes, which the paper's prior uses too.
    for dimension in (1, 4):
        points, window = np.full((1, dimension), 0.5), Window.box([(0, 1)] * dimension)
        posterior = sample_posterior(points, window, Settings(trees=1, iterations=2, chains=1))
        posterior.log_likelihood()
    all_consistent(posterior.forests, posterior.forests.workspace(dimension, posterior.grid))


if __name__ == "__main__":
    precompile()
