"""Convergence of Markov chains, for many quantities at once.

Draws are (chain, draw, ...). Where a statistic has no value (too few draws, draws that are not
finite, a quantity that never varies) it is NaN.
"""

from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from poisson_bart.base import Floats, InputError

_BLOCK_VALUES = 250_000
_LEAST_TO_SPLIT = 4


def gelman_rubin(draws: Floats) -> Floats:
    """The potential scale reduction factor as R's coda gives it, from all the draws."""
    return _for_each_quantity(_corrected_reduction, draws, least_chains=2, least_draws=2)


def rank_rhat(draws: Floats) -> Floats:
    """Split, rank-normalised R-hat: the worse of bulk and tails (Vehtari et al. 2021).

    A lone chain is judged by its two halves.
    """
    return _for_each_quantity(_rank_reduction, draws, least_chains=1, least_draws=_LEAST_TO_SPLIT)


def effective_draws(draws: Floats) -> Floats:
    """The bulk effective sample size of all chains together (Vehtari et al. 2021)."""
    return _for_each_quantity(_bulk_size, draws, least_chains=1, least_draws=_LEAST_TO_SPLIT)


def tail_draws(draws: Floats) -> Floats:
    """The effective sample size of the 5% or the 95% quantile, whichever is less (likewise)."""
    return _for_each_quantity(_tail_size, draws, least_chains=1, least_draws=_LEAST_TO_SPLIT)


def autocorrelation(draws: Floats, lags: int) -> Floats:
    """Each chain's autocorrelation at lags 0 to `lags`, as (chain, lags + 1, ...)."""
    series = np.moveaxis(_as_chains(draws), 1, -1)
    if lags < 0:
        raise InputError(f"lags must be 0 or more, not {lags}")
    known = min(lags + 1, series.shape[-1])
    correlation = np.full((*series.shape[:-1], lags + 1), np.nan)
    covariance = _autocovariance(series - series[..., :1])
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation[..., :known] = covariance[..., :known] / covariance[..., :1]
    return np.moveaxis(correlation, -1, 1)


def in_words(rhat: float, draws: float) -> str:
    """Rounded for the worse, so that a figure never seems to meet a mark that it misses."""
    return f"R-hat {np.ceil(1000 * rhat) / 1000:.3f}, {np.floor(draws):,.0f} effective draws"


def _as_chains(draws: Floats) -> Floats:
    chains = np.asarray(draws, dtype=np.float64)
    if chains.ndim < 2 or 0 in chains.shape[:2]:
        raise InputError(f"draws must have the shape (chain, draw, ...), not {chains.shape}")
    return chains


