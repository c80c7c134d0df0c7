"""The draws of the linear terms' coefficients, in the covariates' own units."""

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.sampler.linear import LinearDraws
from .posterior import Posterior


def coefficient_draws(posterior: Posterior) -> dict[str, Floats]:
    """The (chain, draw) change in log rate for one unit, or against the commonest class.

    That of several types is the mean of theirs, weighted by their events.
    """
    linear, events, shown = posterior.find(LinearDraws), posterior.events, list(posterior.shown)
    weights = np.bincount(events.kinds, events.weights, max(shown) + 1)[shown] + 1e-9
    found: dict[str, Floats] = {}
    for _, _, term, drawn in linear.terms if linear else ():
        classes = posterior.support.variables[term.name].classes
        names = [f"{term.name}={classes[k]}" for k in term.contrasted] if classes else [term.name]
        found |= dict(zip(names, np.average(drawn[shown], 0, weights) / term.unit, strict=True))
    return found


def reference_classes(posterior: Posterior) -> dict[str, str]:
    """For each term of classes, the one that the others are compared with."""
    terms = (term for partition in posterior.support.partitions for term in partition.terms)
    classes = ((term, posterior.support.variables[term.name].classes) for term in terms)
    return {term.name: own[term.reference or 0] for term, own in classes if own}
