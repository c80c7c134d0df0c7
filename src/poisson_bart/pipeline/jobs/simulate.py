"""Draw a simulated scenario's pattern."""

from collections.abc import Mapping
from typing import Any

from poisson_bart.domain import Events
from poisson_bart.simulation.thinning import simulate
from ..archive import Dataset
from ..job import Job
from ..scenarios.truth import make_function, make_window


def draw_events(source: Mapping[str, Any], seed: int) -> Dataset:
    window = make_window(source)
    points = simulate(make_function(source), window, seed, source.get("bound"))
    return Dataset(Events(points), window)


def run(job: Job) -> None:
    draw_events(job.task["source"], job.seed("events")).save(job.output)
