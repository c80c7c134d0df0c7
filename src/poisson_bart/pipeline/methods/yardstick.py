"""What estimates are measured against: the truth at test points, or counts in quadrats."""

import math
from collections.abc import Sequence

from poisson_bart.base import Floats
from poisson_bart.measures.errors import away_from_jumps, coverage, errors, uniform_points
from poisson_bart.measures.quadrats import Quadrats
from ..archive import Dataset
from ..job import Job
from ..scenarios.truth import make_truth
from .rows import Scores, quadrat_setting

JUMP_MARGIN = 0.02  # as a share of the window's side


class Yardstick:
    """The same for every estimate of a scenario. `true` is None for observed events."""

    def __init__(self, job: Job, events: Dataset, *pattern: str | int) -> None:
        window = events.window
        self.events = events
        seed = job.seed(*pattern, "test points")
        self.points = uniform_points(window, job.task["test_points"], seed)
        self.quadrats = [Quadrats(window, total) for total in job.task["quadrats"]]
        self.truth = make_truth(job.task["source"])
        self.true = self.truth.intensity(self.points) if self.truth else None
        self._away = None
        if self.truth and self.truth.breaks:
            sides = window.high - window.low
            breaks = {
                axis: (cuts - window.low[axis]) / sides[axis]
                for axis, cuts in self.truth.breaks.items()
            }
            self._away = away_from_jumps(window.to_unit(self.points), breaks, JUMP_MARGIN)

    def point_errors(self, estimated: Floats, suffix: str = "") -> Scores:
        """AAE and RISE of the values at the test points, also away from the truth's jumps."""
        assert self.true is not None
        scores = {"": _named(errors(estimated, self.true), suffix)}
        if self._away is not None and self._away.any():
            away = errors(estimated[self._away], self.true[self._away])
            scores["away_from_jumps"] = _named(away, suffix)
        return scores

    def interval_scores(self, low: Floats, high: Floats) -> Scores:
        """How often the intervals at the test points hold the truth, and their mean width."""
        assert self.true is not None
        share, width = coverage(low, high, self.true)
        return {"": {"coverage": share, "width": width}}

    def count_errors(self, quadrats: Quadrats, expected: Floats, suffix: str = "") -> Scores:
        """AAE and RISE of expected counts, against the very events that were fitted."""
        found = errors(expected, quadrats.observed(self.events.points))
        return {quadrat_setting(math.prod(quadrats.shape)): _named(found, suffix)}


def _named(pair: Sequence[float], suffix: str) -> dict[str, float]:
    return {f"aae{suffix}": pair[0], f"rise{suffix}": pair[1]}
