"""Each covariate's own effect, as a table over its bins that is linear in a few coefficients.

An ordered covariate or a trend has a slope and cosines, a cycle has harmonics, and classes have
one coefficient each. The coefficients of a *band* share a standard deviation, which is learned.
Those of linear terms come last, in no band. Each has a table of one entry, times a column of sites.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import Column, Covariate
from ..jit import SINGLES, Struct, read, write
from ..jit.simd import padded
from ..supports.features import Feature
from ..supports.terms import PRIOR_SD
from .vectors import dot, vectors, zeros

# Each band's waves: half periods of a cosine, or a cycle's harmonics.
COSINES, HARMONICS = (
    (range(1, 4), range(4, 9)),
    (range(1, 2), range(2, 4), range(4, 8), range(8, 15)),
)
# A pooled cycle has no field beside it to draw its detail.
FINER_HARMONICS = (range(15, 29), range(29, 57))
# A band's standard deviation has a Gamma prior; docs/model.md gives the reasons.
BAND_SHAPE, BAND_RATE, COARSE_BAND_RATE = 0.5, 1.0, 10.0
# Among more curves than this most are taken to be idle, or their noise would add up.
FEW_CURVES = 3
# Neighbouring sites often share a bin, and with one sum each would wait for the one before it.
COPIES = 4


@dataclass
class Curves(Struct):
    """The tables stand one after another, each in whole vectors of *entries*."""

    first_entry: Ints  # (curve + 1,)
    first_band: Ints  # (curve + 1,)
    first_coefficient: Ints  # (band + 1,)
    curve: Ints  # (coefficient,)
    basis: Floats  # (coefficient, bin)
    entry: Ints  # (curve, site) times COPIES, plus the site's copy
    node: Ints  # (site,) its leaf
    columns: Floats  # (coefficient of a term, site) times its prior's standard deviation
    rate: float  # of the bands' prior
    sparsity: Floats  # (band,) that Gamma is divided by 1 + sparsity times the standard deviation

    def add_to(self, target: Floats, values: Floats, start: int, copies: Floats) -> None:
        """Add to each site its entries, which stand among `values` from `start`."""
        entry = self.entry
        for place in range(len(copies)):
            copies[place] = values[start + place // COPIES]
        for curve in range(0, len(entry) - 1, 2):
            one, other = entry[curve], entry[curve + 1]
            for site in range(len(target)):
                target[site] += copies[one[site]] + copies[other[site]]
        if len(entry) % 2:
            last = entry[len(entry) - 1]
            for site in range(len(target)):
                target[site] += copies[last[site]]
        for term in range(len(self.columns)):
            column, size = self.columns[term], values[start + self.first_entry[len(entry) + term]]
            for first in vectors(target):
                write(target, first, read(target, first) + read(column, first) * size)

    def sum_into(self, values: Floats, start: int, by_site: Floats, copies: Floats) -> None:
        """The transpose, which sets those entries."""
        entry = self.entry
        for first in vectors(copies):
            write(copies, first, 0.0)
        for curve in range(0, len(entry) - 1, 2):
            one, other = entry[curve], entry[curve + 1]
            for site in range(len(by_site)):
                own = by_site[site]
                copies[one[site]] += own
                copies[other[site]] += own
        if len(entry) % 2:
            last = entry[len(entry) - 1]
            for site in range(len(by_site)):
                copies[last[site]] += by_site[site]
        for first in range(start, len(values), SINGLES):
            write(values, first, 0.0)
        for place in range(len(copies)):
            values[start + place // COPIES] += copies[place]
        for term in range(len(self.columns)):
            values[start + self.first_entry[len(entry) + term]] = dot(self.columns[term], by_site)

    def tables(self, values: Floats, start: int) -> Floats:
        """Among (type, value) values, the entries of the curves alone."""
        return values[:, start : start + self.first_entry[len(self.entry)]].copy()

    def slopes(self, values: Floats, start: int) -> Floats:
        """Likewise, the terms' coefficients."""
        return values[:, start + self.first_entry[len(self.entry) : -1]] * PRIOR_SD

    def log_prior(self, band: int, log_sd: float) -> float:
        """The log density of a band's log standard deviation, up to a constant."""
        sd = math.exp(log_sd)
        return BAND_SHAPE * log_sd - self.rate * sd - math.log1p(self.sparsity[band] * sd)

    def differentiate_log_prior(self, band: int, log_sd: float) -> float:
        sd = math.exp(log_sd)
        return BAND_SHAPE - self.rate * sd - 1 + 1 / (1 + self.sparsity[band] * sd)


