"""Exact integrals and simulation for trees on boxes times a curve along each of four or more axes.

A curve gives each grid segment its mass, and bends the segment's inside so that it is flat again.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.domain.events import Events
from poisson_bart.posterior.factored import FactoredPosterior
from poisson_bart.posterior.forests import products_at
from poisson_bart.posterior.integrals import box_masses
from poisson_bart.posterior.predictive import draw_pattern
from poisson_bart.sampler.support import Support


class Curve(NamedTuple):
    masses: Floats  # (chain, draw, segment)
    edges: Floats  # (edge,) of its leaves, in grid lines
    bent: Floats  # (chain, draw, edge) the segment, plus the share of its mass below the edge


@dataclass(frozen=True, eq=False, kw_only=True)
class CurvePosterior(FactoredPosterior):
    def keys(self, points: Floats) -> Ints:
        return np.hstack([super().keys(points), self.window.cell_index(points, self.grid)])

    def parts(self, keys: Ints, kind: int) -> Iterator[tuple[Floats | None, Floats | None]]:
        yield from super().parts(keys, kind)
        yield products_at(self.forests, keys[:, len(self.factors) :]), None

    @cached_property
    def _curves(self) -> list[Curve]:
        curves = []
        for axis, factor in enumerate(self.factors):
            low, high = self.window.bounds[axis]
            nodes = factor.lattice.leaves_in(self.window.bounds[None, [axis]])[1]
            ends = (factor.lattice.boxes(nodes)[:, 0] - low) / (high - low) * self.grid
            order = [leaf for leaf in np.argsort(ends[:, 0]) if ends[leaf].mean() < self.grid]
            nodes, ends = nodes[order], ends[order]
            segment = ends.mean(axis=1).astype(int)
            mass = (
                self.factor_values(axis, nodes[:, None], 0).transpose(1, 2, 0) * np.diff(ends)[:, 0]
            )
            masses = np.add.reduceat(mass, np.searchsorted(segment, np.arange(self.grid)), axis=2)
            bent = np.pad(np.cumsum(mass / masses[..., segment], axis=2), ((0, 0), (0, 0), (1, 0)))
            curves.append(
                Curve(masses / self.grid, np.r_[0, ends[:, 1]], np.minimum(bent, self.grid))
            )
        return curves

    def _bases(self) -> Floats:
        """The (chain, draw, dimension, segment) masses, with the level in the first dimension."""
        bases = np.stack([curve.masses for curve in self._curves], axis=2)
        bases[:, :, 0] *= self.level[0, ..., None] * self.window.box_volume
        return bases

    def _masses(self, support: Support, lines: Floats) -> Floats:
        bent = np.empty((self.chains, self.kept, *lines.shape))
        for axis, (_, edges, places) in enumerate(self._curves):
            wanted = lines[:, axis]
            leaf = np.clip(np.searchsorted(edges, wanted) - 1, 0, len(edges) - 2)
            share = np.clip((wanted - edges[leaf]) / np.diff(edges)[leaf], 0, 1)
            between = places[..., leaf] * (1 - share) + places[..., leaf + 1] * share
            bent[..., axis, :] = np.where(wanted % 1 == 0, wanted, between)
        return box_masses(self.forests, support, self.grid, bent, self._bases())

    def simulate_types(self, chain: int, draw: int, rng: np.random.Generator) -> Events:
        def unbend(lines: Floats) -> Floats:
            pairs = zip(lines.T, self._curves, strict=True)
            return np.column_stack([np.interp(x, c.bent[chain, draw], c.edges) for x, c in pairs])

        one = self.select(slice(draw, draw + 1), slice(chain, chain + 1))
        bases = self._bases()[None, None, chain, draw]
        return Events(draw_pattern(one.forests, self.window, self.grid, rng, bases, unbend))
