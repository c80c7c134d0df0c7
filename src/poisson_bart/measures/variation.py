"""How much of a fit's variation is smooth, and how much is steps."""

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.posterior.agreement import probe_points
from poisson_bart.posterior.factored import FactoredPosterior
from poisson_bart.posterior.posterior import Posterior

POINTS = 600


def smooth_share(posterior: Posterior) -> Floats:
    """The (chain, draw) variance of the log field, over that plus the variance of the log trees.

    Variances are over points of which half are events and half lie anywhere in the window.
    """
    smooth, steps = np.zeros((2, posterior.chains, posterior.kept))
    if not isinstance(posterior, FactoredPosterior) or not posterior.fields:
        return smooth
    keys = posterior.keys(probe_points(posterior, POINTS))
    for kind in posterior.shown if len(keys) else ():
        of_trees, of_fields = zip(*posterior.parts(keys, kind), strict=True)
        smooth += np.var(sum(logs for logs in of_fields if logs is not None), axis=0)
        if trees := [np.log(np.maximum(each, 1e-300)) for each in of_trees if each is not None]:
            steps += np.var(sum(trees), axis=0)
    return smooth / np.maximum(smooth + steps, 1e-300)
