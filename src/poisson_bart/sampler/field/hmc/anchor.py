"""The scales for which an update's mass matrix and coordinates are worked out.

They must be near the present ones, yet may not depend on them. So they rest on a noisy copy of the
log scales, the *tether*: an auxiliary variable, whose density joins the potential energy.
"""

import math

from poisson_bart.sampler.jit import inlined
from ..state import Field

TETHER_SPREAD = 1.0
# Scales above the anchor slow HMC down, but those below make it unstable. In standard deviations:
BELOW_MEAN = 0.5


@inlined
def _felt(log_scale: float, least: float) -> float:
    """A smooth maximum, since scales far below the least make no difference."""
    return max(log_scale, least) + 0.5 * math.log1p(math.exp(-2 * abs(log_scale - least)))


def draw_anchor(field: Field) -> None:
    """Draw the tether, and leave the scales at the anchor."""
    spread = TETHER_SPREAD
    for which in range(len(field.anchor)):
        for group in range(field.anchor.shape[1]):
            tether = _felt(field.log_scales[which, group], field.least_logs[which, group])
            tether += spread * field.random.standard_normal()
            usual, variance = field.usual_logs[which, group], field.log_variances[which, group]
            share = variance / (variance + spread**2)
            # A chain may have left what was usual.
            gap = min(max((1 - share) * (usual - tether), -2 * spread), 2 * spread)
            field.tether[which, group] = tether
            field.anchor[which, group] = tether + gap - BELOW_MEAN * spread * math.sqrt(share)
    field.spread_scales(field.anchor)


def log_tether(field: Field) -> float:
    """Its log density. The derivatives are added to `scale_forces`."""
    summed = 0.0
    for which in range(len(field.anchor)):
        for group in range(field.anchor.shape[1]):
            log_scale, least = field.log_scales[which, group], field.least_logs[which, group]
            own = _felt(log_scale, least)
            pull = (field.tether[which, group] - own) / TETHER_SPREAD**2
            field.scale_forces[which, group] += pull * math.exp(2 * (log_scale - own))
            summed -= 0.5 * pull * (field.tether[which, group] - own)
    return summed
