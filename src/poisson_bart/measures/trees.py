"""Which dimensions the trees use."""

from typing import TYPE_CHECKING

import numpy as np

from poisson_bart.base.arrays import Floats

if TYPE_CHECKING:
    from poisson_bart.posterior.posterior import Posterior


def root_shares(posterior: "Posterior") -> Floats:
    """Of the roots that split, the share on each dimension; all zero if none does."""
    roots = posterior.root_dimensions()
    counts = np.bincount(roots[roots >= 0], minlength=posterior.window.dimension)
    return counts / max(1, int(counts.sum()))


def rules_per_tree(posterior: "Posterior") -> Floats:
    """The mean number of rules that a tree has on each dimension."""
    return posterior.rules().mean(axis=(0, 1)) / posterior.leaves().shape[-1]
