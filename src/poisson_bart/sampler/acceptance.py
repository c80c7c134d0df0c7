"""The step that all moves of one tree share: weigh the draft against the subtree it replaces."""

import math

from poisson_bart.sampler.jit.functions import compiled, inlined
from poisson_bart.sampler.priors import leaf_score, log_tree_prior
from poisson_bart.sampler.seam import count_in_box, mass_in_box
from poisson_bart.sampler.state import State, accepts
from poisson_bart.sampler.trees import LEAF, NOWHERE, adopt_draft, end_of, lay_out, same_box

# What a move returns: the node whose subtree its draft would replace, and the log of the chance
# of proposing the way back over that of proposing the draft.
Offer = tuple[int, float]
NO_OFFER = (NOWHERE, 0.0)


@inlined
def score_of(state: State, leaf: int) -> float:
    forest = state.forest
    if math.isnan(forest.score[leaf]):
        forest.score[leaf] = leaf_score(state.prior, forest.events[leaf], forest.mass[leaf])
    return forest.score[leaf]


@inlined
def _log_likelihood_ratio(state: State, node: int) -> float:
    """Also gives each drafted leaf its events and mass."""
    forest = state.forest
    log_ratio, events, mass = 0.0, 0, 0.0
    for leaf in range(node, end_of(forest, node)):
        if forest.dim[leaf] == LEAF:
            log_ratio -= score_of(state, leaf)
            events += forest.events[leaf]
            mass += forest.mass[leaf]
    least_remainder = 1e-3 * mass  # a smaller one has lost digits
    for leaf in range(forest.draft, forest.draft_end):
        if forest.dim[leaf] != LEAF:
            continue
        origin = forest.origin[leaf]
        forest.score[leaf] = math.nan
        if origin != NOWHERE and same_box(forest, origin, leaf):
            forest.events[leaf], forest.mass[leaf] = forest.events[origin], forest.mass[origin]
            forest.score[leaf] = forest.score[origin]
        elif leaf == forest.draft_end - 1 and mass > least_remainder:
            forest.events[leaf], forest.mass[leaf] = events, mass
        else:
            forest.events[leaf] = count_in_box(state.counts, forest, leaf)
            forest.mass[leaf] = mass_in_box(state.product, forest, leaf)
        log_ratio += score_of(state, leaf)
        events -= forest.events[leaf]
        mass -= forest.mass[leaf]
    return log_ratio


@compiled
def decide(state: State, tree: int, node: int, log_proposal_ratio: float) -> None:
    """Accept or refuse the draft in place of `node`'s subtree, with leaf values integrated out.

    A draft whose rules contradict each other is refused.
    """
    forest, prior = state.forest, state.prior
    if not lay_out(forest, forest.draft, forest.draft_end):
        return
    log_ratio = log_tree_prior(prior, forest, forest.draft) - log_tree_prior(prior, forest, node)
    if log_ratio == -math.inf:
        return
    if accepts(state, log_ratio + log_proposal_ratio + _log_likelihood_ratio(state, node)):
        adopt_draft(forest, tree, node, forest.draft)
