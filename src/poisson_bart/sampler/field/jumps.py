"""The birth and death of a step or a pulse, while the field makes up for it."""

import math

from ..trees.forest import MIXED, NOWHERE, UNSPLIT, Forest
from ..trees.moves.paper import has_leaf_sibling
from ..trees.state import State
from .births import weigh_cuts
from .likelihood import find_gradient
from .state import JUMP, PULSE, Field
from .steps import Steps, adopt, begin, go_back, log_density, log_leaf_prior, place, save
from .vectors import clear, draw_index, inner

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


def draw_height(field: Field, centre: float, precision: float) -> float:
    uniform = field.random.random()
    return centre + LOGISTIC_SCALE / math.sqrt(precision) * math.log(uniform / (1 - uniform))


def log_height_chance(height: float, centre: float, precision: float) -> float:
    spread = LOGISTIC_SCALE / math.sqrt(precision)
    distance = abs(height - centre) / spread
    return -distance - 2 * math.log1p(math.exp(-distance)) - math.log(spread)


def _draft_birth(steps: Steps, state: State) -> tuple[int, float]:
    """Split a leaf. Returns it, or NOWHERE, and the chance of its cut."""
    forest, tree = state.forest, 0
    left = state.uniform() * _total_weight(steps, forest)
    while tree < forest.trees - 1 and left >= _weight(steps, forest, tree):
        left, tree = left - _weight(steps, forest, tree), tree + 1
    root = forest.root_of(tree)
    leaf = forest.nth_node(root, 1, 1, state.pick((forest.span[root] + 1) // 2))
    dim = draw_index(steps.chances, 0, forest.dimensions, state.uniform())
    if not (steps.may_move(forest, tree) and forest.is_open(leaf, dim)):
        return NOWHERE, 0.0
    weigh_cuts(steps, state, leaf, dim, 0)
    cut = draw_index(
        steps.cuts[0], forest.low[leaf, dim] + 1, forest.high[leaf, dim], state.uniform()
    )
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


def change_height(
    field: Field, steps: Steps, height: float, pull: float, precision: float, is_birth: bool
) -> tuple[float, float]:
    """Give the pattern a new height, or take this one away. The field follows.

    The height's log prior has the slope `pull` and that `precision` at 0. Returns the height, and
    the log of the ratio but for that prior, as for a birth.
    """
    precision, height = precision + begin(field, steps), 0.0 if is_birth else height
    without = log_density(field, steps, -height)
    find_gradient(field, False)
    slope = inner(field.gradient, field.direction) + inner(field.change, steps.pattern)
    centre = (slope + pull) / precision
    height = draw_height(field, centre, precision) if is_birth else height
    log_ratio = log_density(field, steps, height if is_birth else 0.0) - without
    if not is_birth:
        place(field, steps, -height)
    return height, log_ratio - log_height_chance(height, centre, precision)


def _change_leaf(
    field: Field, steps: Steps, state: State, leaf: int, value: float, is_birth: bool
) -> tuple[float, float]:
    """As `change_height`, for a leaf's log height over `value`, and with its prior."""
    forest, prior, push = state.forest, state.prior, state.prior.beta * value
    clear(steps.pattern)
    steps.add_box(forest, leaf, 1.0)
    height = 0.0 if is_birth else math.log(forest.value[leaf] / value)
    height, log_ratio = change_height(field, steps, height, prior.alpha - push, push, is_birth)
    return height, log_ratio + log_leaf_prior(prior, value * math.exp(height))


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


def draw_width(steps: Steps, state: State, root: int, dim: int) -> tuple[int, int]:
    """A tree's first cut and the bins to its second; if it is unsplit, 0 and a random width."""
    forest = state.forest
    if forest.span[root] == 1:
        return 0, int((min(steps.sizes[dim] - 2, WIDEST_PULSE) + 1) ** state.uniform())
    one, other = forest.cut[root], forest.cut[forest.nth_node(root, 3, 3, 0)]
    return min(one, other), abs(one - other)


def width_chance(steps: Steps, dim: int, width: int) -> float:
    """That of drawing it, and one of the two trees that have such cuts."""
    widest = min(steps.sizes[dim] - 2, WIDEST_PULSE)
    return math.log1p(1 / width) / math.log(widest + 1) / 2 if 0 < width <= widest else 0.0


def draft_cuts(state: State, root: int, dim: int, first: int, width: int) -> None:
    """Cut an unsplit tree, a second time if there is a `width`. A split tree becomes a leaf."""
    forest = state.forest
    forest.start_draft(root)
    if forest.span[root] > 1:
        forest.draft_leaf()
    elif not width:
        forest.draft_split(dim, first)
    elif state.pick(2):
        forest.draft_rule(dim, first)
        forest.draft_leaf()
        forest.draft_split(dim, first + width)
    else:
        forest.draft_rule(dim, first + width)
        forest.draft_split(dim, first)
        forest.draft_leaf()


def _draft_pulse(steps: Steps, state: State, root: int) -> float:
    """Cut an unsplit tree twice on one feature, or undo that. Returns the chance of those cuts."""
    forest, is_birth = state.forest, state.forest.span[root] == 1
    dim = forest.axis[root // forest.capacity]
    dim = draw_index(steps.chances, 0, forest.dimensions, state.uniform()) if is_birth else dim
    first, width = draw_width(steps, state, root, dim)
    of_width = width_chance(steps, dim, width)
    if not of_width:
        return 0.0
    weigh_cuts(steps, state, root, dim, width)
    if is_birth:
        first = draw_index(steps.cuts[0], 1, steps.sizes[dim] - width, state.uniform())
    draft_cuts(state, root, dim, first, width)
    return steps.chances[dim] * of_width * steps.cuts[0, first]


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
    save(field, steps)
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
        go_back(field, steps)
