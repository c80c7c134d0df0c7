"""A search for outlines on a raster. It serves burn-in alone, so its errors cost no exactness."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from poisson_bart.base import Bools, Floats, sums_by
from ..jit import entry_point
from .births import distance, is_box
from .outline import ANGLE, HALF_SIDE, NUMBERS, SQUARENESS, STRETCH, WAVINESS, X, Y, linear_map
from .prior import HEIGHT_SPREAD, draw_outline, log_frame_prior
from .proposals import nudge_frame, step_size
from .state import Patches, copy_patch

# The widths of the moving averages that give baselines, as shares of the window's longer side.
BLURS = (0.2, 0.6)
STARTS, FOUND = 120, 6
# Outlines closer than this share of a radius count as one.
LEAST_DISTANCE = 0.25


def search(patches: Patches, by_site: Sequence[Floats], known: Floats) -> Floats:
    """Distinct outlines with much evidence, given the sites' residuals, events and exposure.

    The evidence has narrow peaks. So it is climbed from `known` outlines, and from those that first
    climbed the likelihood ratio of a scan statistic, against a smooth baseline.
    """
    columns, rows = (patches.places[:, patches.leaf] / patches.cell).astype(np.int64)
    shape = rows.max() + 1, columns.max() + 1
    residuals, events, exposure = (
        sums_by(rows * shape[1] + columns, one, math.prod(shape)).reshape(shape) for one in by_site
    )
    sums, found = np.zeros((shape[0], shape[1] + 1, 3)), [known]

    def best(outlines: Floats, steps: int, is_scan: bool, is_new: bool = False) -> Floats:
        scores = np.zeros(len(outlines))
        _climb(patches, sums, outlines, scores, steps, is_scan, is_new)
        order = np.argsort(-scores, kind="stable")
        outlines, kept = outlines[order], scores[order] != -np.inf
        _drop_repeats(outlines, kept)
        return outlines[kept]

    for share in BLURS:
        width = int(share * patches.side / patches.cell) | 1
        baseline = exposure * _blurred(events, width) / _blurred(exposure, width)
        np.stack([residuals, events, baseline], 2).cumsum(axis=1, out=sums[:, 1:])
        starts = best(np.zeros((STARTS, NUMBERS)), 30, True, True)
        found.append(best(starts[: STARTS // 8], 120, True))
    return best(best(np.concatenate(found), 80, False)[: 2 * FOUND], 200, False)[:FOUND]


def _blurred(values: Floats, width: int) -> Floats:
    for _ in range(2):
        values = scipy.ndimage.uniform_filter(values, width, mode="constant")
    return np.maximum(values, 1e-9 * values.max() + 1e-300)


def log_evidence(score: float, information: float) -> float:
    """For some height, by Laplace's method."""
    precision = information + HEIGHT_SPREAD**-2
    return score**2 / precision / 2 - 0.5 * math.log(precision * HEIGHT_SPREAD**2)


@entry_point
def _drop_repeats(outlines: Floats, kept: Bools) -> None:
    for number in range(len(kept)):
        for later in range(number + 1, len(kept) * kept[number]):
            kept[later] &= distance(outlines[number], outlines[later], LEAST_DISTANCE) > 1


def _slab(slope: float, offset: float) -> tuple[float, float]:
    """The x for which slope x + offset lies within the square."""
    inverse = 1 / (slope + 1e-12)
    middle, half = -offset * inverse, HALF_SIDE * abs(inverse)
    return middle - half, middle + half


def _sum_within(patches: Patches, sums: Floats, patch: Floats) -> tuple[float, float, float]:
    """A plain ellipse or box, which each row of the raster meets in one span."""
    a, b, c, d = linear_map(patch)
    cell, residual, events, baseline = patches.cell, 0.0, 0.5, 0.5
    x, y = patch[X], patch[Y]
    rows, columns = len(sums), sums.shape[1] - 1
    first, cross, determinant = a * a + c * c, a * b + c * d, abs(a * d - b * c)
    reach = (abs(a) + abs(c) if is_box(patch) else math.sqrt(first)) / determinant
    for row in range(max(int((y - reach) / cell), 0), min(int((y + reach) / cell) + 1, rows)):
        up = (row + 0.5) * cell - y
        if is_box(patch):
            one, other = _slab(a, b * up), _slab(c, d * up)
            low, high = max(one[0], other[0]), min(one[1], other[1])
        else:
            half = math.sqrt(max(first - (determinant * up) ** 2, 0.0))
            low, high = (-cross * up - half) / first, (-cross * up + half) / first
        start = int(min(max((x + low) / cell + 0.5, 0.0), columns))
        end = int(min(max((x + high) / cell + 0.5, start), columns))
        residual += sums[row, end, 0] - sums[row, start, 0]
        events += sums[row, end, 1] - sums[row, start, 1]
        baseline += sums[row, end, 2] - sums[row, start, 2]
    return residual, events, baseline


def _score(patches: Patches, sums: Floats, is_scan: bool, patch: Floats) -> float:
    log_prior = log_frame_prior(patches, patch)
    if log_prior == -math.inf:
        return log_prior
    residual, events, baseline = _sum_within(patches, sums, patch)
    if is_scan:
        return log_prior + events * math.log(events / baseline) - events + baseline
    # A field leaves only the information along the rim, which is roughly this.
    information = math.sqrt(events + baseline) * math.cosh(patch[STRETCH])
    # A field that draws an edge leaves a ring of the other sign beside it.
    score = max(residual * math.copysign(1.0, events - baseline), 0.0)
    return log_prior + log_evidence(score, information)


@entry_point
def _climb(
    patches: Patches,
    sums: Floats,
    outlines: Floats,
    scores: Floats,
    steps: int,
    is_scan: bool,
    is_new: bool,
) -> None:
    """New outlines start from the prior, and take longer steps."""
    for number in range(len(outlines)):
        patch, draft = outlines[number], patches.draft
        if is_new:
            draw_outline(patches, patch)
        scores[number] = _score(patches, sums, is_scan, patch)
        for _ in range(steps):
            copy_patch(patch, draft)
            nudge_frame(patches, draft, step_size(patches, 0.015, 0.2) * (3 if is_new else 1))
            score = _score(patches, sums, is_scan, draft)
            if score > scores[number]:
                copy_patch(draft, patch)
                scores[number] = score
        # A quarter turn gives the same outline, at an angle that the prior may prefer.
        turns = math.floor(patch[ANGLE] / (math.pi / 2) + 0.5)
        patch[ANGLE] -= turns * math.pi / 2
        patch[STRETCH] *= 1 - 2 * (turns % 2)
        patch[WAVINESS], patch[SQUARENESS] = -5.0, is_box(patch)
