"""What a move works on, and its random numbers."""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.count_tables import Counts
from poisson_bart.sampler.jit.functions import inlined
from poisson_bart.sampler.jit.lanes import aligned_zeros, padded
from poisson_bart.sampler.jit.structs import Struct
from poisson_bart.sampler.priors import Prior
from poisson_bart.sampler.product import Product
from poisson_bart.sampler.sites.tables import Sites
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
class Tally(Struct):
    """The Metropolis-Hastings decisions so far, by move."""

    proposed: Ints
    accepted: Ints
    bias: Floats  # added to the log ratio: zero, but where a test shows that it would see an error
    move: int = 0  # the one being made


@dataclass
class State(Struct):
    forest: Forest
    counts: Counts | Sites
    product: Product | Sites
    prior: Prior
    scan: Scan
    random: np.random.Generator
    tally: Tally
    out_of_range: bool = False  # of floating-point numbers
    work: float = 0.0  # about the microseconds spent, but the same on every machine


def new_state(
    forest: Forest,
    counts: Counts | Sites,
    product: Product | Sites,
    prior: Prior,
    random: np.random.Generator,
    moves: int,
) -> State:
    scan = Scan(*aligned_zeros(5, padded(forest.grid + 2)))
    return State(forest, counts, product, prior, scan, random, new_tally(moves))


def new_tally(moves: int) -> Tally:
    return Tally(np.zeros(moves, np.int64), np.zeros(moves, np.int64), np.zeros(moves))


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
    tally, move = state.tally, state.tally.move
    accepted = -state.random.standard_exponential() < log_ratio + tally.bias[move]
    tally.proposed[move] += 1
    tally.accepted[move] += accepted
    return accepted
