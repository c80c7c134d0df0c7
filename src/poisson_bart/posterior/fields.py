"""The kept draws of one factor's field, and their values at any of its leaves."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.field.lattice import Lattice, subdivision
from poisson_bart.sampler.parts import FieldDraw


@dataclass(frozen=True, eq=False)
class Fields:
    """Draws of one block of sweeps share a *state* of the field."""

    multiples: Ints  # (layer, coefficient, state) of the state's step
    step: Floats  # (state,)
    shape: Floats  # (state, shape, 3) the logs of size, range and smoothness
    state: Ints  # (chain, draw)

    @classmethod
    def gather(cls, draws: list[FieldDraw], chains: int) -> "Fields":
        """From the draws of chain after chain."""
        is_new = [not place or one is not draws[place - 1] for place, one in enumerate(draws)]
        states = [one for one, new in zip(draws, is_new, strict=True) if new]
        multiples, step, shape = zip(*states, strict=True)
        state = (np.cumsum(is_new) - 1).reshape(chains, -1)
        by_coefficient = np.ascontiguousarray(np.moveaxis(np.stack(multiples), 0, -1))
        return cls(by_coefficient, np.array(step), np.array(shape), state)

    def select(self, draws: slice, chains: slice) -> "Fields":
        return replace(self, state=self.state[chains, draws])

    def logs(self, lattice: Lattice, nodes: Ints, layer: int) -> Floats:
        """The (node, chain, draw) values of one layer, from those nodes' ancestors alone."""
        states, draw_state = np.unique(self.state.ravel(), return_inverse=True)
        every = len(states) == len(self.step)
        weights, levels = subdivision(len(lattice.axes)), lattice.level_of(nodes)
        needed, parents = [], nodes[:0]
        for level in range(levels.max(initial=0), -1, -1):
            needed.append(np.union1d(nodes[levels == level], parents))
            if level:
                parents = lattice.neighbours[(needed[-1] - lattice.first_child) // len(weights)]
        found = np.empty((len(nodes), len(states)))
        values, above = found[:0], nodes[:0]
        for level, here in enumerate(reversed(needed)):
            if level:
                parent, child = np.divmod(here - lattice.first_child, len(weights))
                columns = np.searchsorted(above, lattice.neighbours[parent].ravel())
                rows = np.arange(len(here) + 1) * weights.shape[1]
                values = (
                    scipy.sparse.csr_array(
                        (weights[child].ravel(), columns, rows), (len(here), len(above))
                    )
                    @ values
                )
            else:
                values = np.zeros((len(here), len(states)))
            coefficient = lattice.coefficient_of[here]
            own = self.multiples[layer, coefficient[coefficient >= 0]]
            values[coefficient >= 0] += own if every else own[:, states]
            found[levels == level] = values[np.searchsorted(here, nodes[levels == level])]
            above = here
        found *= self.step[states]
        found = found if len(states) == len(draw_state) else found[:, draw_state]
        return found.reshape(len(nodes), *self.state.shape)
