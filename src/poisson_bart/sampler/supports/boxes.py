"""A grid of boxes, on which the trees stand alone or times a curve along each axis.

A curve gives each grid segment its mass, and bends the segment's inside so that it is flat again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import REGION, Events
from ..components import ChainState
from ..intensity import Intensity
from ..stopping import MANY_AXES, TREES_ALONE, Pace
from ..trees.draws import trees_of
from ..trees.on_boxes.component import TreesOnBoxes
from ..trees.on_boxes.integrals import box_masses, count_joint_cells
from ..trees.on_boxes.simulation import draw_pattern
from ..trees.on_boxes.weights import Weights, new_weights, total_weight
from .features import PLACE, Feature
from .partition import Partition
from .support import InWindow, Quadrature

MAX_GRID_CELLS_TO_SUM = 2**16


class Curve(NamedTuple):
    masses: Floats  # (chain, draw, segment); the first axis has the intercept too
    edges: Floats  # (edge,) of its leaves, in grid lines
    bent: Floats  # (chain, draw, edge) the segment, plus the share of its mass below the edge


@dataclass(frozen=True, eq=False)
class Boxes(InWindow):
    """The grid is its last partition. With no curves there is no intercept, as in the paper."""

    trees: int

    @property
    def pace(self) -> Pace:
        return MANY_AXES if self.tilings else TREES_ALONE

    @cached_property
    def partitions(self) -> tuple[Partition, ...]:
        window, cuts = self.window, np.arange(1, self.grid) / self.grid
        axes = zip(window.names, np.eye(window.dimension).tolist(), strict=True)
        grid = Partition(
            features=tuple(Feature(PLACE, name, cuts, None, tuple(way)) for name, way in axes),
            trees=self.trees,
            axes=list(range(window.dimension)),
            volume=1.0 if self.tilings else window.box_volume,
        )
        return (*self.tilings, grid)

    def keys(self, points: Floats) -> Ints:
        return np.hstack([super().keys(points), self.window.cell_index(points, self.grid)])

    def weights(self, within: Floats | None = None) -> Weights:
        """The window's exposure on the grid, or that of its part within a box."""
        cells = self.window.cell_weights(self.grid, within)
        return new_weights(self.window.dimension, self.grid, cells, self.window.replicates)

    def segments(self, axis: int, leaves: Ints) -> tuple[Ints, Floats]:
        """The grid segment of each of a curve's leaves, and its length on the unit cube."""
        low, high = self.window.bounds[axis]
        ends = (self.tilings[axis].lattice.boxes(leaves)[:, 0] - low) / (high - low)
        segment = np.minimum(ends.mean(axis=1) * self.grid, self.grid - 1).astype(int)
        return segment, np.diff(ends)[:, 0]

    def quadrature(self, points: Floats) -> Quadrature:
        window = self.window
        keys, site_of = [], []
        for one in self.tilings:
            whole = one.pieces(window, (), window.bounds[None, one.axes], np.array([REGION]))
            own, (_, sites) = one.numbered([whole.keys(), one.keys_at(window, points, ())])
            keys.append(own)
            site_of.append(sites)
        curves = [self.segments(axis, own[:, 0]) for axis, own in enumerate(keys)]

        def weights(partition: int, state: ChainState) -> Floats:
            """The grid's are its (axis, segment) masses."""
            masses = np.ones((len(curves), self.grid))
            for axis, (segment, length) in enumerate(curves):
                if axis != partition:
                    own = np.bincount(segment, state.product(axis)[0] * length, self.grid)
                    masses[axis] = np.where(own > 0, own, own.max())
            if partition == len(curves):
                return masses
            (segment, length), trees = curves[partition], state.components[-1]
            assert isinstance(trees, TreesOnBoxes)
            return (trees.sections(masses, partition)[segment] * length)[None]

        total = total_weight(self.weights(), self.grid)
        return Quadrature(keys, site_of, weights, total, 1 / window.box_volume)

    def expected_counts(
        self, intensity: Intensity, boxes: Floats, districts: Ints | None = None
    ) -> Floats:
        corners = self.window.to_unit(np.swapaxes(np.asarray(boxes, np.float64), 1, 2))
        lines = np.swapaxes(np.clip(corners, 0, 1), 1, 2) * self.grid
        masses = partial(self._masses, intensity, self._curves(intensity))
        if self.window.is_box:
            return masses(self.weights(), lines)
        # Part of a grid cell need not have its share of the cell's weight, so each box has its own.
        lines[:, list(self.window.weighted_axes)] = 0, self.grid
        counts = np.empty((intensity.chains, intensity.kept, len(boxes)))
        for place, box in enumerate(boxes):
            counts[..., place] = masses(self.weights(box), lines[[place]])[..., 0]
        return counts

    def marginal(self, intensity: Intensity, axis: int) -> Floats:
        length = (self.window.high[axis] - self.window.low[axis]) / self.grid
        slabs = np.tile([0.0, self.grid], (self.grid, self.window.dimension, 1))
        slabs[:, axis] = np.arange(self.grid)[:, None] + [0, 1]
        return self._masses(intensity, self._curves(intensity), self.weights(), slabs) / length

    def quick_counts(self, mean_at: Callable[[Ints], Floats], boxes: Floats) -> Floats | None:
        window, shape = self.window, (self.grid,) * self.window.dimension
        fully_weighted = len(window.weighted_axes) == window.dimension
        if not fully_weighted or len(boxes) <= 4 or np.prod(shape) > MAX_GRID_CELLS_TO_SUM:
            return None
        means = mean_at(np.argwhere(np.ones(shape))).reshape(shape)
        cell = window.replicates * window.box_volume / means.size
        weights = (window.cell_weights(self.grid, box) for box in boxes)
        return cell * np.array([(means * table[1]).sum() for table in weights if table])

    def joint_cells(self, intensity: Intensity) -> Floats:
        if self.tilings:
            return super().joint_cells(intensity)
        whole_box = new_weights(self.window.dimension, self.grid, None, 1.0)
        return count_joint_cells(trees_of(intensity).forests, whole_box, self.grid)

    def patterns(self, intensity: Intensity, rng: np.random.Generator) -> Iterator[Events]:
        for one in intensity.one_by_one():
            curves = self._curves(one)
            bends = [(curve.bent[0, 0], curve.edges) for curve in curves]
            forests, bases = trees_of(one).forests, _bases(curves)
            yield Events(draw_pattern(forests, self.window, self.grid, rng, bases, bends))

    def _curves(self, intensity: Intensity) -> list[Curve]:
        curves = []
        for axis, lattice in enumerate(one.lattice for one in self.tilings):
            low, high = self.window.bounds[axis]
            nodes = lattice.leaves_in(self.window.bounds[None, [axis]])[1]
            ends = (lattice.boxes(nodes)[:, 0] - low) / (high - low) * self.grid
            order = [leaf for leaf in np.argsort(ends[:, 0]) if ends[leaf].mean() < self.grid]
            nodes, ends = nodes[order], ends[order]
            segment = ends.mean(axis=1).astype(int)
            mass = intensity.product([(axis, nodes[:, None])], 0).transpose(1, 2, 0)
            mass = mass * np.diff(ends)[:, 0]
            masses = np.add.reduceat(mass, np.searchsorted(segment, np.arange(self.grid)), axis=2)
            bent = np.pad(np.cumsum(mass / masses[..., segment], axis=2), ((0, 0), (0, 0), (1, 0)))
            masses /= self.grid
            masses *= 1 if axis else intensity.intercept(0)[..., None] * self.window.box_volume
            curves.append(Curve(masses, np.r_[0, ends[:, 1]], np.minimum(bent, self.grid)))
        return curves

    def _masses(
        self, intensity: Intensity, curves: list[Curve], weights: Weights, lines: Floats
    ) -> Floats:
        """The (chain, draw, box) integrals over (box, axis, 2) boxes in grid lines."""
        bent = np.empty((intensity.chains, intensity.kept, *lines.shape)) if curves else lines
        for axis, (_, edges, places) in enumerate(curves):
            wanted = lines[:, axis]
            leaf = np.clip(np.searchsorted(edges, wanted) - 1, 0, len(edges) - 2)
            share = np.clip((wanted - edges[leaf]) / np.diff(edges)[leaf], 0, 1)
            between = places[..., leaf] * (1 - share) + places[..., leaf + 1] * share
            bent[..., axis, :] = np.where(wanted % 1 == 0, wanted, between)
        masses = box_masses(trees_of(intensity).forests, weights, self.grid, bent, _bases(curves))
        return masses if curves else masses * intensity.intercept(0)[..., None]


def _bases(curves: list[Curve]) -> Floats | None:
    return np.stack([curve.masses for curve in curves], axis=2) if curves else None
