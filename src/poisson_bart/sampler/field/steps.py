"""Steps of the trees that come, go, grow and move while the field makes up for them.

Given the field a step is all but fixed, and so is the field given the step. So each of these moves
adds a pattern to the log rate, takes the pattern's projection from the field, and lets the exact
ratio decide. The way back has the opposite projection, so the Jacobian is 1.
"""

import math
from dataclasses import dataclass

from poisson_bart.base import Floats, Ints
from ..jit import Struct, entry_point, inlined, read, simd, write
from ..seam import count_in_box
from ..trees.forest import LEAF, NOWHERE, UNSPLIT, Forest
from ..trees.moves.paper import has_leaf_sibling
from ..trees.moves.shift import offer_rule, random_step
from ..trees.priors import Prior
from ..trees.state import State
from .likelihood import find_gradient, log_likelihood
from .projection import project
from .state import JUMP, RELOCATION, SHEAR, Field
from .vectors import clear, combine, copy, inner, vectors

SHEAR_STEPS = 3
# A new step's height is proposed from a logistic distribution, whose tails are safely wide.
LOGISTIC_SCALE = 0.65


@dataclass(kw_only=True)
class Steps(Struct):
    axis: int  # the only one that a tree may use, or NOWHERE
    births: float  # their tries for each try of a death
    accepted: bool = False  # any move, in this block
    bins: Ints  # (feature, type, unit)
    sizes: Ints  # (feature,) its bins
    running: Floats  # the running sum of the (feature, line) chances that a birth takes the rule
    pattern: Floats  # (type, unit)
    shift: Floats  # the field's, before the move
    bounded: Ints  # (feature,) working space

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

    def draw_rule(self, uniform: float) -> int:
        low, high = 0, len(self.running) - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.running[middle] <= uniform else (low, middle)
        return low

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


def _begin(field: Field, steps: Steps) -> float:
    """Project the pattern; returns the Fisher information that the field leaves it."""
    copy(field.white, field.saved)
    copy(field.shift, steps.shift)
    copy(steps.pattern, field.change)
    field.is_shifted = True
    return project(field)


def _place(field: Field, steps: Steps, height: float) -> None:
    combine(field.white, field.saved, height, field.direction)
    combine(field.shift, steps.shift, height, steps.pattern)


def _log_density(field: Field, steps: Steps, height: float) -> float:
    """That of the events and the field, with so much of the pattern added."""
    _place(field, steps, height)
    return log_likelihood(field) - 0.5 * inner(field.white, field.white)


@inlined
def _log_leaf_prior(prior: Prior, value: float) -> float:
    """The density of the value's log."""
    return prior.leaf_constant + prior.alpha * math.log(value) - prior.beta * value


