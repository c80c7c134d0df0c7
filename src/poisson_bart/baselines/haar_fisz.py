"""The Haar-Fisz estimator (Fryzlewicz and Nason 2004), with the defaults of R's haarfisz.

The transform makes Poisson counts roughly Gaussian. Two wavelet smoothers denoise the result, and
their estimates are averaged over cyclic shifts of the counts.
"""

from collections.abc import Callable, Sequence
from numbers import Integral
from types import ModuleType

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import Window, check_limit
from .grid import GridEstimate, as_intensity, grid_counts
from .support import MissingPackageError, checked_events

MAX_BINS = 65_536

_SHIFTS = 50
_COARSE = 8
_GOLDEN = 0.61803399
_MOST_SEARCH_STEPS = 100

Smoother = Callable[[Floats], Floats]


def fit_haar_fisz(points: Floats, window: Window, bins: int = 256) -> GridEstimate:
    """Denoise the counts in `bins` equal bins, a power of two."""
    points = checked_events("haar_fisz", points, window)
    if not isinstance(bins, Integral) or bins < 1 or bins & (bins - 1):
        raise InputError(f"Haar-Fisz needs a number of bins that is a power of two, not {bins!r}")
    check_limit(bins, MAX_BINS, "Haar-Fisz bins", "use fewer")
    expected = denoise(grid_counts(points, window, bins).astype(np.float64))
    return GridEstimate(window, as_intensity(expected, window, bins))


def denoise(counts: Floats, smoothers: Sequence[Smoother] | None = None) -> Floats:
    """Expected counts. Fewer than 50 bins take each of their shifts once."""
    if len(counts) <= _COARSE:
        return counts.copy()
    estimates = [
        np.roll(inverse_transform(smooth(transform(np.roll(counts, shift)))), -shift)
        for smooth in smoothers or (tree_smoother, cross_validated_smoother)
        for shift in range(1, min(_SHIFTS, len(counts)) + 1)
    ]
    return np.mean(estimates, axis=0)


def transform(counts: Floats) -> Floats:
    """Divide each Haar difference by the root of its mean, which steadies the variance."""
    means, differences = _pyramid(counts)
    values = means[0]
    for mean, difference in zip(means, differences, strict=False):
        values = _refine(values, difference / np.sqrt(np.where(mean > 0, mean, 1)))
    return values


def inverse_transform(values: Floats) -> Floats:
    """Undo `transform`, raising negative means to zero at every level."""
    means, differences = _pyramid(values)
    counts = np.maximum(means[0], 0)
    for difference in differences:
        counts = np.maximum(_refine(counts, difference * np.sqrt(counts)), 0)
    return counts


def tree_smoother(values: Floats) -> Floats:
    """Keep a Haar detail if it is large, or if a detail below it is kept (Baraniuk's rule)."""
    coarse, *details = _decompose(values)
    noise = _median_deviation(np.diff(details[-1])) / (0.6745 * np.sqrt(2))
    threshold = noise * np.sqrt(2 * np.log(len(values)))
    kept = np.zeros(len(values), dtype=np.bool_)
    for level in reversed(details):
        kept = (np.abs(level) >= threshold) | kept[0::2] | kept[1::2]
        level[~kept] = 0
    return _reconstruct([coarse, *details])


def cross_validated_smoother(values: Floats) -> Floats:
    """Keep the Haar details above a threshold chosen by two-fold cross-validation."""
    return _thresholded(_decompose(values), cross_validated_threshold(values))


def cross_validated_threshold(values: Floats) -> float:
    """The threshold at which the even and the odd positions best predict each other."""
    details = np.concatenate(_decompose(values)[1:])
    universal = 1.4826 * _median_deviation(details) * float(np.sqrt(2 * np.log(len(details))))
    if len(values) <= 2 * _COARSE:
        # The halves have no details, so they cannot tell thresholds apart.
        return universal
    halves = values[0::2], values[1::2]
    coefficients = [_decompose(half) for half in halves]
    targets = [(half + np.append(half[0], half[:-1])) / 2 for half in reversed(halves)]

    def score(threshold: float) -> float:
        pairs = zip(coefficients, targets, strict=True)
        return sum(np.sum((_thresholded(half, threshold) - other) ** 2) for half, other in pairs)

    return _golden_section(score, universal) / float(np.sqrt(1 - np.log(2) / np.log(len(values))))


def _golden_section(score: Callable[[float], float], high: float) -> float:
    """Search [0, high] at the very points that R does: the score is a step function.

    On sparse counts the bracket can close in on zero for ever. R then fails; we return that limit.
    """
    low, right = 0.0, high / 2
    left = _GOLDEN * right
    left_score, right_score = score(left), score(right)
    for _ in range(_MOST_SEARCH_STEPS):
        if high - low <= 0.01 * (left + right):
            return left if left_score < right_score else right
        if right_score < left_score:
            low, left, right = left, right, _GOLDEN * right + (1 - _GOLDEN) * high
            left_score, right_score = right_score, score(right)
        else:
            high, right, left = right, left, _GOLDEN * left + (1 - _GOLDEN) * low
            left_score, right_score = score(left), left_score
    return low


def _pyramid(values: Floats) -> tuple[list[Floats], list[Floats]]:
    """Means of pairs and half their differences, level by level from the coarsest."""
    means, differences = [values], []
    while len(means[-1]) > 1:
        first, second = means[-1][0::2], means[-1][1::2]
        means.append((first + second) / 2)
        differences.append((first - second) / 2)
    return means[::-1], differences[::-1]


def _refine(means: Floats, differences: Floats) -> Floats:
    return np.column_stack([means + differences, means - differences]).ravel()


def _median_deviation(values: Floats) -> float:
    return float(np.median(np.abs(values - np.median(values))))


def _thresholded(coefficients: list[Floats], threshold: float) -> Floats:
    coarse, *details = coefficients
    return _reconstruct([coarse, *(level * (np.abs(level) > threshold) for level in details)])


def _decompose(values: Floats) -> list[Floats]:
    levels = (len(values) // _COARSE).bit_length() - 1
    return _wavelets().wavedec(values, "haar", mode="periodization", level=levels)


def _reconstruct(coefficients: list[Floats]) -> Floats:
    return _wavelets().waverec(coefficients, "haar", mode="periodization")


def _wavelets() -> ModuleType:
    try:
        import pywt
    except ImportError:
        raise MissingPackageError("Haar-Fisz needs PyWavelets: pip install pywavelets") from None
    return pywt
