"""Effective draws a second: the fast moves against the paper's, in the same time."""

from statistics import geometric_mean
from typing import Any, NamedTuple

from benchmarks.cases import (
    GOOD_RHAT,
    MIXING_POINTS,
    SIMULATED,
    Mixing,
    Options,
    mixing_of,
    pattern_of,
    scenario_named,
    seed_for,
    timed_fit,
)
from benchmarks.page import Section, Target, figure
from poisson_bart.pipeline.archive import Events
from poisson_bart.posterior.posterior import Posterior

LEAST_GAIN = 6
LEAST_SHARE = 0.99
KEPT_DRAWS = 4_000
_TRIES = 4


class Run(NamedTuple):
    iterations: int
    seconds: float
    mixing: Mixing

    @property
    def rate(self) -> float:
        return self.mixing.effective_draws / self.seconds

    @property
    def texts(self) -> list[str]:
        share = f"{self.mixing.share:.1%}"
        return [f"{self.iterations:,}", f"{self.seconds:.2f}", figure(self.rate), share]


def measure(options: Options) -> Section:
    rows, gains, shares, late = [], [], {}, []
    for name in SIMULATED:
        settings = {**scenario_named(name).headline.settings, "seed": seed_for("mixing", name)}
        paper, fast = _compare(pattern_of(name), settings, options)
        gains.append(fast.rate / paper.rate)
        shares[name] = fast.mixing.share
        late += [name] * (fast.seconds > paper.seconds)
        rows.append([f"{name}, {settings['trees']} trees", "paper", *paper.texts, ""])
        rows.append(["", "fast", *fast.texts, figure(gains[-1])])

    gain, worst = geometric_mean(gains), min(shares, key=shares.__getitem__)
    passed = sum(share >= LEAST_SHARE and name not in late for name, share in shares.items())
    targets = [
        Target(
            f"The fast moves give {LEAST_GAIN} times the effective draws a second of the paper's",
            f"{figure(gain)} times, as a geometric mean",
            gain >= LEAST_GAIN,
        ),
        Target(
            f"With them, R-hat is under {GOOD_RHAT} at {LEAST_SHARE:.0%} of test points, in the "
            "time of the paper's run",
            f"in {passed} of {len(shares)} scenarios; least share {shares[worst]:.1%}, on {worst}",
            passed == len(shares),
        ),
    ]
    method = (
        "One pattern of each scenario, with the paper's prior and headline trees, and three chains "
        "on one core. The paper's moves run for the paper's iterations, and the fast moves for as "
        "many as fit into that time. The time includes burn-in, which is the first half; a chain "
        f"keeps at most {KEPT_DRAWS:,} draws. Effective draws are the bulk ones of the intensity, "
        f"at the worst twentieth of {MIXING_POINTS} uniform test points, jumps included. R-hat is "
        "rank-normalised. Where chains disagree, effective draws are a rough estimate, and so is "
        "the gain."
    )
    header = ["Case", "Moves", "Iterations", "Seconds", "Effective draws a second"]
    header += [f"R-hat under {GOOD_RHAT}", "Gain"]
    return Section("Effective draws a second", method, header, rows, targets)


def _compare(events: Events, settings: dict[str, Any], options: Options) -> tuple[Run, Run]:
    def fit(moves: str, iterations: int) -> tuple[Posterior, float]:
        thin = -(-iterations // (2 * KEPT_DRAWS))
        return timed_fit(events, **settings | {"moves": moves, "iterations": iterations}, thin=thin)

    def judged(posterior: Posterior, seconds: float) -> Run:
        return Run(posterior.settings.number("iterations"), seconds, mixing_of(posterior, options))

    paper = judged(*fit("paper", options.size(settings["iterations"])))
    # Only the clock decides the fast run's length, never how well it mixed.
    iterations = options.size(2_000)
    posterior, seconds = fit("fast", iterations)
    for _ in range(_TRIES):
        iterations = max(20, int(0.93 * iterations * paper.seconds / seconds))
        posterior, seconds = fit("fast", iterations)
        if 0.8 * paper.seconds <= seconds <= paper.seconds:
            break
    return paper, judged(posterior, seconds)
