"""The product of the trees, kept so that its exact integral over a box is cheap.

Lone leaves multiply into one number, trees that use one dimension into that dimension's profile,
and only the others into cells (or the raster).
"""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.sampler.jit import WIDTH, Struct, inlined, load, simd, store
from poisson_bart.sampler.jit.simd import aligned_zeros, padded
from ..forest import LEAF, MIXED, NOWHERE, UNSPLIT, Forest
from .cells import Cells, new_cells
from .profiles import scale_profile, sum_profile
from .raster import scale_raster
from .weights import Weights

MAX_CELLS = 250_000
MAX_RASTER_GRID = 1_000
# A product below this may have lost digits, so that no factor can be divided out of it again.
SMALLEST_PRODUCT = 1e-200


@dataclass(kw_only=True)
class Product(Struct):
    constant: float = 1.0  # the unsplit trees, and the replicates
    underflowed: bool = False
    too_many_cells: bool = False
    rebuild_above: int = 0  # so many cells include enough stale cuts to be worth merging
    raster_above: int
    on_raster: bool = False
    undivided: bool = False  # one cell covers the whole box
    steep: int = 0  # a bit for each profile whose running sums hide some of its segments
    base: Floats  # (dimension, line) the mass of the segment that ends at the line, with no tree
    profile: Floats  # times the trees that use that dimension alone
    running: Floats  # its running sum
    stale: Ints  # (dimension,) whether the running sum or the cells' edges are out of date
    sections: Floats  # working space
    corners: Floats  # (2, dimension) working space: a box in grid lines
    weights: Weights
    cells: Cells
    raster: Floats


def new_product(forest: Forest, weights: Weights, raster: bool = True) -> Product:
    """Room for the product of these trees, which `rebuild` fills. `raster` allows one in 2-D."""
    dimensions, grid = forest.dimensions, forest.grid
    lines = padded(grid + 2)
    raster = raster and dimensions == 2 and grid <= MAX_RASTER_GRID
    limit = MAX_CELLS + len(weights.weight)
    base = aligned_zeros(dimensions, lines)
    base[:, 1 : grid + 1] = 1.0 / grid
    return Product(
        base=base,
        raster_above=min(grid**2 // 40, limit // 2) if raster else limit,
        profile=aligned_zeros(dimensions, lines),
        running=aligned_zeros(dimensions, lines),
        stale=np.ones(dimensions, np.int32),
        sections=aligned_zeros(2 * lines),
        corners=np.zeros((2, dimensions)),
        weights=weights,
        cells=new_cells(dimensions, min(limit, grid**dimensions)),
        raster=aligned_zeros(lines // WIDTH if raster else 0, (grid + 1) * WIDTH),
    )


def _scale(product: Product, forest: Forest, tree: int, divide: bool) -> None:
    root, axis, least = forest.root_of(tree), forest.axis[tree], simd.repeat(1.0)
    for leaf in range(root, forest.end_of(root)):
        if forest.dim[leaf] != LEAF:
            continue
        factor = 1.0 / forest.value[leaf] if divide else forest.value[leaf]
        if axis >= 0:
            low, high = forest.low[leaf, axis], forest.high[leaf, axis]
            products = scale_profile(product.profile[axis], low, high, factor)
            product.stale[axis] = True
        elif axis == UNSPLIT:
            product.constant *= factor
            products = simd.repeat(product.constant)
        elif product.on_raster:
            products = scale_raster(product.raster, forest, leaf, factor)
        else:
            products = product.cells.scale(forest, leaf, factor)
        least = simd.lesser(least, products)
    product.underflowed |= simd.as_bits(least < SMALLEST_PRODUCT) != 0


def _cut_along(product: Product, forest: Forest, tree: int) -> None:
    root, before = forest.root_of(tree), product.cells.count
    for node in range(root, forest.end_of(root)):
        if forest.dim[node] != LEAF:
            product.cells.cut(forest, node)
    forest.reshaped[tree] = product.undivided = False
    for dim in range(forest.dimensions):
        product.stale[dim] |= product.cells.count > before


def _fill_raster(product: Product) -> None:
    weights, raster = product.weights, product.raster
    for box in range(len(weights.weight)):
        for strip in range((weights.low[box, 1] + 1) // WIDTH, weights.high[box, 1] // WIDTH + 1):
            lines = simd.count_from(strip * WIDTH)
            inside = (weights.low[box, 1] < lines) & (lines <= weights.high[box, 1])
            for row in range(weights.low[box, 0] + 1, weights.high[box, 0] + 1):
                before = load(raster[strip], row * WIDTH)
                store(raster[strip], row * WIDTH, simd.where(inside, weights.weight[box], before))


def rebuild(product: Product, forest: Forest, skipped: int) -> None:
    """Multiply all trees but `skipped` afresh, shedding stale cuts and rounding errors."""
    weights, cells = product.weights, product.cells
    product.constant, product.underflowed = weights.replicates, False
    for dim in range(forest.dimensions):
        product.stale[dim] = True
        for first in range(0, forest.grid + 1, WIDTH):
            store(product.profile[dim], first, load(product.base[dim], first))
    if not product.on_raster:
        cells.reset(weights.low, weights.high, weights.weight)
        product.on_raster = cells.count > product.raster_above
        product.undivided = weights.is_whole_box
    for tree in range(forest.trees):
        forest.reshaped[tree] = True
        if tree != skipped and forest.axis[tree] == MIXED and not product.on_raster:
            _cut_along(product, forest, tree)
            product.on_raster = cells.count > product.raster_above
    if product.on_raster:
        _fill_raster(product)
    else:
        product.too_many_cells |= cells.full
        product.rebuild_above = max(cells.count * 3 // 2 + WIDTH // 2, WIDTH)
    for tree in range(forest.trees):
        if tree != skipped:
            _scale(product, forest, tree, False)


@inlined
def remove_tree(product: Product, forest: Forest, tree: int) -> None:
    if product.underflowed:
        rebuild(product, forest, tree)
    else:
        _scale(product, forest, tree, True)


@inlined
def add_tree(product: Product, forest: Forest, tree: int) -> None:
    """Multiply in the one tree that is out."""
    if forest.axis[tree] == MIXED and forest.reshaped[tree] and not product.on_raster:
        _cut_along(product, forest, tree)
        if product.cells.full or product.cells.count > product.rebuild_above:
            rebuild(product, forest, NOWHERE)
            return
    _scale(product, forest, tree, False)


@inlined
def refresh(product: Product) -> None:
    """Bring the running sums up to date; masses may be asked for until the next change."""
    for dim in range(len(product.stale)):
        if product.stale[dim] and not product.on_raster:
            steep = sum_profile(product.profile[dim], product.running[dim]) or product.underflowed
            product.steep = product.steep & ~(1 << dim) | int(steep) << dim
            product.cells.place_edges(dim, product.running[dim])
            product.stale[dim] = False


@inlined
def work_of_update(product: Product, forest: Forest, tree: int) -> float:
    """About the microseconds that a tree's update takes."""
    numbers = product.cells.count * forest.dimensions * (5 if product.steep else 1)
    numbers = forest.grid**2 // 4 if product.on_raster else numbers
    nodes = forest.span[forest.root_of(tree)]
    return 0.5 + 0.1 * nodes + 0.004 * forest.grid + numbers * (0.0008 + 0.0001 * nodes)
