"""Fit and score one of the study's methods on a batch of patterns, or of splits of real events."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from poisson_bart.base import derive_seed
from poisson_bart.baselines.support import why_unsuited
from poisson_bart.measures.scores import log_score
from poisson_bart.measures.splits import Split, thinning_split
from ..archive import Dataset
from ..commit import commit_of
from ..job import Job
from ..methods.yardstick import Yardstick
from .read import read_events
from .simulate import draw_events


def run(job: Job) -> None:
    spec, method, records = job.spec, job.method, []
    # A study may be resumed on later code, which reruns only the fits that it changes.
    commit = commit_of(Path(__file__).parent)[:7]
    shared = {"scenario": job.task["name"], "method": spec.key, "commit": commit}
    for index, events, split in trials(job):
        if job.task["method"] == "baseline" and why_unsuited(spec.method, events.window):
            break
        started = _processor_seconds()
        estimate = method.fit(job, spec, events, _seed(job, index))
        if split:
            scores = {"log_score": log_score(estimate, split)}
        else:
            scores = _errors(estimate, Yardstick(job, events, "study", index))
        scores["seconds"] = _processor_seconds() - started
        own = {"pattern": index, "events": len(events.points), **method.facts(job, estimate)}
        records.append(shared | own | scores)
    job.write_json(records)


def trials(job: Job) -> Iterator[tuple[int, Dataset, Split | None]]:
    """Each pattern's number, its events to fit, and their split if they were observed."""
    source = job.task["source"]
    observed = read_events(source) if "events" in source else None
    for index in job.task["patterns"]:
        seed = job.seed("study", index, "events")
        if observed:
            yield index, *observed.split(thinning_split(observed.rows, job.task["keep"], seed))
        else:
            yield index, draw_events(source, seed), None


def _seed(job: Job, index: int) -> int:
    """The default shares its seed with its parts."""
    seed = job.seed("study", index, "fit")
    if job.task["method"] != "bart":
        return seed
    return derive_seed(seed, "paper" if job.spec.key == "paper" else "default")


def _errors(estimate: Any, yardstick: Yardstick) -> dict[str, float]:
    if hasattr(estimate, "summarise"):
        mean, _, *interval = estimate.summarise(yardstick.points)
    else:
        mean = estimate.intensity(yardstick.points)
        interval = estimate.interval(yardstick.points) if hasattr(estimate, "interval") else []
    scores = yardstick.point_errors(mean)[""]
    return scores | yardstick.interval_scores(*interval)[""] if interval else scores


def _processor_seconds() -> float:
    """Those of this process and of its children, where Stan runs."""
    return time.process_time() + sum(os.times()[2:4])
