"""Pass a factor between each tree and the intercept; the intensity stays as it is.

Given the intercept, n events hold the trees' level to a part in root n. So it would only creep,
and where it strays, the intercept's prior pushes the field to make up for it.
"""

import math

from ..forest import LEAF
from ..state import State
from .pairs import multiply_leaves


def share_level(state: State, shape: float, charge: float) -> float:
    """Propose each tree's sum of leaves from its prior. Returns the factor that the trees gained.

    Summed over the types, the intercepts' Gamma prior has `shape`, and `charge` is their rate
    times their value.
    """
    forest, prior, gained = state.forest, state.prior, 1.0
    for tree in range(forest.trees):
        root, summed = forest.root_of(tree), 0.0
        for leaf in forest.nodes_of(tree):
            summed += forest.value[leaf] if forest.dim[leaf] == LEAF else 0.0
        leaves = (forest.span[root] + 1) // 2
        factor = state.random.standard_gamma(leaves * prior.alpha) / (prior.beta * summed)
        # A leaf that underflowed could not be divided out again.
        if 1e-6 < factor < 1e6 and state.accepts(
            charge / gained * (1 - 1 / factor) - shape * math.log(factor)
        ):
            multiply_leaves(forest, root, forest.end_of(root), factor)
            gained *= factor
    return gained
