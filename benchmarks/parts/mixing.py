"""Effective draws a second: the fast moves against the paper's, in the same time."""

from statistics import geometric_mean
from typing import Any, NamedTuple

from benchmarks.cases import SIMULATED, Options, pattern_of, scenario_named, seed_for, timed_fit
from benchmarks.page import Section, figure
from poisson_bart.pipeline.archive import Dataset
from poisson_bart.pipeline.methods.bart import convergence
from poisson_bart.posterior.posterior import Posterior

KEPT_DRAWS = 4_000
_TRIES = 4


class Run(NamedTuple):
    iterations: int
    seconds: float
    mixing: dict[str, float]

    @property
    def rate(self) -> float:
        return self.mixing["effective_draws"] / self.seconds

    @property
    def texts(self) -> list[str]:
        rhat = f"{self.mixing['rhat']:.3f}"
        return [f"{self.iterations:,}", f"{self.seconds:.2f}", figure(self.rate), rhat]


def measure(options: Options) -> Section:
    rows, gains = [], []
    for name in SIMULATED:
        settings = {**scenario_named(name).headline.settings, "seed": seed_for("mixing", name)}
        paper, fast = _compare(pattern_of(name), settings, options)
        gains.append(fast.rate / paper.rate)
        rows.append([f"{name}, {settings['trees']} trees", "paper", *paper.texts, ""])
        rows.append(["", "fast", *fast.texts, figure(gains[-1])])
    method = (
        "One pattern of each scenario, with the paper's prior and headline trees, and three chains "
        "on one core. The paper's moves run for the paper's iterations, and the fast moves for as "
        "many as fit into that time. The time includes burn-in, which is the first half; a chain "
        f"keeps at most {KEPT_DRAWS:,} draws. Effective draws and R-hat are those by which "
        "`fit` judges convergence. Where chains disagree, effective draws are a rough estimate, "
        f"and so is the gain. Its geometric mean is {figure(geometric_mean(gains))}."
    )
    header = ["Case", "Moves", "Iterations", "Seconds", "Effective draws a second", "R-hat", "Gain"]
    return Section("Effective draws a second", method, header, rows)


def _compare(events: Dataset, settings: dict[str, Any], options: Options) -> tuple[Run, Run]:
    def fit(moves: str, iterations: int) -> tuple[Posterior, float]:
        thin = -(-iterations // (2 * KEPT_DRAWS))
        return timed_fit(events, **settings | {"moves": moves, "iterations": iterations}, thin=thin)

    def judged(posterior: Posterior, seconds: float) -> Run:
        return Run(posterior.settings.number("iterations"), seconds, convergence(posterior))

    paper = judged(*fit("paper", options.size(settings["iterations"])))
    # Only the time decides the fast run's length, never how well it mixed.
    iterations = options.size(2_000)
    posterior, seconds = fit("fast", iterations)
    for _ in range(_TRIES):
        iterations = max(20, int(0.93 * iterations * paper.seconds / seconds))
        posterior, seconds = fit("fast", iterations)
        if 0.8 * paper.seconds <= seconds <= paper.seconds:
            break
    return paper, judged(posterior, seconds)
