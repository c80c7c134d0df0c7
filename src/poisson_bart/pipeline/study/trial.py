"""One pattern, or one split of real events, on which every method is fitted and scored."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from poisson_bart.base.arrays import Floats
from poisson_bart.domain.estimate import Estimate
from poisson_bart.domain.window import Window
from poisson_bart.measures.errors import coverage, errors, uniform_points
from poisson_bart.measures.scores import log_score
from poisson_bart.measures.splits import Split, thinning_split
from poisson_bart.pipeline.job import Job
from poisson_bart.pipeline.jobs.read import read_events
from poisson_bart.pipeline.jobs.simulate import draw_events
from poisson_bart.pipeline.scenarios.truth import make_truth

Record = dict[str, Any]


@dataclass(frozen=True)
class Trial(ABC):
    """`points` are the events to fit, and `seed` is for a method's own draws."""

    scenario: str
    index: int
    points: Floats
    window: Window
    seed: int

    def record(self, method: str, started: float, **scores: Any) -> Record:
        """One row of results, for work that began at `started` by `time.perf_counter`."""
        identity = {"scenario": self.scenario, "method": method, "pattern": self.index}
        seconds = time.perf_counter() - started
        return {**identity, "events": len(self.points), **scores, "seconds": seconds}

    @abstractmethod
    def score(self, estimate: Estimate) -> dict[str, float]:
        """The measures that need no interval."""


@dataclass(frozen=True)
class Simulated(Trial):
    """Scored against the `true` intensity at `test_points`."""

    test_points: Floats
    true: Floats

    def score(self, estimate: Estimate) -> dict[str, float]:
        return errors(estimate.intensity(self.test_points), self.true)._asdict()

    def score_with_intervals(self, mean: Floats, low: Floats, high: Floats) -> dict[str, float]:
        share, width = coverage(low, high, self.true)
        return {**errors(mean, self.true)._asdict(), "coverage": share, "width": width}


@dataclass(frozen=True)
class HeldOut(Trial):
    """Scored on the events that `split` holds out."""

    split: Split

    def score(self, estimate: Estimate) -> dict[str, float]:
        return {"log_score": log_score(estimate, self.split)}


def trials(job: Job) -> Iterator[Trial]:
    """The job's patterns. Each depends on the run's seed, the scenario and its number alone."""
    task, source = job.task, job.task["source"]
    truth = make_truth(source)
    observed = None if truth else read_events(source)
    for index in task["patterns"]:
        events_seed, points_seed, seed = (
            job.seed("study", index, purpose) for purpose in ("events", "test points", "fit")
        )
        if truth:
            events = draw_events(source, events_seed)
            at = uniform_points(events.window, task["test_points"], points_seed)
            true = truth.intensity(at)
            yield Simulated(task["name"], index, events.points, events.window, seed, at, true)
        elif observed:
            split = thinning_split(observed.points, task["keep"], events_seed)
            yield HeldOut(task["name"], index, split.train, observed.window, seed, split)
