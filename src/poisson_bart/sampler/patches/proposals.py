"""Small changes to an outline."""

import math

from poisson_bart.base import Floats
from .outline import (
    ANGLE,
    HALF_SIDE,
    HARMONICS,
    LOG_RADIUS,
    SQUARENESS,
    STRETCH,
    WAVES,
    WAVINESS,
    X,
    Y,
    share_of_square,
)
from .prior import log_outline_prior
from .state import Patches, copy_patch

MOST_STEP = 0.15  # as a share of the radius


def step_size(patches: Patches, least: float, most: float) -> float:
    return least * (most / least) ** patches.random.random()


def nudge_frame(patches: Patches, patch: Floats, step: float) -> None:
    """A symmetric proposal: move one side, or turn, or change some of the first five numbers."""
    random, choice = patches.random, patches.random.random()
    if choice < 0.5:
        axis, sign = int(choice * 4), 1.0 if random.random() < 0.5 else -1.0
        angle = patch[ANGLE] + axis * math.pi / 2
        growth, along = step * random.standard_normal(), 1 - 2 * axis
        shift = sign * math.exp(patch[LOG_RADIUS] + along * patch[STRETCH]) * math.expm1(growth)
        shift *= 1 + (HALF_SIDE - 1) * share_of_square(patch)
        patch[X] += shift * math.cos(angle)
        patch[Y] += shift * math.sin(angle)
        patch[LOG_RADIUS] += growth / 2
        patch[STRETCH] += along * growth / 2
    elif choice < 0.65:
        far = 15.0 if random.random() < 0.5 else 1.0  # as a round patch can turn
        patch[ANGLE] += step * far * random.standard_normal()
    else:
        for number in range(SQUARENESS):
            unit = patches.side / 4 if number < LOG_RADIUS else 1.0
            if choice > 0.9 or random.random() < 0.3:
                patch[number] += step * unit * random.standard_normal()


def draft_change(patches: Patches, patch: Floats, least_step: float) -> float:
    """Draft a nearby outline. Returns the log ratio of the priors and the proposals."""
    draft, random, choice = patches.draft, patches.random, patches.random.random()
    step = step_size(patches, least_step, MOST_STEP)
    copy_patch(patch, draft)
    if choice < 0.5:
        nudge_frame(patches, draft, step)
    elif choice < 0.57:
        draft[SQUARENESS] += 20 * step * random.standard_normal()
    elif choice < 0.64:
        draft[WAVINESS] += 10 * step * random.standard_normal()
    else:
        wave = int(random.random() * HARMONICS)
        # Crank-Nicolson, which keeps the prior, so that faint waves are drawn anew.
        angle = min(step * math.exp(-patch[WAVINESS]) * (1 + wave / 3) ** 2, math.pi / 2)
        for number in range(WAVES + 2 * wave, WAVES + 2 * wave + 2):
            draft[number] *= math.cos(angle)
            draft[number] += math.sin(angle) * random.standard_normal()
        return 0.0
    return log_outline_prior(patches, draft) - log_outline_prior(patches, patch)
