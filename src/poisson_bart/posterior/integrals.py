"""Exact integrals of each draw's product of trees, on the unit cube."""

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.base.errors import LimitError
from poisson_bart.posterior.forests import Forests, load_draw
from poisson_bart.sampler.cells import cells_mass
from poisson_bart.sampler.jit.functions import compiled, entry_point
from poisson_bart.sampler.masses import careful_mass
from poisson_bart.sampler.product import (
    MAX_CELLS,
    Product,
    new_product,
    rebuild,
    refresh,
)
from poisson_bart.sampler.profiles import running_at
from poisson_bart.sampler.support import Support
from poisson_bart.sampler.trees import LEAF, NOWHERE, Forest, end_of, root_of


def box_masses(forests: Forests, support: Support, grid: int, boxes: Floats) -> Floats:
    """The (chain, draw, box) integrals over (box, dimension, 2) boxes measured in grid lines."""
    return _integrate(forests, support, grid, np.swapaxes(boxes, 1, 2), False)[0]


def count_joint_cells(forests: Forests, support: Support, grid: int) -> Floats:
    """The (chain, draw) k_g, given the whole box as support."""
    return _integrate(forests, support, grid, np.zeros((1, 2, 0)), True)[0][..., 0]


def last_product(forests: Forests, support: Support, grid: int) -> Product:
    """The last draw's product, as cells and profiles."""
    return _integrate(forests, support, grid, np.zeros((0, 2, 0)), False)[1]


def _integrate(
    forests: Forests, support: Support, grid: int, corners: Floats, counts_cells: bool
) -> tuple[Floats, Product]:
    forest = forests.workspace(support.low.shape[1], grid)
    product = new_product(forest, support, raster=False)
    answers = np.zeros((*forests.start.shape[:2], len(corners)))
    corners = np.array(corners, np.float64, order="C")
    # One chain a call, so that Ctrl-C is heard in between.
    for chain, rows in enumerate(answers):
        _pass_over_draws(forests, chain, forest, product, corners, counts_cells, rows)
    if product.too_many_cells:
        raise LimitError(f"a draw has over {MAX_CELLS:,} cells to integrate: use a smaller grid")
    return answers, product


@compiled
def _box_mass(product: Product, low: Floats, high: Floats) -> float:
    if product.steep:
        return careful_mass(product, low, high, NOWHERE)
    for dim in range(len(low)):
        profile, running = product.profile[dim], product.running[dim]
        product.cells.box_start[dim] = running_at(profile, running, low[dim])
        product.cells.box_stop[dim] = running_at(profile, running, high[dim])
    return product.level * cells_mass(product.cells)


@compiled
def _joint_cells(product: Product, forest: Forest) -> float:
    """The one-dimension trees cut each cell further, into a grid of their distinct cuts."""
    cells, cuts_below = product.cells, product.running
    for dim in range(forest.dimensions):
        for line in range(forest.grid + 2):
            cuts_below[dim, line] = 0.0
    for tree in range(forest.trees):
        root = root_of(forest, tree)
        for node in range(root, end_of(forest, root)):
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
    counts_cells: bool,
    answers: Floats,
) -> None:
    for draw in range(len(answers)):
        load_draw(forests, chain, draw, forest)
        rebuild(product, forest, NOWHERE)
        refresh(product)
        if counts_cells:
            answers[draw, 0] = _joint_cells(product, forest)
            continue
        for box in range(len(corners)):
            answers[draw, box] = _box_mass(product, corners[box, 0], corners[box, 1])
