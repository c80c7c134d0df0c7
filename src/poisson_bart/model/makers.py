"""What makes a component for each chain, from what the chains share."""

from collections.abc import Callable
from functools import partial

import numpy as np

from poisson_bart.options.settings import Settings
from poisson_bart.sampler.components import ChainState, Component
from poisson_bart.sampler.likelihoods.poisson import Poisson
from poisson_bart.sampler.supports.support import Support
from poisson_bart.sampler.trees.component import TreeSet
from poisson_bart.sampler.trees.on_sites.component import TreesOnSites
from poisson_bart.sampler.trees.on_sites.tables import new_sites
from poisson_bart.sampler.trees.priors import TreePrior

Maker = Callable[[ChainState], Component]


def trees_on_sites(
    support: Support, number: int, likelihood: Poisson, prior: TreePrior, settings: Settings
) -> Maker:
    partition, counts = support.partitions[number], likelihood.rough_counts[number]
    keys, sizes = likelihood.quadrature.keys[number], np.array([f.bins for f in partition.features])
    bins = np.concatenate([partition.bins_of(keys, kind) for kind in range(len(counts))])
    own = TreeSet(number, partition.trees, sizes, prior, settings)
    return partial(TreesOnSites, own, new_sites(bins.T, sizes, counts.ravel()), counts)
