"""The sites of a fit as bit sets, and the product of the trees on them.

Sites stand in words of 64. Those of a word lie close together, so most words are wholly inside or
outside a node, and cost one step: each word keeps its sum, and a factor that is yet to be applied.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import check_limit
from poisson_bart.sampler.jit import WIDTH, Struct
from poisson_bart.sampler.jit.simd import aligned_zeros
from ..on_boxes.count_tables import bit_sets

WORD = 64
# Bins and cuts are kept in 16 bits.
MAX_BINS = 2**15 - 1


@dataclass(kw_only=True)
class Sites(Struct):
    """It answers for both the events and the masses in a node."""

    events: int
    too_many_cells: bool = False  # never, on sites
    constant: float = 1.0  # the product of the lone leaves
    mass: float = -1.0  # that of all sites but for the constant; negative until it is needed
    bins: Ints  # (feature,) how many each has
    segments: Ints  # (feature, site) its bin
    below: Ints  # (feature, line, word) the sites in lower bins
    counts: Ints  # (site,)
    occupied: Ints  # (word,) the sites with events
    word_counts: Ints
    byte_bits: Floats  # (256 * WIDTH,) the bits of each byte
    base: Floats  # (site,) the expected events if all trees were 1
    rate: Floats  # (site,) times the trees, but for the word's factor and the constant
    word_factor: Floats
    word_rate: Floats  # (word,) the sum of `rate`
    members: Ints  # (word,) working space
    sums: Floats  # (4, line) working space


def new_sites(segments: Ints, bins: Ints, counts: Floats | Ints) -> Sites:
    """For the sites' (feature, site) bins, each feature's number of bins, and the sites' events."""
    check_limit(bins.max(), MAX_BINS, "segments of one axis", "use a smaller grid")
    spare = -len(counts) % WORD
    segments = np.ascontiguousarray(np.pad(segments, ((0, 0), (0, spare)), "edge"), np.int16)
    sites = Sites(
        events=int(counts.sum()),
        bins=bins,
        segments=segments,
        below=bit_sets(segments, int(bins.max())),
        byte_bits=(np.arange(256)[:, None] >> np.arange(WIDTH) & 1).ravel().astype(np.float64),
        **_working_space(segments.shape[1], int(bins.max())),
    )
    set_counts(sites, counts)
    return sites


def set_counts(sites: Sites, counts: Floats | Ints) -> None:
    sites.counts[: len(counts)] = counts
    sites.occupied[:] = np.packbits(sites.counts > 0, bitorder="little").view("<i8")
    sites.word_counts[:] = sites.counts.reshape(-1, WORD).sum(1)


def own_sites(sites: Sites) -> Sites:
    """A chain's copy, which shares the tables that never change."""
    own = replace(sites, **_working_space(len(sites.counts), int(sites.bins.max())))
    set_counts(own, sites.counts)
    return own


def _working_space(sites: int, lines: int) -> dict[str, Any]:
    return {
        "counts": np.zeros(sites, np.int64),
        "occupied": np.zeros(sites // WORD, np.int64),
        "word_counts": np.zeros(sites // WORD, np.int64),
        "base": aligned_zeros(sites),
        "rate": aligned_zeros(sites),
        "word_factor": np.ones(sites // WORD),
        "word_rate": np.zeros(sites // WORD),
        "members": np.zeros(sites // WORD, np.int64),
        "sums": np.zeros((4, lines)),
    }
