"""What a move works on, and its random numbers."""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import Struct, inlined
from .forest import Forest
from .on_boxes.count_tables import Counts
from .on_boxes.product import Product
from .on_sites.tables import Sites
from .priors import Prior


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

    @inlined
    def decide(self, move: int, log_ratio: float, random: np.random.Generator) -> bool:
        """A ratio that is not a number is refused."""
        accepted = -random.standard_exponential() < log_ratio + self.bias[move]
        self.proposed[move] += 1
        self.accepted[move] += accepted
        return accepted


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

    @inlined
    def uniform(self) -> float:
        return self.random.random()

    @inlined
    def pick(self, choices: int) -> int:
        """One of 0 to `choices` - 1."""
        return int(self.uniform() * choices)

    @inlined
    def accepts(self, log_ratio: float) -> bool:
        """The Metropolis-Hastings decision."""
        return self.tally.decide(self.tally.move, log_ratio, self.random)


def new_tally(moves: int) -> Tally:
    return Tally(np.zeros(moves, np.int64), np.zeros(moves, np.int64), np.zeros(moves))
