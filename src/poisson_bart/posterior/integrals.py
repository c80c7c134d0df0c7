"""Exact integrals of each draw's product of trees, on the unit cube."""

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.base.errors import LimitError
from poisson_bart.posterior.forests import Forests, load_draw
from poisson_bart.sampler.cells import cells_mass
from poisson_bart.sampler.exposure import (
    MAX_CELLS,
    Exposure,
    mass_along,
    new_exposure,
    rebuild,
    refresh,
)
from poisson_bart.sampler.jit.functions import compiled, entry_point
from poisson_bart.sampler.jit.lanes import aligned_zeros, padded
from poisson_bart.sampler.support import Support
from poisson_bart.sampler.trees import LEAF, NOWHERE, Forest, end_of, root_of

_BOXES, _MARGINAL, _CELLS = range(3)


def box_masses(forests: Forests, support: Support, grid: int, boxes: Floats) -> Floats:
    """The (chain, draw, box) integrals over (box, dimension, 2) boxes measured in grid lines."""
    return _integrate(forests, support, grid, _BOXES, 0, boxes, len(boxes))[0]


def segment_masses(forests: Forests, support: Support, grid: int, dim: int) -> Floats:
    """The (chain, draw, segment) integrals over each grid segment of one dimension."""
    return _integrate(forests, support, grid, _MARGINAL, dim, np.zeros((0, 0, 0)), grid)[0]


def count_joint_cells(forests: Forests, support: Support, grid: int) -> Floats:
    """The (chain, draw) k_g, given the whole box as support."""
    return _integrate(forests, support, grid, _CELLS, 0, np.zeros((0, 0, 0)), 1)[0][..., 0]


def last_product(forests: Forests, support: Support, grid: int) -> Exposure:
    """The last draw's product, as cells and profiles."""
    return _integrate(forests, support, grid, _BOXES, 0, np.zeros((0, 0, 0)), 0)[1]


def _integrate(
    forests: Forests, support: Support, grid: int, kind: int, dim: int, boxes: Floats, width: int
) -> tuple[Floats, Exposure]:
    forest = forests.workspace(support.low.shape[1], grid)
    exposure = new_exposure(forest, support, raster=False)
    answers = np.zeros((*forests.start.shape[:2], width))
    boxes, running = np.array(boxes, np.float64, order="C"), aligned_zeros(padded(grid + 2))
    # One chain a call, so that Ctrl-C is heard in between.
    for chain in range(len(answers)):
        _pass_over_draws(forests, chain, forest, exposure, kind, dim, boxes, running, answers)
    if exposure.too_many_cells:
        raise LimitError(f"a draw has over {MAX_CELLS:,} cells to integrate: use a smaller grid")
    return answers, exposure


@compiled
def _running_at(exposure: Exposure, dim: int, position: float) -> float:
    line = int(position)
    return exposure.running[dim, line] + (position - line) * exposure.profile[dim, line + 1]


@compiled
def _joint_cells(exposure: Exposure, forest: Forest) -> float:
    """The one-dimension trees cut each cell further, into a grid of their distinct cuts."""
    cells, cuts_below = exposure.cells, exposure.running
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
    exposure: Exposure,
    kind: int,
    along: int,
    boxes: Floats,
    running: Floats,
    answers: Floats,
) -> None:
    cells = exposure.cells
    for draw in range(answers.shape[1]):
        answer = answers[chain, draw]
        load_draw(forests, chain, draw, forest)
        rebuild(exposure, forest, NOWHERE)
        refresh(exposure)
        if kind == _CELLS:
            answer[0] = _joint_cells(exposure, forest)
        elif kind == _MARGINAL:
            mass_along(exposure, forest, root_of(forest, 0), along, running)
            for segment in range(forest.grid):
                section = exposure.sections[segment + 1] * exposure.level
                answer[segment] = section * exposure.profile[along, segment + 1]
        for box in range(len(boxes)):
            for dim in range(forest.dimensions):
                cells.box_start[dim] = _running_at(exposure, dim, boxes[box, dim, 0])
                cells.box_stop[dim] = _running_at(exposure, dim, boxes[box, dim, 1])
            answer[box] = exposure.level * cells_mass(cells)
