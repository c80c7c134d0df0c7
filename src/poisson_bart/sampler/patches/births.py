"""The proposal of a new outline: near one of some candidates, or from the prior."""

import math
from dataclasses import dataclass

from poisson_bart.base import Floats
from ..field.vectors import draw_index
from ..jit import Struct
from .outline import ANGLE, LOG_RADIUS, SQUARENESS, STRETCH
from .prior import ANGLE_SPREAD, draw_outline, log_frame_prior
from .state import Patches

# A birth lies about so far from its candidate, as a share of the radius.
SPREADS = (0.015, 0.04, 0.1)


@dataclass(kw_only=True)
class Candidates(Struct):
    outlines: Floats  # (candidate, number)
    chances: Floats  # (candidate,) they leave the rest to the prior
    tries: float  # of a birth, for each try of a death


def is_box(patch: Floats) -> bool:
    """True for half of the prior."""
    return patch[SQUARENESS] > 0.5


def _width(candidate: Floats, number: int, spread: float) -> float:
    """The change in one of its numbers that moves its rim by about that share of its radius."""
    if number == ANGLE and not is_box(candidate):
        return min(spread / (abs(candidate[STRETCH]) + 1e-9), ANGLE_SPREAD)
    return spread * math.exp(candidate[LOG_RADIUS]) if number < LOG_RADIUS else spread


def distance(candidate: Floats, patch: Floats, spread: float) -> float:
    """Its square, in such widths."""
    summed = 0.0 if is_box(candidate) == is_box(patch) else math.inf
    for number in range(SQUARENESS):
        summed += ((patch[number] - candidate[number]) / _width(candidate, number, spread)) ** 2
    return summed


def draft_birth(patches: Patches, candidates: Candidates) -> None:
    """The waves come from the prior."""
    random, draft, count = patches.random, patches.draft, len(candidates.chances)
    number = draw_index(candidates.chances, 0, count + 1, random.random())
    draw_outline(patches, draft)
    if number < count:
        own, spread = candidates.outlines[number], SPREADS[int(random.random() * len(SPREADS))]
        if is_box(draft) != is_box(own):
            draft[SQUARENESS] = 1 - draft[SQUARENESS]
        for place in range(SQUARENESS):
            draft[place] = own[place] + _width(own, place, spread) * random.standard_normal()


def log_birth_ratio(patches: Patches, candidates: Candidates, patch: Floats) -> float:
    """The outline's density under the prior, over that in `draft_birth`."""
    log_prior, density, left = log_frame_prior(patches, patch), 0.0, 1.0
    for number in range(len(candidates.chances)):
        own, chance = candidates.outlines[number], candidates.chances[number]
        left -= chance
        for spread in SPREADS:
            # Its squareness has twice the prior's density, on one half.
            term = 2 * chance / len(SPREADS) * math.exp(-distance(own, patch, spread) / 2)
            for place in range(SQUARENESS):
                term /= math.sqrt(math.tau) * _width(own, place, spread)
            density += term
    return log_prior - math.log(density + left * math.exp(log_prior))
