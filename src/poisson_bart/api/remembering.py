"""Summaries that a picture and a table share, since each costs a pass over all the draws."""

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.posterior.posterior import Posterior, Summary

_MOST_POINTS = 100_000


class GridSummaries:
    """`Posterior.summarise`, which does not do again the points of its last call."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        self._last: tuple[float, dict[bytes, Floats]] = (0.0, {})

    def __call__(self, points: Floats, level: float) -> Summary:
        if not 0 < len(points) <= _MOST_POINTS:
            return self._posterior.summarise(points, level)
        known = dict(self._last[1]) if self._last[0] == level else {}
        keys = [point.tobytes() for point in points]
        if new := [place for place, key in enumerate(keys) if key not in known]:
            rows = np.column_stack(self._posterior.summarise(points[new], level))
            known.update(zip((keys[place] for place in new), rows, strict=True))
        self._last = level, {key: known[key] for key in keys}
        return Summary(*np.array([known[key] for key in keys]).T)