def _adopt(steps: Steps, state: State, node: int) -> None:
    forest, steps.accepted = state.forest, True
    for leaf in range(forest.draft, forest.draft_end):
        if forest.dim[leaf] == LEAF:
            forest.events[leaf] = count_in_box(state.counts, forest, leaf)
    forest.adopt_draft(node // forest.capacity, node, forest.draft)


def _shear(field: Field, steps: Steps, state: State) -> None:
    """Multiply the leaves under a node by one number."""
    forest, prior, node = state.forest, state.prior, steps.pick(state, 1, state.forest.capacity)
    if node == NOWHERE or not forest.depth[node]:
        return
    clear(steps.pattern)
    steps.add_box(forest, node, 1.0)
    # Under the leaves' prior, the log gain t has log density pull t - push exp(t).
    pull, push = 0.0, 0.0
    for leaf in range(node, forest.end_of(node)):
        if forest.dim[leaf] == LEAF:
            pull, push = pull + prior.alpha, push + prior.beta * forest.value[leaf]
    width, height = 2.4 / math.sqrt(_begin(field, steps) + pull), 0.0
    current = _log_density(field, steps, 0.0) - push
    for _ in range(SHEAR_STEPS):
        tried = height + width * field.random.standard_normal()
        proposed = _log_density(field, steps, tried) + pull * tried - push * math.exp(tried)
        if field.is_accepted(SHEAR, proposed - current):
            height, current, steps.accepted = tried, proposed, True
    _place(field, steps, height)
    for leaf in range(node, forest.end_of(node)):
        forest.value[leaf] *= math.exp(height)


def _relocate(field: Field, steps: Steps, state: State) -> None:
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
    for place in range(forest.span[node]):
        forest.value[forest.draft + place] = forest.value[node + place]
    clear(steps.pattern)
    steps.add_leaves(forest, forest.draft, 1.0)
    steps.add_leaves(forest, node, -1.0)
    _begin(field, steps)
    log_ratio = state.prior.log_draft_ratio(forest, node) - _log_density(field, steps, 0.0)
    if field.is_accepted(RELOCATION, log_ratio + _log_density(field, steps, 1.0)):
        _adopt(steps, state, node)
    else:
        _place(field, steps, 0.0)


def _draft_birth(steps: Steps, state: State) -> int:
    """Split any leaf of any tree. Returns the leaf, or NOWHERE."""
    forest, tree = state.forest, state.pick(state.forest.trees)
    root, lines = forest.root_of(tree), forest.grid + 1
    leaf = forest.nth_node(root, 1, 1, state.pick((forest.span[root] + 1) // 2))
    rule = steps.draw_rule(state.uniform())
    forest.start_draft(leaf)
    forest.draft_split(rule // lines, rule % lines)
    return leaf if steps.may_move(forest, tree) else NOWHERE


def _jump(field: Field, steps: Steps, state: State) -> None:
    """The birth or death of a twig, one of whose leaves has the value of the leaf it was."""
    forest, prior, choice = state.forest, state.prior, 2 * state.uniform()
    is_birth = choice < steps.births
    node = (
        _draft_birth(steps, state)
        if is_birth
        else steps.pick(state, 3, 3)
        if choice > 1
        else NOWHERE
    )
    if node == NOWHERE:
        return
    if not is_birth:
        forest.start_draft(node)
        forest.draft_leaf()
    if not forest.lay_out(forest.draft, forest.draft_end):
        return
    twig, side = forest.draft if is_birth else node, state.pick(2)
    new, old = twig + 1 + side, twig + 2 - side
    value = forest.value[node if is_birth else old]
    clear(steps.pattern)
    steps.add_box(forest, new, 1.0)
    precision = _begin(field, steps) + prior.beta * value
    height = 0.0 if is_birth else math.log(forest.value[new] / value)
    without = _log_density(field, steps, -height)
    find_gradient(field, False)
    slope = inner(field.gradient, field.direction) + inner(field.change, steps.pattern)
    centre = (slope + prior.alpha - prior.beta * value) / precision
    spread = LOGISTIC_SCALE / math.sqrt(precision)
    if is_birth:
        uniform = state.uniform()
        height = centre + spread * math.log(uniform / (1 - uniform))
    distance = abs(height - centre) / spread
    log_ratio = _log_density(field, steps, height if is_birth else 0.0) - without
    log_ratio += _log_leaf_prior(prior, value * math.exp(height))
    log_ratio += distance + 2 * math.log1p(math.exp(-distance)) + math.log(spread)
    log_ratio -= math.log(_birth_odds(steps, forest, node, twig))
    log_ratio = (log_ratio if is_birth else -log_ratio) + prior.log_draft_ratio(forest, node)
    accepted = field.is_accepted(JUMP, log_ratio)
    _place(field, steps, (height if is_birth else -height) if accepted else 0.0)
    if accepted:
        forest.value[old if is_birth else forest.draft] = value
        if is_birth:
            forest.value[new] = value * math.exp(height)
        _adopt(steps, state, node)


def _birth_odds(steps: Steps, forest: Forest, node: int, twig: int) -> float:
    """The chance of proposing the twig's birth at `node`, over that of proposing its death."""
    root, twigs = node - node % forest.capacity, steps.count(forest, 3, 3)
    leaves = (forest.span[root] + 2 - forest.span[node]) // 2
    if twig != node:
        twigs += 1 - has_leaf_sibling(forest, root, node)
    rule = forest.dim[twig] * (forest.grid + 1) + forest.cut[twig]
    chance = steps.running[rule + 1] - steps.running[rule]
    return steps.births * chance * twigs / (forest.trees * leaves)


@entry_point
def move_steps(field: Field, steps: Steps, state: State, repeats: int) -> None:
    """The mass matrix must be up to date. What the trees gain is left in the field's `shift`."""
    for _ in range(repeats):
        for _ in range(field.tries[JUMP]):
            _jump(field, steps, state)
        for _ in range(field.tries[RELOCATION]):
            _relocate(field, steps, state)
        for _ in range(field.tries[SHEAR]):
            _shear(field, steps, state)
