"""A fit in the plane, at places outside its window.

What it ascribes to place itself fades with the distance from the nearest cell of the window. The
field is drawn from its prior, given each depth's value in that cell. Steps and patches are
those of that cell, and further off those of a random place in the window.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import REGION
from poisson_bart.sampler.field.draws import FieldDraws, States
from poisson_bart.sampler.intercept import InterceptDraws
from poisson_bart.sampler.patches.draws import PatchDraws
from poisson_bart.sampler.supports.features import PLACE
from poisson_bart.sampler.supports.lattice import SPLINE_ENERGY
from poisson_bart.sampler.trees.draws import TreeDraws
from poisson_bart.sampler.trees.forest import LEAF
from .dependence import reference_points
from .posterior import Posterior

# Distances are in widths of the lattice's coarsest cell, and rounded to these. Past the last the
# field is all but independent of the window's.
DISTANCES = 3 * 1.2 ** np.arange(-36.0, 1)
STEPS_REACH = 0.2
# A depth's correlation at d of its cells is close to exp(-SPLINE_DECAY d^2).
SPLINE_DECAY = 0.6


@dataclass(frozen=True, eq=False)
class FadedField(FieldDraws):
    added: Floats  # (layer, chain, draw)

    def layer(self, partition: int, leaves: Ints, layer: int) -> Floats:
        return super().layer(partition, leaves, layer) + self.added[layer]


class Beyond:
    def __init__(self, posterior: Posterior) -> None:
        self._posterior, window = posterior, posterior.window
        (self._tiling,) = posterior.in_window.tilings
        cells = self._tiling.pieces(window, (), window.bounds[None], np.array([REGION]))
        self._leaves, self._lattice = np.unique(cells.node), self._tiling.lattice
        self._places = posterior.keys(reference_points(posterior)[1::2])

    @cached_property
    def _tree(self) -> Any:
        return scipy.spatial.KDTree(self._lattice.centres(self._leaves))

    def nearest(self, points: Floats) -> tuple[Ints, Ints]:
        """For points outside: the nearest leaf, and the position of its distance in DISTANCES."""
        places = (np.nan_to_num(points, nan=np.inf) - self._lattice.origin) / self._lattice.width
        near = np.flatnonzero(np.abs(places - 0.5).max(axis=1) < DISTANCES[-1] + 0.5)
        leaves = np.full(len(points), self._leaves[0])
        rings = np.full(len(points), len(DISTANCES) - 1)
        # Places far finer than the least of those distances need not be told apart.
        snapped = np.rint(places[near] / DISTANCES[0]) * DISTANCES[0] @ (1, 1j)
        distinct, place = np.unique(snapped, return_inverse=True)
        distances, found = self._tree.query(np.c_[distinct.real, distinct.imag], eps=0.02)
        rings[near] = np.searchsorted(DISTANCES[:-1] * 1.1, distances)[place]
        leaves[near] = self._leaves[found[place]]
        return np.where(rings < len(DISTANCES) - 1, leaves, self._leaves[0]), rings

    def at(self, ring: int) -> Posterior:
        """The fit at that distance, for keys that hold the nearest leaf."""
        posterior, rng = self._posterior, np.random.default_rng(0)
        distance = DISTANCES[ring] if ring < len(DISTANCES) - 1 else 1e3
        shape = posterior.chains, posterior.kept
        is_far = rng.random(shape) < distance / STEPS_REACH
        places, place = self._places, np.resize(np.arange(len(self._places)), shape)
        parts, factors = list[Any](), np.ones(shape)
        for one in posterior.components:
            if isinstance(one, FieldDraws):
                one = self._faded(one, distance, rng)
            elif isinstance(one, TreeDraws):
                one = self._pinned(one, places, place, is_far)
            elif isinstance(one, PatchDraws) and (values := one.values(0, places, 0)) is not None:
                factors = np.where(is_far, np.take_along_axis(values, place[None], 0)[0], 1)
                one = replace(one, counts=one.counts * ~is_far)
            parts.append(one)
        own = InterceptDraws(np.tile(factors, (posterior.events.type_count, 1, 1)))
        return replace(posterior, components=(*parts, own))

    def _faded(self, field: FieldDraws, distance: float, rng: np.random.Generator) -> FadedField:
        """Each depth keeps its correlation's share of its value, and noise makes up its variance.

        Each draw's own coefficients give those variances, for the depths that span the window.
        """
        lattice, (used, state) = self._lattice, np.unique(field.state, return_inverse=True)
        kept = States(
            field.fields[0].multiples[..., used], *(it[used] for it in field.fields[0][1:])
        )
        spanning = lattice.depth_of(self._leaves).min()
        variances = np.zeros(kept.multiples.shape[::2])
        for depth, own in enumerate(np.split(kept.multiples, lattice.depth_start[1:-1], axis=1)):
            share = np.float32(math.exp(-SPLINE_DECAY * (distance * 2.0**depth) ** 2))
            if depth < spanning:
                variances += (1 - share**2) * np.square(own, dtype=np.float32).mean(axis=1)
            own[:] = np.rint(own * share) if share > 1e-5 else 0
        # Evenly spread quantiles give steadier intervals than random ones would.
        normals = scipy.special.ndtri((np.arange(state.size) + 0.5) / state.size)
        noise = np.array([rng.permutation(normals).reshape(state.shape) for _ in variances])
        added = noise * (np.sqrt(variances) * kept.step * SPLINE_ENERGY)[:, state]
        return FadedField(**vars(replace(field, fields=(kept,), state=state)), added=added)

    def _pinned(self, trees: TreeDraws, places: Ints, place: Ints, is_far: Any) -> TreeDraws:
        """In those draws, each rule on place sends all points where it sends that draw's place."""
        forests, nodes = trees.forests, trees.forests.nodes()
        draw = np.repeat(np.arange(place.size), forests.size.sum(axis=2).ravel())
        on_place = np.array([*(one.kind == PLACE for one in trees.features), False])
        chosen = on_place[dims := forests.dim[nodes]] & (dims != LEAF) & is_far.ravel()[draw]
        bins = self._tiling.bins_of(places, 0)[place.ravel()[draw[chosen]], dims[chosen]]
        cut = forests.cut.copy()
        cut[nodes[chosen]] = np.where(bins < cut[nodes[chosen]], np.iinfo(cut.dtype).max, 0)
        return replace(trees, forests=replace(forests, cut=cut))
