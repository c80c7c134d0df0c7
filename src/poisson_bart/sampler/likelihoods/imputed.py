"""Rounded events on a grid of boxes, whose exact places are latent and move in every block."""

from dataclasses import replace

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.domain import Events
from ..components import ChainState
from ..supports.boxes import Boxes
from ..trees.on_boxes.component import TreesOnBoxes
from .poisson import Poisson


class Imputed(Poisson):
    """Each of the `rows` that is not exact is one event. `start` has a first place for each."""

    block = 4

    def __init__(self, rows: Events, start: Events, boxes: Boxes) -> None:
        super().__init__(start, boxes.quadrature(start.points))
        self._boxes, self._moving = boxes, np.flatnonzero(np.any(rows.widths, axis=1))
        self._rows, self._sites = rows.take(self._moving), []
        for tiling, keys in zip(boxes.tilings, self.quadrature.keys, strict=True):
            self._sites.append(site := np.zeros(tiling.lattice.nodes, int))
            site[keys[:, 0]] = np.arange(len(keys))

    def draw_multipliers(self, state: ChainState) -> float:
        """An independence Metropolis step for each event, from the exposure in its box."""
        events = state.events or self.fixed
        points, proposed = (
            events.points.copy(),
            self._rows.placed(self._boxes.window, state.random).points,
        )
        before, after = (self._rates(state, one) for one in (points[self._moving], proposed))
        taken = state.random.random(len(before)) * before < after
        points[self._moving[taken]] = proposed[taken]
        state.events, state.counts = replace(events, points=points), []
        for site, own in zip(self._sites_at(points), self.counts, strict=True):
            state.counts.append(np.bincount(site, events.weights, own.size)[None].astype(np.int64))
        for component in state.components:
            component.recount(state)
        return 1.0

    def _sites_at(self, points: Floats) -> list[np.ndarray]:
        own = zip(self._sites, self._boxes.tilings, strict=True)
        return [site[tiling.leaves_at(self._boxes.window, points)] for site, tiling in own]

    def _rates(self, state: ChainState, points: Floats) -> Floats:
        trees = state.components[-1]
        assert isinstance(trees, TreesOnBoxes)
        rates = trees.values_at(points)
        for axis, site in enumerate(self._sites_at(points)):
            rates *= state.product(axis)[0, site]
        return rates
