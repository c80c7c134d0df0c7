"""The birth and death of a step or a pulse, while the field makes up for it."""

import math

from poisson_bart.base import Floats
from ..trees.forest import MIXED, NOWHERE, UNSPLIT, Forest
from ..trees.moves.paper import has_leaf_sibling
from ..trees.state import State
from .births import weigh_cuts
from .likelihood import find_gradient
from .state import JUMP, PULSE, Field
from .steps import Steps, adopt, begin, log_density, log_leaf_prior, place
from .vectors import clear, copy, inner

# A new step's height is proposed from a logistic distribution, whose tails are safely wide.
LOGISTIC_SCALE = 0.65
# Unsplit trees are all alike, so each is tried less often than a leaf of a split tree.
UNSPLIT_WEIGHT = 0.2
# In bins. A wider pulse can form one step at a time.
WIDEST_PULSE = 40


def _weight(steps: Steps, forest: Forest, tree: int) -> float:
    """That of all a tree's leaves, as places for a birth."""
    if forest.axis[tree] == UNSPLIT:
        return UNSPLIT_WEIGHT
    return (forest.span[forest.root_of(tree)] + 1) / 2 * steps.may_move(forest, tree)


def _total_weight(steps: Steps, forest: Forest) -> float:
    summed = 0.0
    for tree in range(forest.trees):
        summed += _weight(steps, forest, tree)
    return summed


def _draw(chances: Floats, first: int, end: int, uniform: float) -> int:
    while first < end - 1 and uniform >= chances[first]:
        uniform, first = uniform - chances[first], first + 1
    return first


