"""A search for outlines on a raster. It serves burn-in alone, so its errors cost no exactness."""

import math

import numpy as np
import scipy

from poisson_bart.base import Bools, Floats, Ints
from ..jit import SINGLES, entry_point, read, simd, write
from .births import distance, is_box
from .outline import HALF_SIDE, NUMBERS, SQUARENESS, WAVINESS, X, Y, linear_map
from .prior import HEIGHT_SPREAD, draw_outline, log_frame_prior
from .proposals import nudge_frame, step_size
from .state import Patches, copy_patch

SIDE = 100  # cells of the raster, along the window's longer side
# The lanes: the events' residual, the events, a baseline for them, and from NOISE on, chance.
RESIDUAL, EVENTS, BASELINE, NOISE = range(4)
# The widths, in cells, of the moving averages that give baselines.
BLURS = (19, 61)
STARTS, FOUND = 120, 6
# Outlines closer than this share of a radius count as one.
LEAST_DISTANCE = 0.25


class Search:
    """On the sums of some (site, lane) values."""

    def __init__(self, patches: Patches, lanes: Floats) -> None:
        cells = (patches.places[:, patches.leaf] - patches.ends[:, :1]) / patches.side * SIDE
        self._patches, self._raster = patches, np.zeros((SIDE, SIDE, SINGLES), np.float32)
        self._sums = simd.aligned_zeros(SIDE, (SIDE + 1) * SINGLES, dtype=np.float32)
        _add_up(lanes, *np.clip(cells, 0, SIDE - 1).astype(np.int64), self._raster)

    def by_likelihood(self, steps: int) -> Floats:
        """The outlines with the highest likelihood ratios against the baseline, as in a scan."""
        _run_along(self._raster, self._sums)
        starts = self._best(np.zeros((STARTS, NUMBERS)), 30, True, True)
        return self._best(starts[: STARTS // 8], steps, True, False)

    def by_evidence(self, known: Floats) -> Floats:
        """Those of the residual. Its peaks are narrow, so they start from `known` ones and scans.

        The baseline must be the exposure.
        """
        found, raster = [known], self._raster
        events, exposure = raster[..., EVENTS].copy(), raster[..., BASELINE].copy()
        for width in BLURS:
            above, below = (_blurred(one, width) for one in (events, exposure))
            raster[..., BASELINE] = exposure * above / (below + 1e-6 * below.max())
            found.append(self.by_likelihood(120))
        better = self._best(np.concatenate(found), 80, False, False)[: 2 * FOUND]
        return self._best(better, 160, False, False)[:FOUND]

    def _best(self, outlines: Floats, steps: int, is_scan: bool, is_new: bool) -> Floats:
        """After they have climbed: the distinct ones, the best first."""
        scores, spare = np.zeros(len(outlines)), np.zeros(SINGLES, np.float32)
        _climb(self._patches, self._sums, outlines, scores, spare, steps, is_scan, is_new)
        outlines, kept = outlines[np.argsort(-scores, kind="stable")], np.ones(len(scores), bool)
        _drop_repeats(outlines, kept)
        return outlines[kept]


def _blurred(values: Floats, width: int) -> Floats:
    for _ in range(2):
        values = scipy.ndimage.uniform_filter(values, width, np.float64, "constant")
    return np.maximum(values, 1e-30)


def log_evidence(score: float, information: float) -> float:
    """For some height, by Laplace's method."""
    precision = information + HEIGHT_SPREAD**-2
    return score**2 / precision / 2 - 0.5 * math.log(precision * HEIGHT_SPREAD**2)


@entry_point
def _add_up(lanes: Floats, columns: Ints, rows: Ints, raster: Floats) -> None:
    for site in range(len(rows)):
        cell = raster[rows[site], columns[site]]
        write(cell, 0, read(cell, 0) + read(lanes[site], 0))


@entry_point
def _run_along(raster: Floats, sums: Floats) -> None:
    for row in range(SIDE):
        running = simd.singles(0.0)
        for column in range(SIDE):
            running = running + read(raster[row, column], 0)
            write(sums[row], (column + 1) * SINGLES, running)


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


def _sum_within(patches: Patches, sums: Floats, patch: Floats, found: Floats) -> None:
    """A plain ellipse or box, which each row of the raster meets in one span."""
    a, b, c, d = linear_map(patch)
    cell, lanes = patches.side / SIDE, simd.singles(0.0)
    x, y = patch[X] - patches.ends[0, 0], patch[Y] - patches.ends[1, 0]
    first, cross, determinant = a * a + c * c, a * b + c * d, abs(a * d - b * c)
    reach = (abs(a) + abs(c) if is_box(patch) else math.sqrt(first)) / determinant
    for row in range(max(int((y - reach) / cell), 0), min(int((y + reach) / cell) + 1, SIDE)):
        up = (row + 0.5) * cell - y
        if is_box(patch):
            one, other = _slab(a, b * up), _slab(c, d * up)
            low, high = max(one[0], other[0]), min(one[1], other[1])
        else:
            half = math.sqrt(max(first - (determinant * up) ** 2, 0.0))
            low, high = (-cross * up - half) / first, (-cross * up + half) / first
        start = int(min(max((x + low) / cell + 0.5, 0.0), SIDE))
        end = int(min(max((x + high) / cell + 0.5, start), SIDE))
        lanes = lanes + (read(sums[row], end * SINGLES) - read(sums[row], start * SINGLES))
    write(found, 0, lanes)


def _score(patches: Patches, sums: Floats, is_scan: bool, patch: Floats, found: Floats) -> float:
    log_prior = log_frame_prior(patches, patch)
    if log_prior == -math.inf:
        return log_prior
    _sum_within(patches, sums, patch, found)
    events, baseline, information = found[EVENTS] + 0.5, found[BASELINE] + 0.5, 0.0
    if is_scan:
        return log_prior + events * math.log(events / baseline) - events + baseline
    for lane in range(NOISE, SINGLES):
        information += found[lane] ** 2 / (SINGLES - NOISE - 1)
    # A field that draws an edge leaves a ring of the other sign beside it.
    score = max(found[RESIDUAL] * math.copysign(1.0, events - baseline), 0.0)
    return log_prior + log_evidence(score, information)


@entry_point
def _climb(
    patches: Patches,
    sums: Floats,
    outlines: Floats,
    scores: Floats,
    spare: Floats,
    steps: int,
    is_scan: bool,
    is_new: bool,
) -> None:
    """New outlines start from the prior, and take longer steps."""
    for number in range(len(outlines)):
        patch, draft = outlines[number], patches.draft
        if is_new:
            draw_outline(patches, patch)
        scores[number] = _score(patches, sums, is_scan, patch, spare)
        for _ in range(steps):
            copy_patch(patch, draft)
            nudge_frame(patches, draft, step_size(patches, 0.015, 0.2) * (3 if is_new else 1))
            score = _score(patches, sums, is_scan, draft, spare)
            if score > scores[number]:
                copy_patch(draft, patch)
                scores[number] = score
        patch[WAVINESS], patch[SQUARENESS] = -5.0, is_box(patch)
