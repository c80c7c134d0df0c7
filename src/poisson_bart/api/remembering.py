"""Summaries that a picture and a table share, since each costs a pass over all the draws."""

import numpy as np

from poisson_bart.base.arrays import Floats, Ints, distinct_rows
from poisson_bart.posterior.posterior import Posterior, Summary

_MOST_KEYS = 300_000


class GridSummaries:
    """`Posterior.summarise`, which does not do again the sites that it did at the last level."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        self._known: tuple[float, Ints, Floats] | None = None

    def __call__(self, points: Floats, level: float) -> Summary:
        keys = self._posterior.keys(points)
        known, values = keys[:0], np.empty((4, 0))
        if self._known and self._known[0] == level:
            _, known, values = self._known
        distinct, inverse = distinct_rows(np.concatenate([known, keys]))
        table, is_new = np.empty((4, len(distinct))), np.ones(len(distinct), np.bool_)
        table[:, inverse[: len(known)]], is_new[inverse[: len(known)]] = values, False
        table[:, is_new] = self._posterior.summarise_keys(distinct[is_new], level)
        self._known = (level, distinct, table) if len(distinct) <= _MOST_KEYS else None
        return Summary(*table[:, inverse[len(known) :]])
