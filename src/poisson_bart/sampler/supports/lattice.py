"""Cells that are halved on every axis, again and again, where the events crowd.

A cell that is split carries one coefficient of the field. Its children take their values from it
and its neighbours by the subdivision rule of quartic B-splines, so each depth adds a smooth
function of half the range of the last. The cells that are not split, the *leaves*, hold the field.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from poisson_bart.base import Floats, Ints

# A key packs a cell's place on each axis; the margin admits cells just outside the window.
MARGIN = 8
MOST_DEPTHS, MOST_ROOTS = {1: 30, 2: 22, 3: 17}, 5
# The weights of the cell below, its own parent and the cell above, in a lower and an upper child.
SUBDIVISION = np.array([[5, 10, 1], [1, 10, 5]]) / 16
# The variance that unit coefficients give the field, for each axis.
SPLINE_ENERGY = 0.4304
# A cell is crowded with this many distinct events within REACH cells of it.
CROWD, REACH = 8, 2
# A depth is split further only if it shows detail by so many standard errors.
DETAIL = 2.3
# A sliver of line counts as this share of its family, or one pair in it would stand out.
LEAST_SHARE = 0.03


@cache
def steps(low: int, high: int, dimension: int) -> Ints:
    """All (step, axis) offsets from `low` to `high` on each axis."""
    return np.array(list(itertools.product(range(low, high + 1), repeat=dimension)))


@cache
def subdivision(dimension: int) -> Floats:
    """The (child, neighbour) weights, in the order of `steps`."""
    return np.kron(SUBDIVISION, subdivision(dimension - 1)) if dimension else np.ones((1, 1))


def to_keys(places: Ints) -> Ints:
    shifts = 62 // places.shape[-1] * np.arange(places.shape[-1])
    return ((places + MARGIN) << shifts).sum(axis=-1)


def to_places(keys: Ints, dimension: int) -> Ints:
    bits = 62 // dimension
    return (keys[:, None] >> bits * np.arange(dimension) & (1 << bits) - 1) - MARGIN


def _around(places: Ints, reach: int) -> Ints:
    return places[:, None] + steps(-reach, reach, places.shape[1])


def children_of(places: Ints) -> Ints:
    return (2 * places[:, None] + steps(0, 1, places.shape[1])).reshape(-1, places.shape[1])


def find_keys(keys: Ints, wanted: Ints) -> Ints:
    """The positions of `wanted` among sorted keys, or -1."""
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[found] == wanted, found, -1)


@dataclass(frozen=True, eq=False)
class Lattice:
    """The split cells of each depth, on some of a window's axes.

    *Nodes* number all cells: first one that stands for zero, then depth 0's split cells, then the
    children of each split cell in turn. It covers one cell of depth 0, or for a forecast several.
    """

    axes: tuple[int, ...]
    origin: Floats  # (axis,) in the window's coordinates
    width: Floats  # (axis,) of a cell of depth 0
    split: tuple[Ints, ...]  # for each depth, sorted keys
    roots: tuple[int, ...] = ()  # the cells of depth 0 along each axis, unless there is one in all

    @property
    def extent(self) -> Ints:
        return np.array(self.roots or [1] * len(self.axes))

    @cached_property
    def depth_start(self) -> Ints:
        """The first coefficient of each depth, and their number."""
        return np.cumsum([0, *map(len, self.split)])

    @property
    def coefficients(self) -> int:
        return int(self.depth_start[-1])

    @property
    def first_child(self) -> int:
        return 1 + len(self.split[0])

    @property
    def nodes(self) -> int:
        return self.first_child + (self.coefficients << len(self.axes))

    @cached_property
    def _cells(self) -> tuple[Ints, Ints]:
        """Each node's depth and (node, axis) place."""
        places = [to_places(keys, len(self.axes)) for keys in self.split]
        groups = [np.concatenate([places[0][:1], places[0]]), *map(children_of, places)]
        return np.repeat(np.arange(len(groups)), list(map(len, groups))), np.concatenate(groups)

    def _nodes_at(self, depth: int, places: Ints) -> Ints:
        if depth == 0:
            return 1 + find_keys(self.split[0], to_keys(places))
        parent = find_keys(self.split[depth - 1], to_keys(places >> 1))
        if (parent < 0).any():
            raise ValueError("a split cell's neighbour has no parent")
        child = (places & 1) @ (1 << np.arange(len(self.axes))[::-1])
        return self.first_child + (self.depth_start[depth - 1] + parent << len(self.axes)) + child

    @cached_property
    def neighbours(self) -> Ints:
        """The (coefficient, neighbour) nodes around each split cell; the middle one is its own."""
        around = (_around(to_places(keys, len(self.axes)), 1) for keys in self.split)
        return np.concatenate([self._nodes_at(*each) for each in enumerate(around)])

    @cached_property
    def coefficient_of(self) -> Ints:
        """Each node's coefficient, or -1 for a leaf."""
        found = np.full(self.nodes, -1)
        found[self.neighbours[:, self.neighbours.shape[1] // 2]] = np.arange(self.coefficients)
        return found

    @property
    def is_whole(self) -> bool:
        """Whether all roots are split, and each neighbour of a split cell has a parent."""
        try:
            return self._roots.min() > 0 and self.neighbours.min() >= 0
        except ValueError:
            return False

    def depth_of(self, nodes: Ints) -> Ints:
        return self._cells[0][nodes]

    def places_of(self, nodes: Ints) -> Ints:
        """The (node, axis) places of cells among those of their depth."""
        return self._cells[1][nodes]

    def centres(self, nodes: Ints) -> Floats:
        """The (node, axis) middles of cells, in widths of depth 0."""
        return (self.places_of(nodes) + 0.5) / 2.0 ** self.depth_of(nodes)[:, None]

    @cached_property
    def _boxes(self) -> Floats:
        depths, places = self._cells
        ends = (places[:, :, None] + [0, 1]) / 2.0 ** depths[:, None, None]
        return self.origin[:, None] + self.width[:, None] * ends

    def boxes(self, nodes: Ints) -> Floats:
        """The (node, axis, 2) cells, in the window's coordinates."""
        return self._boxes.take(nodes, axis=0)

    def leaves_at(self, points: Floats) -> Ints:
        """The leaf that holds each of (n, axis) points."""
        depth = len(self.split)
        scaled = (points - self.origin) / self.width * 2**depth
        places = np.clip(scaled, 0, self.extent * 2**depth - 1).astype(np.int64)
        nodes = self._roots[tuple(places.T >> depth)]
        going = np.arange(len(points))
        for shift in range(depth - 1, -1, -1):
            going = going[self.coefficient_of[nodes[going]] >= 0]
            child = (places[going] >> shift & 1) @ (1 << np.arange(len(self.axes))[::-1])
            nodes[going] = self._first_children(nodes[going]) + child
        return nodes

    def leaves_in(self, boxes: Floats) -> tuple[Ints, Ints]:
        """Each pair of one of (box, axis, 2) boxes and a leaf that it overlaps."""
        box = np.repeat(np.arange(len(boxes)), self._roots.size)
        nodes = np.tile(self._roots.ravel(), len(boxes))
        children, found = np.arange(1 << len(self.axes)), [(box[:0], nodes[:0])]
        while len(box):
            nodes = (self._first_children(nodes)[:, None] + children).ravel()
            box = np.repeat(box, len(children))
            cells, within = self.boxes(nodes), boxes[box]
            meets = ((cells[..., 0] < within[..., 1]) & (within[..., 0] < cells[..., 1])).all(
                axis=1
            )
            is_leaf = self.coefficient_of[nodes] < 0
            found.append((box[meets & is_leaf], nodes[meets & is_leaf]))
            box, nodes = box[meets & ~is_leaf], nodes[meets & ~is_leaf]
        box, nodes = (np.concatenate(column) for column in zip(*found, strict=True))
        return box, nodes

    def in_curve_order(self, nodes: Ints) -> Ints:
        """The order along a Z curve, in which cells that follow each other lie close."""
        places = (self.centres(nodes) * 2 ** (len(self.split) + 1)).astype(np.int64)
        curve = np.zeros(len(nodes), np.int64)
        for bit, column in itertools.product(range(len(self.split), -1, -1), places.T):
            curve = curve << 1 | column >> bit & 1
        return np.argsort(curve, kind="stable")

    @cached_property
    def _roots(self) -> Ints:
        return self._nodes_at(0, np.argwhere(np.ones(self.extent))).reshape(self.extent)

    def _first_children(self, nodes: Ints) -> Ints:
        return self.first_child + (self.coefficient_of[nodes] << len(self.axes))


def grow_lattice(
    root: Lattice,
    points: Floats,
    weigh: Callable[[Floats], Floats],
    depths: tuple[int, int],
    most_coefficients: int,
    usual: Callable[[Floats], Floats] | None = None,
) -> Lattice:
    """Split the cells that have weight down to `depths[0]`, and crowded ones further.

    Where that would take too many coefficients, it takes a larger crowd to split a cell.
    `usual` gives the events to be expected in boxes, up to a factor, where siblings differ in that.
    """

    def boxes(places: Ints, depth: int) -> Floats:
        ends = (places[:, :, None] + [0, 1]) / 2**depth
        return root.origin[:, None] + root.width[:, None] * ends

    def has_detail(depth: int) -> bool:
        places = spots >> finest - depth
        if usual is None:
            return _has_detail(places)
        return _has_uneven_detail(places, lambda own: usual(boxes(own, depth)))

    dimension, (base, finest) = len(root.axes), depths
    scaled = np.clip((points - root.origin) / root.width, 0, np.nextafter(1, 0))
    # Events on one spot count once, or a pile would be resolved into a spike. Rounded events have
    # made-up places, which count apart even within one of the finest cells.
    deepest = max(MOST_DEPTHS[dimension], finest)
    spots = np.unique(to_keys((scaled * 2**deepest).astype(np.int64)))
    spots = to_places(spots, dimension) >> deepest - finest
    cells: list[Ints] = [np.zeros((1, dimension), np.int64)]
    crowds = [np.array([np.inf])]
    for depth in range(1, finest):
        places = children_of(cells[-1])
        places = places[weigh(boxes(places, depth)) > 0]
        crowd = np.full(len(places), np.inf)
        if depth >= base:
            keys, counts = np.unique(to_keys(spots >> finest - depth), return_counts=True)
            # Cells that chance alone has crowded would lend the field false evidence of roughness.
            if not any(has_detail(min(depth + more, finest)) for more in (0, 1)):
                break
            found = find_keys(np.append(keys, 2**62), to_keys(_around(places, REACH)))
            crowd = np.where(found >= 0, np.append(counts, 0)[found], 0).sum(axis=1)
            least = CROWD if len(crowd) <= most_coefficients else np.sort(crowd)[-most_coefficients]
            places, crowd = (each[crowd >= max(least, CROWD)] for each in (places, crowd))
        if not len(places):
            break
        cells.append(places)
        crowds.append(crowd)
    least = float(CROWD)
    while True:
        split = with_neighbours(
            [each[crowd >= least] for each, crowd in zip(cells, crowds, strict=True)]
        )
        if sum(map(len, split)) <= most_coefficients or len(split) <= base:
            return Lattice(root.axes, root.origin, root.width, split)
        least *= 1.25


def _has_detail(places: Ints) -> bool:
    """Whether the events' cells differ from their siblings beyond chance, overall or anywhere."""
    keys, counts = np.unique(to_keys(places), return_counts=True)
    children = 1 << places.shape[1]
    family = np.unique(to_keys(to_places(keys, places.shape[1]) >> 1), return_inverse=True)[1]
    events = np.bincount(family, counts)
    chi_square = children * np.bincount(family, counts**2.0) / events - events
    excess, variance = chi_square - (children - 1), 2 * (children - 1) * (1 - 1 / events)
    stands_out = chi_square > 2 * np.log(len(events) + 1) + 8 * children**0.5
    return bool(excess.sum() > DETAIL * np.sqrt(variance.sum()) or stands_out.any())


def _has_uneven_detail(places: Ints, usual: Callable[[Ints], Floats]) -> bool:
    """The same for siblings with unequal means, by Pearson's statistic less its linear terms."""
    dimension = places.shape[1]
    parents, family = np.unique(to_keys(places >> 1), return_inverse=True)
    means = usual(children_of(to_places(parents, dimension))).reshape(-1, 1 << dimension)
    counts = np.zeros(means.shape)
    np.add.at(counts, (family, (places & 1) @ (1 << np.arange(dimension)[::-1])), 1)
    shares = np.maximum(means / means.sum(axis=1, keepdims=True).clip(1e-300), LEAST_SHARE)
    shares *= (means > 0) | (counts > 0)
    events, children = counts.sum(axis=1), (shares > 0).sum(axis=1)
    inverse = shares.sum(axis=1, keepdims=True) / np.where(shares > 0, shares, np.inf)
    # It counts pairs in one cell, so its mean is 0 and its variance is free of the shares.
    chi_square = ((counts * (counts - 1) * inverse).sum(axis=1) - events * (events - 1)) / events
    variance = 2 * (children - 1) * (1 - 1 / events)
    stands_out = chi_square + children - 1 > 2 * np.log(len(events) + 1) + 8 * children**0.5
    return bool(chi_square.sum() > DETAIL * np.sqrt(variance.sum()) or stands_out.any())


def with_neighbours(cells: list[Ints]) -> tuple[Ints, ...]:
    """The keys of these cells of each depth, and of the parents of their neighbours."""
    split: list[Ints] = []
    parents = cells[0][:0]
    for places in reversed(cells):
        keys = np.unique(to_keys(np.concatenate([places, parents])))
        corners = to_places(keys, places.shape[1])[:, None] + 2 * steps(0, 1, places.shape[1]) - 1
        parents = corners.reshape(-1, places.shape[1]) >> 1
        split += [keys] if len(keys) else []
    return tuple(reversed(split))
