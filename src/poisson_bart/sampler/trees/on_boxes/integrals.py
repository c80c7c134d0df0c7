"""Exact integrals of each draw's product of trees, on the unit cube."""

import numpy as np

from poisson_bart.base import Floats, LimitError
from poisson_bart.sampler.jit import entry_point
from ..forest import LEAF, NOWHERE, Forest
from ..forests import Forests
from .masses import careful_mass
from .product import MAX_CELLS, Product, new_product, rebuild, refresh
from .profiles import running_at
from .weights import Weights


def box_masses(
    forests: Forests, weights: Weights, grid: int, boxes: Floats, bases: Floats | None = None
) -> Floats:
    """The (chain, draw, box) integrals over (box, dimension, 2) boxes measured in grid lines.

    The boxes may differ by (chain, draw). So do the (dimension, segment) masses `bases`, if given.
    """
    return _integrate(forests, weights, grid, np.swapaxes(boxes, -2, -1), False, bases)[0]


def count_joint_cells(forests: Forests, weights: Weights, grid: int) -> Floats:
    """The (chain, draw) k_g, given the whole box as weights."""
    return _integrate(forests, weights, grid, np.zeros((1, 2, 0)), True, None)[0][..., 0]


def last_product(forests: Forests, weights: Weights, grid: int, bases: Floats | None) -> Product:
    """The last draw's product, as cells and profiles."""
    return _integrate(forests, weights, grid, np.zeros((0, 2, 0)), False, bases)[1]


def _integrate(
    forests: Forests,
    weights: Weights,
    grid: int,
    corners: Floats,
    counts_cells: bool,
    bases: Floats | None,
) -> tuple[Floats, Product]:
    forest = forests.workspace(weights.low.shape[1], grid)
    product = new_product(forest, weights, raster=False)
    answers = np.zeros((*forests.start.shape[:2], corners.shape[-3]))
    # One chain a call, so that Ctrl-C is heard in between.
    for chain, rows in enumerate(answers):
        own = np.array(corners[chain] if corners.ndim > 3 else [corners], np.float64, order="C")
        base = np.zeros((0, 0, 0)) if bases is None else np.array(bases[chain], order="C")
        _pass_over_draws(forests, chain, forest, product, own, base, counts_cells, rows)
    if product.too_many_cells:
        raise LimitError(f"a draw has over {MAX_CELLS:,} cells to integrate: use a smaller grid")
    return answers, product


def _box_mass(product: Product, low: Floats, high: Floats) -> float:
    if product.steep:
        return careful_mass(product, low, high, NOWHERE)
    for dim in range(len(low)):
        profile, running = product.profile[dim], product.running[dim]
        product.cells.box_start[dim] = running_at(profile, running, low[dim])
        product.cells.box_stop[dim] = running_at(profile, running, high[dim])
    return product.constant * product.cells.mass()


def _joint_cells(product: Product, forest: Forest) -> float:
    """The one-dimension trees cut each cell further, into a grid of their distinct cuts."""
    cells, cuts_below = product.cells, product.running
    for dim in range(forest.dimensions):
        for line in range(forest.grid + 2):
            cuts_below[dim, line] = 0.0
    for tree in range(forest.trees):
        for node in forest.nodes_of(tree):
            if forest.axis[tree] >= 0 and forest.dim[node] != LEAF:
                cuts_below[forest.dim[node], forest.cut[node] + 1] = 1.0
    for dim in range(forest.dimensions):
        for line in range(forest.grid + 1):
            cuts_below[dim, line + 1] += cuts_below[dim, line]
    number = 0.0
    for cell in range(cells.count):
        parts = 1.0
        for dim in range(forest.dimensions):
            low, high = cells.low[dim, cell], cells.high[dim, cell]
            parts *= 1.0 + cuts_below[dim, high] - cuts_below[dim, low + 1]
        number += parts
    return number


@entry_point
def _pass_over_draws(
    forests: Forests,
    chain: int,
    forest: Forest,
    product: Product,
    corners: Floats,
    bases: Floats,
    counts_cells: bool,
    answers: Floats,
) -> None:
    for draw in range(len(answers)):
        forests.load_draw(chain, draw, forest)
        for dim in range(bases.shape[1]):
            for segment in range(forest.grid):
                product.base[dim, segment + 1] = bases[draw, dim, segment]
        rebuild(product, forest, NOWHERE)
        refresh(product)
        if counts_cells:
            answers[draw, 0] = _joint_cells(product, forest)
            continue
        boxes = corners[min(draw, len(corners) - 1)]
        for box in range(len(boxes)):
            answers[draw, box] = _box_mass(product, boxes[box, 0], boxes[box, 1])
