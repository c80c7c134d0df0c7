"""The step that all moves of one tree share: weigh the draft against the subtree it replaces."""

import math

from ..jit import inlined
from ..seam import count_in_box, mass_in_box
from .forest import LEAF, NOWHERE
from .state import State

# What a move returns: the node whose subtree its draft would replace, and the log of the chance
# of proposing the way back over that of proposing the draft.
Offer = tuple[int, float]
NO_OFFER = (NOWHERE, 0.0)


@inlined
def log_marginal_of(state: State, leaf: int) -> float:
    forest = state.forest
    if math.isnan(forest.log_marginal[leaf]):
        forest.log_marginal[leaf] = state.prior.log_marginal(forest.events[leaf], forest.mass[leaf])
    return forest.log_marginal[leaf]


@inlined
def _log_likelihood_ratio(state: State, node: int) -> float:
    """Also gives each drafted leaf its events and mass."""
    forest = state.forest
    log_ratio, events, mass = 0.0, 0, 0.0
    for leaf in range(node, forest.end_of(node)):
        if forest.dim[leaf] == LEAF:
            log_ratio -= log_marginal_of(state, leaf)
            events += forest.events[leaf]
            mass += forest.mass[leaf]
    least_remainder = 1e-3 * mass  # a smaller one has lost digits
    for leaf in range(forest.draft, forest.draft_end):
        if forest.dim[leaf] != LEAF:
            continue
        origin = forest.origin[leaf]
        forest.log_marginal[leaf] = math.nan
        if origin != NOWHERE and forest.same_box(origin, leaf):
            forest.events[leaf], forest.mass[leaf] = forest.events[origin], forest.mass[origin]
            forest.log_marginal[leaf] = forest.log_marginal[origin]
        elif leaf == forest.draft_end - 1 and mass > least_remainder:
            forest.events[leaf], forest.mass[leaf] = events, mass
        else:
            forest.events[leaf] = count_in_box(state.counts, forest, leaf)
            forest.mass[leaf] = mass_in_box(state.product, forest, leaf)
        log_ratio += log_marginal_of(state, leaf)
        events -= forest.events[leaf]
        mass -= forest.mass[leaf]
    return log_ratio


def decide(state: State, tree: int, node: int, log_proposal_ratio: float) -> None:
    """Accept or refuse the draft in place of `node`'s subtree, with leaf values integrated out.

    A draft whose rules contradict each other is refused.
    """
    forest, prior = state.forest, state.prior
    if not forest.lay_out(forest.draft, forest.draft_end):
        return
    log_ratio = prior.log_draft_ratio(forest, node)
    if log_ratio == -math.inf:
        return
    if state.accepts(log_ratio + log_proposal_ratio + _log_likelihood_ratio(state, node)):
        forest.adopt_draft(tree, node, forest.draft)
