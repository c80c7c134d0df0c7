"""What the moves ask of sites: a node's events and mass, and taking a tree out and back."""

from poisson_bart.base import Floats
from poisson_bart.sampler.jit import WIDTH, Lanes, inlined, load, simd, store
from ..forest import LEAF, Forest
from .tables import WORD, Sites

ALL = -1
# Dividing by a smaller value could not restore a product that it had sent to zero.
LEAST_DIVISOR = 1e-20


def gather_members(sites: Sites, forest: Forest, node: int) -> None:
    members = sites.members
    for word in range(len(members)):
        members[word] = ALL
    for dim in range(forest.dimensions):
        if forest.low[node, dim] > 0:
            lower = sites.below[dim, forest.low[node, dim]]
            for word in range(len(members)):
                members[word] &= ~lower[word]
        if forest.high[node, dim] < sites.bins[dim]:
            lower = sites.below[dim, forest.high[node, dim]]
            for word in range(len(members)):
                members[word] &= lower[word]


@inlined
def _ones(sites: Sites, bits: int, first: int) -> Lanes:
    """1 for each of the bits from `first` that is set, else 0."""
    return load(sites.byte_bits, (bits >> first & 255) * WIDTH)


def mass_in_box(sites: Sites, forest: Forest, node: int) -> float:
    if not forest.depth[node] and sites.mass >= 0:
        return sites.mass * sites.constant
    gather_members(sites, forest, node)
    whole, parts = 0.0, simd.repeat(0.0)
    for word in range(len(sites.members)):
        bits = sites.members[word]
        if bits == ALL:
            whole += sites.word_rate[word] * sites.word_factor[word]
        elif bits:
            sums = simd.repeat(0.0)
            for first in range(0, WORD, WIDTH):
                sums = sums + load(sites.rate, word * WORD + first) * _ones(sites, bits, first)
            parts = parts + sums * sites.word_factor[word]
    whole += simd.total(parts)
    sites.mass = sites.mass if forest.depth[node] else whole
    return whole * sites.constant


def count_in_box(sites: Sites, forest: Forest, node: int) -> int:
    gather_members(sites, forest, node)
    found = 0
    for word in range(len(sites.members)):
        bits = sites.members[word]
        if bits == ALL:
            found += sites.word_counts[word]
        else:
            bits &= sites.occupied[word]
            while bits:
                found += sites.counts[word * WORD + simd.lowest_one(bits)]
                bits &= bits - 1
    return found


def count_along(sites: Sites, forest: Forest, node: int, dim: int, running: Floats) -> None:
    gather_members(sites, forest, node)
    segments = sites.segments[dim]
    for line in range(forest.low[node, dim], forest.high[node, dim] + 1):
        running[line] = 0.0
    for word in range(len(sites.members)):
        bits = sites.members[word] & sites.occupied[word]
        while bits:
            site = word * WORD + simd.lowest_one(bits)
            running[segments[site] + 1] += sites.counts[site]
            bits &= bits - 1
    for line in range(forest.low[node, dim], forest.high[node, dim]):
        running[line + 1] += running[line]


def mass_along(sites: Sites, forest: Forest, node: int, dim: int, running: Floats) -> None:
    gather_members(sites, forest, node)
    low, high = forest.low[node, dim], forest.high[node, dim]
    segments, sums, rate = sites.segments[dim], sites.sums, sites.rate
    for line in range(low, high):
        sums[0, line] = sums[1, line] = sums[2, line] = sums[3, line] = 0.0
    # Neighbours often share a bin, and with one row each would wait for the sum before it.
    for word in range(len(sites.members)):
        bits, factor = sites.members[word], sites.word_factor[word]
        if bits == ALL:
            for first in range(word * WORD, (word + 1) * WORD, 4):
                for row in range(4):
                    sums[row, segments[first + row]] += rate[first + row] * factor
        else:
            while bits:
                site = word * WORD + simd.lowest_one(bits)
                sums[site & 3, segments[site]] += rate[site] * factor
                bits &= bits - 1
    running[low] = 0.0
    for line in range(low, high):
        in_bin = sums[0, line] + sums[1, line] + sums[2, line] + sums[3, line]
        running[line + 1] = running[line] + in_bin * sites.constant


def _scale(sites: Sites, forest: Forest, leaf: int, factor: float) -> None:
    if not forest.depth[leaf]:
        sites.constant *= factor
        return
    gather_members(sites, forest, leaf)
    sites.mass = -1.0
    for word in range(len(sites.members)):
        bits = sites.members[word]
        if bits == ALL:
            sites.word_factor[word] *= factor
        elif bits:
            sums, outer = simd.repeat(0.0), sites.word_factor[word]
            for first in range(0, WORD, WIDTH):
                inside = _ones(sites, bits, first)
                factors = inside * (factor * outer) + (1.0 - inside) * outer
                rates = load(sites.rate, word * WORD + first) * factors
                store(sites.rate, word * WORD + first, rates)
                sums = sums + rates
            sites.word_rate[word], sites.word_factor[word] = simd.total(sums), 1.0


def add_tree(sites: Sites, forest: Forest, tree: int) -> None:
    for leaf in forest.nodes_of(tree):
        if forest.dim[leaf] == LEAF:
            _scale(sites, forest, leaf, forest.value[leaf])


def rebuild(sites: Sites, forest: Forest, skipped: int) -> None:
    sites.constant, sites.mass = 1.0, -1.0
    for word in range(len(sites.members)):
        sums = simd.repeat(0.0)
        for first in range(word * WORD, (word + 1) * WORD, WIDTH):
            store(sites.rate, first, load(sites.base, first))
            sums = sums + load(sites.base, first)
        sites.word_rate[word], sites.word_factor[word] = simd.total(sums), 1.0
    for tree in range(forest.trees):
        if tree != skipped:
            add_tree(sites, forest, tree)


def remove_tree(sites: Sites, forest: Forest, tree: int) -> None:
    for leaf in forest.nodes_of(tree):
        if forest.dim[leaf] == LEAF:
            if forest.value[leaf] < LEAST_DIVISOR:
                rebuild(sites, forest, tree)
                return
            _scale(sites, forest, leaf, 1.0 / forest.value[leaf])


@inlined
def refresh(sites: Sites) -> None:
    """Sites are always ready to be asked."""


@inlined
def work_of_update(sites: Sites, forest: Forest, tree: int) -> float:
    nodes = forest.span[forest.root_of(tree)]
    return 0.5 + 0.1 * nodes + len(sites.members) * (0.012 + 0.008 * nodes)