def bands_of(
    feature: Feature, covariate: Covariate | Column | None, is_pooled: bool = False
) -> list[Floats]:
    """Each band's (coefficient, bin) functions, whose variances over the bins sum to about 1."""
    bins = feature.bins
    if covariate and covariate.classes is not None:
        return [np.eye(bins) - 1 / bins]
    cuts = feature.cuts
    if covariate and covariate.cyclic:
        edges = np.r_[0, cuts, 1]
        angles = np.pi * (edges[1:] + edges[:-1])
        harmonics = [
            [k for k in band if 2 * k <= bins] for band in HARMONICS + FINER_HARMONICS * is_pooled
        ]
        return [
            _weighted([wave(k * angles) / k for k in own for wave in (np.cos, np.sin)], own[0])
            for own in harmonics
            if own
        ]
    gaps = np.diff(cuts)[[0, -1]] if bins > 2 else np.full(2, abs(cuts[0]) + 1.0)
    edges = np.r_[cuts[0] - gaps[0], cuts, cuts[-1] + gaps[1]]
    line = (edges[1:] + edges[:-1]) / np.abs(edges).max()
    line = (line - line.mean()) / line.std()
    # In the bins' ranks, so that a skewed covariate has its detail where its values are.
    angles, bands = np.pi * (np.arange(bins) + 0.5) / bins, [line[None]]
    for own in ([k for k in band if k < bins] for band in COSINES if bins > 2):
        if own:
            waves = _weighted([np.cos(k * angles) / k for k in own], own[0])
            bands.append(waves - np.outer((waves * line).mean(axis=1), line))
    return bands


def _weighted(waves: list[Floats], lowest: int) -> Floats:
    """Shorter waves are expected to be smaller."""
    return np.array(waves) / np.sqrt(np.var(waves, axis=1).sum()) / lowest


def new_curves(
    bands: Sequence[list[Floats]], bins: Ints, terms: Floats, node: Ints, rate: float
) -> Curves:
    """From each curve's bands; and the sites' (curve, site) bins, terms' values and leaves."""
    widths = [padded(own[0].shape[1], SINGLES) for own in bands] + [SINGLES] * len(terms)
    first_entry, every = np.cumsum([0, *widths]), [band for own in bands for band in own]
    first_coefficient = np.cumsum([0, *map(len, every)])
    basis = zeros(first_coefficient[-1] + len(terms), max(widths, default=SINGLES))
    for first, band in zip(first_coefficient, every, strict=False):
        basis[first : first + len(band), : band.shape[1]] = band
    columns = zeros(len(terms), len(node))
    basis[first_coefficient[-1] :, 0], columns[:] = 1.0, terms * PRIOR_SD
    sizes = [sum(map(len, own)) for own in bands] + [1] * len(terms)
    curve = np.repeat(np.arange(len(sizes)), sizes)
    entry = (bins + first_entry[: len(bands), None]) * COPIES + np.arange(len(node)) % COPIES
    tables = first_entry, np.cumsum([0, *map(len, bands)]), first_coefficient, curve, basis
    # Trees would compete for a shrunken set of classes, and no takeover passes those between them.
    is_shrunk = np.array([len(own) > 1 for own in bands for _ in own], np.float64)
    prior = float(rate), is_shrunk * max(len(bands) - FEW_CURVES, 0) ** 2
    return Curves(*tables, entry.astype(np.uint32, "C"), node.astype(np.uint32), columns, *prior)
