"""The patterns that the parts measure on, and how a fit is timed."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.base.seeds import derive_seed
from poisson_bart.domain.events import Events
from poisson_bart.domain.window import Window
from poisson_bart.options.settings import Settings
from poisson_bart.pipeline.archive import Dataset
from poisson_bart.pipeline.jobs.read import read_events
from poisson_bart.pipeline.jobs.simulate import draw_events
from poisson_bart.pipeline.scenarios.scenario import Scenario
from poisson_bart.pipeline.scenarios.scenario_file import load_scenario
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.posterior.sampling import sample_posterior

ROOT = Path(__file__).resolve().parents[1]
SIMULATED = (
    *("step_1d", "cosine_1d", "step_2d", "gaussian_2d"),
    *("gaussian_3d", "gaussian_5d", "sparse_5d"),
)


@dataclass(frozen=True)
class Options:
    """`quick` asks for tiny runs; `peers` is the folder of the peers' environment."""

    quick: bool
    peers: Path
    species: Path | None = None  # the folder of the species' tables
    networks: tuple[Path, ...] = ()  # further files of lines

    @property
    def length(self) -> dict[str, int]:
        """The options of a default fit: none, unless the run is quick."""
        return {"iterations": 20} if self.quick else {}

    def size(self, full: int) -> int:
        """A count of iterations, events or points, made small in a quick run."""
        return max(min(full, 20), full // 1000) if self.quick else full


def seed_for(*identity: str | int) -> int:
    return derive_seed(1, "benchmarks", *identity)


def scenario_named(name: str) -> Scenario:
    """One of the scenarios under config/; the study's, if an example has its name."""
    return load_scenario(max((ROOT / "config").glob(f"**/{name}.yaml")))


def pattern_of(name: str, index: int = 0) -> Dataset:
    source = scenario_named(name).source
    return read_events(source) if "events" in source else draw_events(source, seed_for(name, index))


def gaussian_pattern(events: int, dimensions: int, relevant: int | None = None) -> Dataset:
    """Just so many events from exp(x1^2 + ... + xk^2) on the unit cube, k being `relevant`."""
    generator = np.random.default_rng(seed_for("gaussian", events, dimensions))
    points = generator.random((events, dimensions))
    edges = np.linspace(0, 1, 10_001)
    mass = np.append(0, np.cumsum(np.exp(((edges[1:] + edges[:-1]) / 2) ** 2)))
    points[:, :relevant] = np.interp(points[:, :relevant], mass / mass[-1], edges)
    return Dataset(Events(points), Window.box([(0, 1)] * dimensions))


def timed_fit(events: Dataset, jobs: int = 1, **options: Any) -> tuple[Posterior, float]:
    """A fit and its processor seconds, setting up and storing the draws included."""
    started = time.process_time()
    posterior = sample_posterior(events.points, events.window, Settings(**options), jobs)
    return posterior, time.process_time() - started


def warm_up() -> None:
    """Compile or load the sampler and its summaries, so that no part times that."""
    events = gaussian_pattern(20, 2)
    for options in ({}, {"prior": "paper", "moves": "paper"}):
        timed_fit(events, iterations=10, **options)[0].summarise(events.points)
