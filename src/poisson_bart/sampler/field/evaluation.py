"""A kept field at any of its lattice's leaves."""

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import WIDTH, entry_point, load, store
from ..jit.simd import padded
from ..supports.lattice import Lattice, subdivision

Tree = tuple[Ints, Ints, int, Floats]


def layer_at(lattice: Lattice, nodes: Ints, multiples: Ints, step: Floats, state: Ints) -> Floats:
    """The (node, chain, draw) values of one layer, from those nodes' ancestors alone."""
    states, draw_state = np.unique(state.ravel(), return_inverse=True)
    weights, nodes = subdivision(len(lattice.axes)), np.array(nodes, np.int64)
    tree = (lattice.neighbours, lattice.coefficient_of, lattice.first_child, weights)
    row_of = np.zeros(lattice.nodes, np.int64)
    row_of[nodes] = 1
    values = np.empty((_number_ancestors(tree, row_of), padded(len(states))))
    found = np.empty((len(nodes), len(draw_state)))
    _descend(tree, row_of, np.ascontiguousarray(multiples), states, values)
    _pick(values, row_of[nodes], draw_state, step[state.ravel()], found)
    return found.reshape(len(nodes), *state.shape)


@entry_point
def _number_ancestors(tree: Tree, row_of: Ints) -> int:
    """Number the marked nodes and all that they rest on, from 1; return the last plus one."""
    neighbours, _, first_child, weights = tree
    for node in range(len(row_of) - 1, first_child - 1, -1):
        if row_of[node]:
            for above in neighbours[(node - first_child) // len(weights)]:
                row_of[above] = 1
    rows = 1
    for node in range(len(row_of)):
        if row_of[node]:
            row_of[node], rows = rows, rows + 1
    return rows


@entry_point
def _descend(tree: Tree, row_of: Ints, multiples: Ints, states: Ints, values: Floats) -> None:
    """Fill the numbered nodes' rows of (row, state) values, in multiples of each state's step."""
    neighbours, coefficient_of, first_child, weights = tree
    for node in range(len(row_of)):
        if not row_of[node]:
            continue
        row = values[row_of[node]]
        row[:] = 0.0
        if coefficient_of[node] >= 0:
            own = multiples[coefficient_of[node]]
            for place in range(len(states)):
                row[place] = own[states[place]]
        if node < first_child:
            continue
        parent, child = (node - first_child) // len(weights), (node - first_child) % len(weights)
        for step in range(0, weights.shape[1], 3):
            above, shares = neighbours[parent], weights[child]
            a, b, c = shares[step], shares[step + 1], shares[step + 2]
            one, two = values[row_of[above[step]]], values[row_of[above[step + 1]]]
            three = values[row_of[above[step + 2]]]
            for first in range(0, len(row), WIDTH):
                added = load(one, first) * a + load(two, first) * b + load(three, first) * c
                store(row, first, load(row, first) + added)


@entry_point
def _pick(values: Floats, rows: Ints, columns: Ints, steps: Floats, found: Floats) -> None:
    for node in range(len(rows)):
        source, target = values[rows[node]], found[node]
        for draw in range(len(columns)):
            target[draw] = source[columns[draw]] * steps[draw]
