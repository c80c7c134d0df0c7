"""Read an observed scenario's events."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from poisson_bart.readers import load_pattern
from ..archive import Dataset
from ..job import Job


def read_events(source: Mapping[str, Any]) -> Dataset:
    options = dict(source)
    margin = options.pop("margin", None)
    pattern = load_pattern(**options)
    if margin:
        box = pattern.window
        options["window"] = replace(box, low=box.low - margin, high=box.high + margin)
        options["exposure"] = None  # the window holds it now
        pattern = load_pattern(**options)
    notes = (*pattern.notes, *pattern.doubts)
    return Dataset(pattern.events, pattern.window, notes, pattern.covariates)


def run(job: Job) -> None:
    events = read_events(job.task["source"])
    print(*events.notes, sep="\n")
    events.save(job.output)
