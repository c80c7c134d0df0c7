"""The kept draws of one factor's field, and their values at any of its leaves."""

from dataclasses import dataclass, replace

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.field.lattice import Lattice, subdivision
from poisson_bart.sampler.jit.functions import entry_point
from poisson_bart.sampler.jit.lanes import WIDTH, load, padded, store
from poisson_bart.sampler.parts import FieldDraw


@dataclass(frozen=True, eq=False)
class Fields:
    """Draws of one block of sweeps share a *state* of the field."""

    multiples: Ints  # (layer, coefficient, state) of the state's step
    step: Floats  # (state,)
    shape: Floats  # (state, shape, 3) the logs of size, range and smoothness
    height: Floats  # (state,) the log of the odds against the floor
    state: Ints  # (chain, draw)

    @classmethod
    def gather(cls, draws: list[FieldDraw], chains: int) -> "Fields":
        """From the draws of chain after chain."""
        is_new = [not place or one is not draws[place - 1] for place, one in enumerate(draws)]
        states = [one for one, new in zip(draws, is_new, strict=True) if new]
        multiples, step, shape, height = zip(*states, strict=True)
        state = (np.cumsum(is_new) - 1).reshape(chains, -1)
        by_coefficient = np.ascontiguousarray(np.moveaxis(np.stack(multiples), 0, -1))
        return cls(by_coefficient, np.array(step), np.array(shape), np.array(height), state)

    def select(self, draws: slice, chains: slice) -> "Fields":
        return replace(self, state=self.state[chains, draws])

    @property
    def floor(self) -> Floats:
        """The (chain, draw) least value of the factor."""
        return np.exp(-np.logaddexp(0, self.height[self.state]))

    def values(self, lattice: Lattice, nodes: Ints, kind: int) -> Floats:
        """The (node, chain, draw) factor for one type of event."""
        found = self.logs(lattice, nodes, 0)
        if len(self.multiples) > 1:
            found += self.logs(lattice, nodes, 1 + kind)
        np.exp(found, out=found)
        found *= np.exp(-np.logaddexp(0, -self.height[self.state]))
        found += self.floor
        return found

    def logs(self, lattice: Lattice, nodes: Ints, layer: int) -> Floats:
        """The (node, chain, draw) values of one layer, from those nodes' ancestors alone."""
        states, draw_state = np.unique(self.state.ravel(), return_inverse=True)
        weights, nodes = subdivision(len(lattice.axes)), np.array(nodes, np.int64)
        tree = (lattice.neighbours, lattice.coefficient_of, lattice.first_child, weights)
        row_of = np.zeros(lattice.nodes, np.int64)
        row_of[nodes] = 1
        values = np.empty((_number_ancestors(*tree, row_of), padded(len(states))))
        found = np.empty((len(nodes), len(draw_state)))
        multiples = np.ascontiguousarray(self.multiples[layer])
        _descend(*tree, row_of, multiples, states, values)
        _pick(values, row_of[nodes], draw_state, self.step[self.state.ravel()], found)
        return found.reshape(len(nodes), *self.state.shape)


@entry_point
def _number_ancestors(
    neighbours: Ints, coefficient_of: Ints, first_child: int, weights: Floats, row_of: Ints
) -> int:
    """Number the marked nodes and all that they rest on, from 1; return the last plus one."""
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
def _descend(
    neighbours: Ints,
    coefficient_of: Ints,
    first_child: int,
    weights: Floats,
    row_of: Ints,
    multiples: Ints,
    states: Ints,
    values: Floats,
) -> None:
    """Fill the numbered nodes' rows of (row, state) values, in multiples of each state's step."""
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
