"""The patches as a component, and their moves given everything else.

They come and go in the field's moves.
"""

import math

import numpy as np

from poisson_bart.base import Floats, Ints
from ..components import Block, ChainState, Component
from ..field.vectors import dot
from ..intensity import EVERYWHERE
from ..jit import WIDTH, entry_point, load, simd, store
from ..supports.lattice import Lattice
from ..trees.state import new_tally
from . import prior
from .draws import PatchDraws, places_of
from .outline import HEIGHT, NUMBERS, WAVES, WAVINESS, mark
from .prior import log_height_prior, log_outline_prior
from .proposals import draft_change
from .state import Patches, copy_patch

LEAST_STEP = 0.004  # as a share of the radius
OUTLINE_MOVE, HEIGHT_MOVE, WAVINESS_MOVE = range(3)
OUTLINE_TRIES, OTHER_TRIES = 100, 4  # for a patch in a block
MOST_SEARCHED_DEPTH = 8
LEAF_WORK = 0.001  # microseconds


class PatchSampler(Component):
    """For the sites' `leaves` and (type, site) `counts`, and the window's (axis, 2) `bounds`."""

    draws = PatchDraws

    def __init__(
        self,
        partition: int,
        lattice: Lattice,
        leaves: Ints,
        bounds: Floats,
        counts: Floats,
        state: ChainState,
    ) -> None:
        is_new = np.r_[True, np.diff(leaves) != 0]
        places = places_of(lattice, leaves[is_new])
        ends = (bounds - lattice.origin[:, None]) / lattice.width[:, None]
        odds = [prior.FIRST_ODDS, *[prior.LATER_ODDS] * (prior.MOST_PATCHES - 1)]
        self.partition, self._counts = partition, counts
        self.patches = Patches(
            rows=np.zeros((len(odds), NUMBERS)),
            draft=np.zeros(NUMBERS),
            ends=ends,
            side=float(np.diff(ends).max()),
            cell=0.5 ** int(min(lattice.depth_of(leaves).min(), MOST_SEARCHED_DEPTH)),
            log_odds=np.log(odds),
            places=places,
            leaf=np.cumsum(is_new) - 1,
            inside=simd.aligned_zeros(places.shape[1], dtype=np.float32),
            random=state.random,
            tally=new_tally(3),
        )
        self._room = simd.aligned_zeros(3, places.shape[1])

    @property
    def work(self) -> float:
        return LEAF_WORK * self.patches.marks * (len(self.patches.inside) + 1000)

    def update(self, state: ChainState, block: Block) -> None:
        if self.patches.count:
            masses = state.exposure(self.partition) * state.product(EVERYWHERE)
            counts = self._counts if state.counts is None else state.counts[self.partition]
            for row, by_site in zip(self._room, (counts, masses), strict=False):
                row[:] = np.bincount(self.patches.leaf, by_site.sum(axis=0), len(row))
            # In random order, since the births and deaths take the patches to be exchangeable.
            for number in state.random.permutation(self.patches.count):
                _move(self.patches, self.patches.rows[number], *self._room)
            self.refresh()

    def refresh(self) -> None:
        """Bring `values` up to date."""
        self.values = 1.0
        if self.patches.count:
            _multiply_out(self.patches, factors := self._room[2])
            self.values = np.broadcast_to(factors[self.patches.leaf], self._counts.shape)

    def keep(self, state: ChainState, block: Block) -> Floats:
        return self.patches.rows[: self.patches.count].copy()


def _scale(patches: Patches, patch: Floats, height: float, values: Floats) -> None:
    mark(patch, patches.places, patches.inside)
    factor = math.exp(height)
    for first in range(0, len(values), WIDTH):
        own = load(values, first)
        store(values, first, simd.where(0.0 < load(patches.inside, first), own * factor, own))


@entry_point
def _multiply_out(patches: Patches, factors: Floats) -> None:
    for first in range(0, len(factors), WIDTH):
        store(factors, first, 1.0)
    for number in range(patches.count):
        _scale(patches, patches.rows[number], patches.rows[number, HEIGHT], factors)


def _accepts(patches: Patches, move: int, log_ratio: float) -> bool:
    return patches.tally.decide(move, log_ratio, patches.random)


def _move_height(patches: Patches, patch: Floats, events: float, mass: float) -> None:
    for _ in range(OTHER_TRIES):
        old = patch[HEIGHT]
        new = old + 2.4 / math.sqrt(events + 1) * patches.random.standard_normal()
        log_ratio = events * (new - old) - mass * (math.exp(new) - math.exp(old))
        if _accepts(
            patches, HEIGHT_MOVE, log_ratio + log_height_prior(new) - log_height_prior(old)
        ):
            patch[HEIGHT] = new


def _move_waviness(patches: Patches, patch: Floats) -> None:
    """The waves shrink as it grows, so the outline stays."""
    for _ in range(OTHER_TRIES):
        draft, growth = patches.draft, 0.5 * patches.random.standard_normal()
        copy_patch(patch, draft)
        draft[WAVINESS] += growth
        for number in range(WAVES, NUMBERS):
            draft[number] *= math.exp(-growth)
        log_ratio = log_outline_prior(patches, draft) - log_outline_prior(patches, patch)
        if _accepts(patches, WAVINESS_MOVE, log_ratio - growth * (NUMBERS - WAVES)):
            copy_patch(draft, patch)


@entry_point
def _move(patches: Patches, patch: Floats, counts: Floats, masses: Floats, gains: Floats) -> None:
    """For the leaves' events, and those expected, which it keeps up to date."""
    _scale(patches, patch, -patch[HEIGHT], masses)
    _move_height(patches, patch, dot(counts, patches.inside), dot(masses, patches.inside))
    _move_waviness(patches, patch)
    height, growth = patch[HEIGHT], math.expm1(patch[HEIGHT])
    for first in range(0, len(gains), WIDTH):
        store(gains, first, load(counts, first) * height - load(masses, first) * growth)
    current = dot(gains, patches.inside)
    for _ in range(OUTLINE_TRIES):
        log_ratio = draft_change(patches, patch, LEAST_STEP)
        mark(patches.draft, patches.places, patches.inside)
        proposed = dot(gains, patches.inside)
        if _accepts(patches, OUTLINE_MOVE, log_ratio + proposed - current):
            copy_patch(patches.draft, patch)
            current = proposed
    _scale(patches, patch, height, masses)
    patches.marks += OUTLINE_TRIES + 10