def _for_each_quantity(
    statistic: Callable[[Floats], Floats], draws: Floats, least_chains: int, least_draws: int
) -> Floats:
    """Apply `statistic` to blocks of (quantity, chain, draw) small enough to stay in cache."""
    draws = _as_chains(draws)
    chains, length = draws.shape[:2]
    flat = draws.reshape(chains, length, -1)
    result = np.full(flat.shape[2], np.nan)
    if chains >= least_chains and length >= least_draws:
        step = max(1, _BLOCK_VALUES // (chains * length))
        for start in range(0, len(result), step):
            block = np.ascontiguousarray(flat[:, :, start : start + step].transpose(2, 0, 1))
            with np.errstate(divide="ignore", invalid="ignore"):
                spread = np.ptp(block, axis=(1, 2))
                usable = np.isfinite(spread) & (spread > 0)
                result[start : start + step] = np.where(usable, statistic(block), np.nan)
    return result.reshape(draws.shape[2:])


def _corrected_reduction(block: Floats) -> Floats:
    _, chains, length = block.shape
    # The statistic ignores shift and scale; standardising keeps its fourth powers in range.
    block = block - block.mean(axis=(1, 2), keepdims=True)
    block /= np.abs(block).max(axis=(1, 2), keepdims=True)
    means, variances = block.mean(axis=2), block.var(axis=2, ddof=1)
    within = variances.mean(axis=1)
    between = length * means.var(axis=1, ddof=1)
    inflation = 1 + 1 / chains
    pooled = ((length - 1) * within + inflation * between) / length
    covariance = ((variances - within[:, None]) * means**2).sum(axis=1) / (chains - 1)
    pooled_variance = (
        (length - 1) ** 2 * variances.var(axis=1, ddof=1) / chains
        + 2 * (inflation * between) ** 2 / (chains - 1)
        + 2 * (length - 1) * inflation * length / chains * covariance
    ) / length**2
    # (d + 3) / (d + 1) for d degrees of freedom, in a form that allows infinite d.
    correction = (2 * pooled**2 + 3 * pooled_variance) / (2 * pooled**2 + pooled_variance)
    return np.sqrt(pooled / within * correction)


def _rank_reduction(block: Floats) -> Floats:
    halves = _split(block)
    folded = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
    return np.fmax(_reduction(_normal_scores(halves)), _reduction(_normal_scores(folded)))


def _reduction(block: Floats) -> Floats:
    within = block.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(1 - 1 / block.shape[2] + block.mean(axis=2).var(axis=1, ddof=1) / within)


def _bulk_size(block: Floats) -> Floats:
    return _size(_normal_scores(_split(block)))


def _tail_size(block: Floats) -> Floats:
    ends = np.quantile(block, [0.05, 0.95], axis=(1, 2), keepdims=True)
    return np.fmin(*(_size(_split(block <= end).astype(np.float64)) for end in ends))


def _size(scores: Floats) -> Floats:
    count, chains, length = scores.shape
    covariance = _autocovariance(scores).mean(axis=1)
    within = covariance[:, :1] * length / (length - 1)
    pooled = covariance[:, :1] + scores.mean(axis=2).var(axis=1, ddof=1, keepdims=True)
    correlation = 1 - (within - covariance) / pooled
    correlation[:, 0] = 1

    # Geyer's rule: sum pairs of lags while they are positive, never letting them rise.
    last_pair = max(0, (length - 3) // 2)
    even = correlation[:, 0 : 2 * last_pair + 1 : 2]
    pairs = even + correlation[:, 1 : 2 * last_pair + 2 : 2]
    summed = np.logical_and.accumulate(pairs > 0, axis=1)
    summed[:, -1] = False
    end = (np.arange(count), summed.sum(axis=1))
    remainder = np.where((even[end] > 0) | (pairs[end] >= 0), even[end], 0)
    time = 2 * (np.minimum.accumulate(pairs, axis=1) * summed).sum(axis=1) - 1 + remainder
    total = chains * length
    return np.where(pooled[:, 0] > 0, total / np.maximum(time, 1 / np.log10(total)), total)


def _split(block: Floats) -> Floats:
    half = block.shape[2] // 2
    return np.concatenate([block[:, :, :half], block[:, :, -half:]], axis=1)


def _normal_scores(block: Floats) -> Floats:
    """Replace each quantity's draws by normal quantiles of their ranks; ties share a rank."""
    flat = block.reshape(len(block), -1)
    size = flat.shape[1]
    order = (np.argsort(flat, axis=1) + size * np.arange(len(flat))[:, None]).ravel()
    rising = flat.ravel()[order]
    begins = np.append(True, rising[1:] != rising[:-1])
    begins[::size] = True
    first = np.flatnonzero(begins)
    tied = np.diff(first, append=len(rising))
    scores = np.empty(len(rising))
    scores[order] = np.repeat(_half_rank_quantiles(size)[2 * (first % size) + tied - 1], tied)
    return scores.reshape(block.shape)


@lru_cache(maxsize=4)
def _half_rank_quantiles(size: int) -> Floats:
    """Blom's normal scores for the ranks 1, 1.5, 2, ..., size."""
    shares = (np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4)
    return np.fromiter(map(NormalDist().inv_cdf, shares.tolist()), dtype=np.float64)


def _autocovariance(series: Floats) -> Floats:
    length = series.shape[-1]
    padded = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(series - series.mean(axis=-1, keepdims=True), padded)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2, padded)[..., :length] / length