def _draft_birth(steps: Steps, state: State) -> tuple[int, float]:
    """Split a leaf. Returns it, or NOWHERE, and the chance of its cut."""
    forest, tree = state.forest, 0
    left = state.uniform() * _total_weight(steps, forest)
    while tree < forest.trees - 1 and left >= _weight(steps, forest, tree):
        left, tree = left - _weight(steps, forest, tree), tree + 1
    root = forest.root_of(tree)
    leaf = forest.nth_node(root, 1, 1, state.pick((forest.span[root] + 1) // 2))
    dim = _draw(steps.chances, 0, forest.dimensions, state.uniform())
    if not (steps.may_move(forest, tree) and forest.is_open(leaf, dim)):
        return NOWHERE, 0.0
    weigh_cuts(steps, state, leaf, dim, 0)
    cut = _draw(steps.cuts[0], forest.low[leaf, dim] + 1, forest.high[leaf, dim], state.uniform())
    forest.start_draft(leaf)
    forest.draft_split(dim, cut)
    return leaf, steps.cuts[0, cut]


def _draft_death(steps: Steps, state: State) -> tuple[int, float]:
    """Prune a twig. Returns it, or NOWHERE, and the chance of its cut in a birth."""
    forest, twig = state.forest, steps.pick(state, 3, 3)
    if twig == NOWHERE:
        return NOWHERE, 0.0
    weigh_cuts(steps, state, twig, forest.dim[twig], 0)
    forest.start_draft(twig)
    forest.draft_leaf()
    return twig, steps.cuts[0, forest.cut[twig]]


def _birth_odds(steps: Steps, forest: Forest, node: int, twig: int) -> float:
    """The chance of proposing a birth at `node` on the twig's feature, over that of its death."""
    root, twigs = node - node % forest.capacity, steps.count(forest, 3, 3)
    own, total = UNSPLIT_WEIGHT if node == root else 1.0, _total_weight(steps, forest)
    if twig == node:
        total, is_first = total + own - 2, node == root and twigs == 1
    else:
        is_first = not twigs
        twigs += 1 - has_leaf_sibling(forest, root, node)
    tries = steps.first_births if is_first else 1.0
    return tries * steps.chances[forest.dim[twig]] * twigs * own / total


def _change_leaf(
    field: Field, steps: Steps, state: State, leaf: int, value: float, is_birth: bool
) -> tuple[float, float]:
    """Give a new leaf a log height over `value`, or take an old one's away. The field follows.

    Returns the height, and the log of the posterior's ratio over the proposal's, as for a birth.
    """
    forest, prior = state.forest, state.prior
    clear(steps.pattern)
    steps.add_box(forest, leaf, 1.0)
    precision = begin(field, steps) + prior.beta * value
    height = 0.0 if is_birth else math.log(forest.value[leaf] / value)
    without = log_density(field, steps, -height)
    find_gradient(field, False)
    slope = inner(field.gradient, field.direction) + inner(field.change, steps.pattern)
    centre = (slope + prior.alpha - prior.beta * value) / precision
    spread = LOGISTIC_SCALE / math.sqrt(precision)
    if is_birth:
        uniform = state.uniform()
        height = centre + spread * math.log(uniform / (1 - uniform))
    distance = abs(height - centre) / spread
    log_ratio = log_density(field, steps, height if is_birth else 0.0) - without
    log_ratio += log_leaf_prior(prior, value * math.exp(height))
    if not is_birth:
        place(field, steps, -height)
    return height, log_ratio + distance + 2 * math.log1p(math.exp(-distance)) + math.log(spread)


def jump(field: Field, steps: Steps, state: State) -> None:
    """The birth or death of a twig, one of whose leaves has the value of the leaf it was."""
    forest, prior, choice = state.forest, state.prior, 2 * state.uniform()
    is_birth = choice < 1
    if is_birth and choice > steps.first_births and not steps.count(forest, 3, 3):
        return
    node, of_cut = _draft_birth(steps, state) if is_birth else _draft_death(steps, state)
    if node == NOWHERE or not forest.lay_out(forest.draft, forest.draft_end):
        return
    twig, side = forest.draft if is_birth else node, state.pick(2)
    new, old = twig + 1 + side, twig + 2 - side
    value = forest.value[node if is_birth else old]
    height, log_ratio = _change_leaf(field, steps, state, new, value, is_birth)
    log_ratio -= math.log(of_cut * _birth_odds(steps, forest, node, twig))
    log_ratio = (log_ratio if is_birth else -log_ratio) + prior.log_draft_ratio(forest, node)
    if not field.is_accepted(JUMP, log_ratio):
        place(field, steps, 0.0)
    else:
        forest.value[old if is_birth else forest.draft] = value
        if is_birth:
            forest.value[new] = value * math.exp(height)
        adopt(steps, state, node)


def _draft_pulse(steps: Steps, state: State, root: int) -> float:
    """Cut an unsplit tree twice on one feature, or undo that. Returns the chance of those cuts."""
    forest, is_birth = state.forest, state.forest.span[root] == 1
    dim = forest.axis[root // forest.capacity]
    dim = _draw(steps.chances, 0, forest.dimensions, state.uniform()) if is_birth else dim
    widest = min(steps.sizes[dim] - 2, WIDEST_PULSE)
    if is_birth:
        first, width = 0, int((widest + 1) ** state.uniform())
    else:
        one, other = forest.cut[root], forest.cut[forest.nth_node(root, 3, 3, 0)]
        first, width = min(one, other), abs(one - other)
    if not 0 < width <= widest:
        return 0.0
    weigh_cuts(steps, state, root, dim, width)
    forest.start_draft(root)
    if is_birth:
        first = _draw(steps.cuts[0], 1, steps.sizes[dim] - width, state.uniform())
        if state.pick(2):
            forest.draft_rule(dim, first)
            forest.draft_leaf()
            forest.draft_split(dim, first + width)
        else:
            forest.draft_rule(dim, first + width)
            forest.draft_split(dim, first)
            forest.draft_leaf()
    else:
        forest.draft_leaf()
    of_width = math.log1p(1 / width) / math.log(widest + 1)
    return steps.chances[dim] * of_width * steps.cuts[0, first] / 2


def pulse(field: Field, steps: Steps, state: State) -> None:
    """The birth or death of two cuts close together, neither of which could stand alone."""
    forest, tree = state.forest, state.pick(state.forest.trees)
    root = forest.root_of(tree)
    is_birth = forest.span[root] == 1
    if not (is_birth or (forest.span[root] == 5 and forest.axis[tree] != MIXED)):
        return
    of_cuts = _draft_pulse(steps, state, root)
    if not (of_cuts and forest.lay_out(forest.draft, forest.draft_end)):
        return
    copy(field.white, steps.saved_white)
    copy(field.shift, steps.saved_shift)
    top, log_ratio = forest.draft if is_birth else root, -math.log(of_cuts)
    # The first leaf has the value of the unsplit tree. A death undoes the others, last first.
    value = forest.value[forest.nth_node(root, 1, 1, 0)]
    forest.value[forest.nth_node(forest.draft, 1, 1, 0)] = value
    for turn in range(2):
        leaf = forest.nth_node(top, 1, 1, 1 + turn if is_birth else 2 - turn)
        height, own = _change_leaf(field, steps, state, leaf, value, is_birth)
        log_ratio += own
        if is_birth:
            forest.value[leaf] = value * math.exp(height)
    log_ratio = (log_ratio if is_birth else -log_ratio) + state.prior.log_draft_ratio(forest, root)
    if field.is_accepted(PULSE, log_ratio):
        adopt(steps, state, root)
    else:
        copy(steps.saved_white, field.white)
        copy(steps.saved_shift, field.shift)
