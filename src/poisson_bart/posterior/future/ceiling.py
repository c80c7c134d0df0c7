"""A bound on how far a field may rise in a forecast.

A field of any size can have lain under its floor for all the past. In a few draws it would then
rise a millionfold, and those would make the mean useless.
"""

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.sampler.field.draws import FieldDraws
from ..posterior import Posterior
from .lattices import Later, observed_leaves

# A field may reach so many times its record, which may grow so many times as fast as it has lately.
MOST_RISE, MOST_PACE = 3.0, 2.0
LATELY = 0.5 ** np.arange(1, 7)  # shares of the past


def add_ceiling(logs: Floats, past: Posterior, later: Later, ahead: FieldDraws) -> None:
    """To the (type, leaf, chain, draw) logs, what brings the field down to it."""
    field, tiling = past.find(FieldDraws), past.in_window.tilings[later.partition]
    assert field is not None
    (start, end), leaves = past.window.bounds[later.axis], observed_leaves(tiling, past.window)
    begins = tiling.lattice.boxes(leaves)[:, tiling.axes.index(later.axis), 0]
    stretch = np.searchsorted(end - LATELY * (end - start), begins)

    def logs_of(own: FieldDraws, nodes: Ints, kind: int) -> Floats:
        return np.log(np.asarray(own.values(later.partition, nodes[:, None], kind)))

    for kind in past.shown:
        records = np.full((len(LATELY) + 1, past.chains, past.kept), -np.inf)
        for number, record in enumerate(records):
            own = leaves[stretch == number]
            for part in past.slices(len(own)):
                np.maximum(record, logs_of(field, own[part], kind).max(axis=0), out=record)
        *earlier, record = np.maximum.accumulate(records)
        rises = np.nan_to_num(record - np.array(earlier), posinf=0)
        pace = (rises / LATELY[:, None, None]).max(axis=0) / (end - start)
        for part in past.slices(len(later.leaves)):
            most = record + np.log(MOST_RISE) + MOST_PACE * pace * later.leads[part, None, None]
            logs[kind, part] += np.minimum(most - logs_of(ahead, later.leaves[part], kind), 0)
