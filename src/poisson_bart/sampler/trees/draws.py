"""The trees of all kept draws, on all partitions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from poisson_bart.base import CheckedArchive, Expected, Floats, Ints, Record, require, up_to
from ..intensity import EVERYWHERE, Draws, Intensity, Layout
from ..supports.features import COVARIATE, Feature
from ..supports.partition import Partition
from .forest import LEAF
from .forests import Forests, all_consistent, products_at

PARAMETERS = ("alpha", "beta", "gamma", "delta")


class KeptTrees(NamedTuple):
    """Nodes in preorder, tree after tree and draw after draw, and each draw's PARAMETERS."""

    dim: Ints
    cut: Ints
    value: Floats
    parameters: Floats


@dataclass(frozen=True, eq=False)
class TreeDraws(Draws):
    """`forests` holds the partitions' trees in turn, and numbers their features in turn.

    A fit with no trees has a lone leaf of value 1. `trace` holds the first set's PARAMETERS by
    (chain, draw), on the unit cube's scale.
    """

    name = "trees"
    partitions: tuple[Partition, ...]
    forests: Forests
    trace: dict[str, Floats]

    @classmethod
    def gather(cls, kept: list[list[Any]], repeats: Ints, layout: Layout) -> Self:
        sets, draws = [own for own in kept if own[0]], repeats.sum()
        sizes = [one.trees for one in layout.partitions if one.trees] or [1]
        if not sets:
            dim, cut = np.repeat(np.array([[LEAF], [0]], np.int16), draws, axis=1)
            sets = [[KeptTrees(dim, cut, np.ones(draws), np.zeros((draws, 4)))]]
        firsts = np.cumsum([0, *(len(one.features) for one in layout.partitions if one.trees)])
        parts = []
        for own, trees, first in zip(sets, sizes, firsts.tolist(), strict=False):
            dim, cut, value, _ = map(np.concatenate, zip(*own, strict=True))
            dim[dim != LEAF] += first
            parts.append(Forests.parse(dim, cut, value, (*layout.shape, trees)))
        trace = np.concatenate([one.parameters for one in sets[0]]).T.reshape(-1, *layout.shape)
        return cls(
            layout.partitions, Forests.join(parts), dict(zip(PARAMETERS, trace, strict=True))
        )

    @property
    def features(self) -> list[Feature]:
        return [feature for one in self.partitions for feature in one.features]

    @cached_property
    def _by_partition(self) -> list[Forests]:
        ends = np.cumsum([0, *(one.trees for one in self.partitions)])
        return [self.forests.take(np.s_[..., a:b]) for a, b in pairwise(ends)]

    def values(self, partition: int, keys: Ints, kind: int) -> Floats | None:
        if partition == EVERYWHERE or not (own := self.partitions[partition]).trees:
            return None
        earlier = sum(len(one.features) for one in self.partitions[:partition])
        bins = np.pad(own.bins_of(keys, kind), ((0, 0), (earlier, 0)))
        values = products_at(self._by_partition[partition], bins, own.near_order(keys))
        return values if own.volume == 1 else np.divide(values, own.volume, out=values)

    def select(self, chains: slice, draws: slice) -> Self:
        trace = {name: drawn[chains, draws] for name, drawn in self.trace.items()}
        return replace(self, forests=self.forests.take((chains, draws)), trace=trace)

    def parameters(self, names: Sequence[str]) -> dict[str, Floats]:
        return {name: drawn for name, drawn in self.trace.items() if np.ptp(drawn) > 0}

    def part_on(self, covariate: str) -> Self:
        """With a lone leaf for each tree that never asks for it."""
        forests, nodes = self.forests, self.forests.nodes()
        asks = [one.kind == COVARIATE and one.name == covariate for one in self.features]
        firsts = np.cumsum(forests.size.ravel()) - forests.size.ravel()
        uses = np.logical_or.reduceat(np.array([*asks, False])[forests.dim[nodes]], firsts)
        leaves = nodes[forests.dim[nodes] == LEAF]
        neutral = leaves[np.argmin(np.abs(np.log(forests.value[leaves])))]
        start, size = forests.start.copy(), forests.size.copy()
        start.ravel()[~uses], size.ravel()[~uses] = neutral, 1
        return replace(self, forests=replace(forests, start=start, size=size))

    def root_axes(self) -> Ints:
        """The (chain, draw, tree) axis of the root's rule; -1 if it has none, or no axis."""
        return self._axes_of(self.forests.start)

    def rules(self, axes: int) -> Ints:
        """The (chain, draw, axis) rules, summed over the trees."""
        sizes = self.forests.size.sum(axis=2)
        draw = np.repeat(np.arange(sizes.size), sizes.ravel())
        places = draw * (axes + 1) + self._axes_of(self.forests.nodes()) + 1
        return np.bincount(places, None, sizes.size * (axes + 1)).reshape(*sizes.shape, -1)[..., 1:]

    def _axes_of(self, nodes: Ints) -> Ints:
        axes = [axis for one in self.partitions for axis in one.feature_axes()]
        return np.array([*axes, -1])[self.forests.dim[nodes]]

    def to_record(self) -> Record:
        forests, nodes = self.forests, self.forests.nodes()
        dim = forests.dim[nodes]
        cuts, values = forests.cut[nodes[dim != LEAF]], forests.value[nodes[dim == LEAF]]
        return {}, {"node_dimension": dim, "rule_cut": cuts, "leaf_value": values, **self.trace}

    @classmethod
    def load(cls, header: Mapping[str, Any], archive: CheckedArchive, layout: Layout) -> Self:
        trees = sum(one.trees for one in layout.partitions)
        shape = (*layout.shape, max(trees, 1))
        (rules,) = archive.shape("rule_cut", rule_cut := Expected(np.int16, (up_to(2**40),)))
        leaves = int(np.prod(shape)) + rules
        expected = {
            "node_dimension": Expected(np.int16, (leaves + rules,)),
            "rule_cut": rule_cut,
            "leaf_value": Expected(np.float64, (leaves,)),
            **dict.fromkeys(PARAMETERS, Expected(np.float64, layout.shape)),
        }
        dim, cuts, values, *trace = archive.take_all(expected).values()
        cut, value = np.zeros(len(dim), np.int16), np.zeros(len(dim))
        cut[dim != LEAF], value[dim == LEAF] = cuts, values
        forests = Forests.parse(dim, cut, value, shape)
        loaded = cls(layout.partitions, forests, dict(zip(PARAMETERS, trace, strict=True)))
        # Compiled code trusts these arrays, so they are checked before it sees them.
        require(np.isfinite(values) & (values > 0), np.isfinite(trace) & (np.array(trace) >= 0))
        require(trees == header["settings"]["trees"], trees > 0 or not rules)
        first = 0
        for one, own in zip(layout.partitions, loaded._by_partition, strict=True):
            dims, end = dim[own.nodes()], first + len(one.features)
            require((dims == LEAF) | (dims >= first) & (dims < end))
            first = end
        bins = np.array([one.bins for one in loaded.features] or [1])
        require(all_consistent(forests, forests.workspace(len(bins), bins)))
        return loaded


def trees_of(intensity: Intensity) -> TreeDraws:
    """Every fit has them, if only as a lone leaf."""
    return next(one for one in intensity.components if isinstance(one, TreeDraws))
