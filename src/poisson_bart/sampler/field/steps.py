"""Steps of the trees that come, go, grow and move while the field makes up for them.

Given the field a step is all but fixed, and so is the field given the step. So each of these moves
adds a pattern to the log rate, takes the pattern's projection from the field, and lets the exact
ratio decide. The way back has the opposite projection, so the Jacobian is 1.
"""

import math
from dataclasses import dataclass

from poisson_bart.base import Floats, Ints
from ..jit import Struct, inlined, read, simd, write
from ..seam import count_in_box
from ..trees.forest import LEAF, NOWHERE, UNSPLIT, Forest
from ..trees.moves.shift import offer_rule, random_step
from ..trees.priors import Prior
from ..trees.state import State
from .likelihood import log_likelihood
from .projection import project
from .state import RELOCATION, SHEAR, Field
from .vectors import clear, combine, copy, inner, vectors

SHEAR_STEPS = 3


@dataclass(kw_only=True)
class Steps(Struct):
    axis: int  # the only one that a tree may use, or NOWHERE
    first_births: float  # their tries in a forest with no split, for each try of a death
    has_pulses: bool
    accepted: bool = False  # any move, in this block
    best_gain: float = 0.0  # the highest rough evidence for a root's rule, and that rule
    best_dim: int = 0
    best_cut: int = 0
    bins: Ints  # (feature, type, unit)
    sizes: Ints  # (feature,) its bins
    chances: Floats  # (feature,) that a birth takes it
    residuals: Floats  # (type, unit and lane) of the events, with the field integrated out
    sums: Floats  # (line and lane,) working space
    cuts: Floats  # (3, line) working space
    pattern: Floats  # (type, unit)
    shift: Floats  # the field's, before the move
    saved_white: Floats  # and both, before a move of two patterns
    saved_shift: Floats
    bounded: Ints  # (feature,) working space
    curved: Ints  # the features whose curves can draw a step
    curve_of: Ints  # (feature,) for those, else -1
    likeness: Floats  # (feature, line, coefficient) the curve nearest to 1 below the line, else 0
    coefficients: Floats  # of all curves, as proposed
    by_band: Floats  # working space

    @inlined
    def may_move(self, forest: Forest, tree: int) -> bool:
        return (
            self.axis == NOWHERE or forest.axis[tree] == UNSPLIT or forest.axis[tree] == self.axis
        )

    def count(self, forest: Forest, least_span: int, most_span: int) -> int:
        """The nodes with a span in that range, in the split trees that may move."""
        found = 0
        for tree in range(forest.trees):
            if forest.axis[tree] != UNSPLIT and self.may_move(forest, tree):
                found += forest.count_nodes(forest.root_of(tree), least_span, most_span)
        return found

    def pick(self, state: State, least_span: int, most_span: int) -> int:
        """One of those at random, or NOWHERE."""
        forest = state.forest
        rank = state.pick(self.count(forest, least_span, most_span))
        for tree in range(forest.trees):
            if forest.axis[tree] != UNSPLIT and self.may_move(forest, tree):
                own = forest.count_nodes(forest.root_of(tree), least_span, most_span)
                if rank < own:
                    return forest.nth_node(forest.root_of(tree), least_span, most_span, rank)
                rank -= own
        return NOWHERE

    def add_box(self, forest: Forest, node: int, height: float) -> None:
        """Add `height` to the pattern within a node."""
        count = 0
        for dim in range(forest.dimensions):
            self.bounded[count] = dim
            count += forest.low[node, dim] > 0 or forest.high[node, dim] < self.sizes[dim]
        for kind in range(len(self.pattern)):
            pattern = self.pattern[kind]
            for first in vectors(pattern):
                added = simd.singles(height)
                for number in range(count):
                    dim = self.bounded[number]
                    bins = read(self.bins[dim, kind], first)
                    inside = (forest.low[node, dim] <= bins) & (bins < forest.high[node, dim])
                    added = simd.where(inside, added, 0.0)
                write(pattern, first, read(pattern, first) + added)

    def add_leaves(self, forest: Forest, top: int, sign: float) -> None:
        for leaf in range(top, forest.end_of(top)):
            if forest.dim[leaf] == LEAF:
                self.add_box(forest, leaf, sign * math.log(forest.value[leaf]))


def save(field: Field, steps: Steps) -> None:
    copy(field.white, steps.saved_white)
    copy(field.shift, steps.saved_shift)


