"""What a move works on, and its random numbers."""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.sampler.count_tables import Counts
from poisson_bart.sampler.jit.functions import inlined
from poisson_bart.sampler.jit.lanes import aligned_zeros, padded
from poisson_bart.sampler.jit.structs import Struct
from poisson_bart.sampler.priors import Prior
from poisson_bart.sampler.product import Product, new_product
from poisson_bart.sampler.support import Support
from poisson_bart.sampler.trees import Forest


@dataclass
class Scan(Struct):
    """Working space for scoring all the cuts on one dimension, by grid line."""

    events: Floats
    mass: Floats
    score: Floats
    weight: Floats
    running: Floats


@dataclass
class State(Struct):
    forest: Forest
    counts: Counts
    product: Product
    prior: Prior
    scan: Scan
    random: np.random.Generator
    out_of_range: bool = False  # of floating-point numbers
    work: float = 0.0  # about the microseconds spent, but the same on every machine


def new_state(
    forest: Forest, counts: Counts, support: Support, prior: Prior, random: np.random.Generator
) -> State:
    scan = Scan(*aligned_zeros(5, padded(forest.grid + 2)))
    return State(forest, counts, new_product(forest, support), prior, scan, random)


@inlined
def uniform(state: State) -> float:
    return state.random.random()


@inlined
def pick(state: State, choices: int) -> int:
    """One of 0 to `choices` - 1."""
    return int(uniform(state) * choices)


@inlined
def accepts(state: State, log_ratio: float) -> bool:
    """The Metropolis-Hastings decision."""
    return -state.random.standard_exponential() < log_ratio