def go_back(field: Field, steps: Steps) -> None:
    copy(steps.saved_white, field.white)
    copy(steps.saved_shift, field.shift)


def begin(field: Field, steps: Steps) -> float:
    """Project the pattern; returns the Fisher information that the field leaves it."""
    copy(field.white, field.saved)
    copy(field.shift, steps.shift)
    copy(steps.pattern, field.change)
    field.is_shifted = True
    return project(field)


def place(field: Field, steps: Steps, height: float) -> None:
    combine(field.white, field.saved, height, field.direction)
    combine(field.shift, steps.shift, height, steps.pattern)


def log_density(field: Field, steps: Steps, height: float) -> float:
    """That of the events and the field, with so much of the pattern added."""
    place(field, steps, height)
    return log_likelihood(field) - 0.5 * inner(field.white, field.white)


@inlined
def log_leaf_prior(prior: Prior, value: float) -> float:
    """The density of the value's log."""
    return prior.leaf_constant + prior.alpha * math.log(value) - prior.beta * value


def adopt(steps: Steps, state: State, node: int) -> None:
    forest, steps.accepted = state.forest, True
    for leaf in range(forest.draft, forest.draft_end):
        if forest.dim[leaf] == LEAF:
            forest.events[leaf] = count_in_box(state.counts, forest, leaf)
    forest.adopt_draft(node // forest.capacity, node, forest.draft)


def walk_height(
    field: Field, steps: Steps, move: int, pull: float, push: float, bend: float, precision: float
) -> float:
    """Add some height t of the pattern, by a random walk, and return it.

    Its log prior is pull t - push exp(t) - bend t^2 / 2, which has about that `precision`.
    """
    width, height = 2.4 / math.sqrt(begin(field, steps) + precision), 0.0
    current = log_density(field, steps, 0.0) - push
    for _ in range(SHEAR_STEPS):
        tried = height + width * field.random.standard_normal()
        proposed = log_density(field, steps, tried) + pull * tried - push * math.exp(tried)
        proposed -= bend * tried * tried / 2
        if field.is_accepted(move, proposed - current):
            height, current, steps.accepted = tried, proposed, True
    place(field, steps, height)
    return height


def raise_node(
    field: Field, steps: Steps, state: State, node: int, move: int, pull: float, bend: float
) -> float:
    """Add a node to the pattern, which has this prior so far, and walk their height."""
    forest, prior, shapes, push = state.forest, state.prior, 0.0, 0.0
    steps.add_box(forest, node, 1.0)
    for leaf in range(node, forest.end_of(node)):
        if forest.dim[leaf] == LEAF:
            shapes, push = shapes + prior.alpha, push + prior.beta * forest.value[leaf]
    height = walk_height(field, steps, move, pull + shapes, push, bend, bend + shapes)
    for leaf in range(node, forest.end_of(node)):
        forest.value[leaf] *= math.exp(height)
    return height


def shear(field: Field, steps: Steps, state: State) -> None:
    """Multiply the leaves under a node by one number."""
    node = steps.pick(state, 1, state.forest.capacity)
    if node != NOWHERE and state.forest.depth[node]:
        clear(steps.pattern)
        raise_node(field, steps, state, node, SHEAR, 0.0, 0.0)


def relocate(field: Field, steps: Steps, state: State) -> None:
    """Shift a rule's cut, or turn it to the next direction. The leaves keep their values."""
    forest, node = state.forest, steps.pick(state, 3, state.forest.capacity)
    if node == NOWHERE:
        return
    dim = forest.dim[node] + (state.pick(3) - 1 if steps.axis == NOWHERE else 0)
    if not 0 <= dim < forest.dimensions:
        return
    offer_rule(forest, node, dim, forest.cut[node] + random_step(state), 0.0)
    if not forest.lay_out(forest.draft, forest.draft_end):
        return
    for offset in range(forest.span[node]):
        forest.value[forest.draft + offset] = forest.value[node + offset]
    clear(steps.pattern)
    steps.add_leaves(forest, forest.draft, 1.0)
    steps.add_leaves(forest, node, -1.0)
    begin(field, steps)
    log_ratio = state.prior.log_draft_ratio(forest, node) - log_density(field, steps, 0.0)
    if field.is_accepted(RELOCATION, log_ratio + log_density(field, steps, 1.0)):
        adopt(steps, state, node)
    else:
        place(field, steps, 0.0)
