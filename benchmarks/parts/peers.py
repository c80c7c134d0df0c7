"""Error against time, beside pymc-bart and LightGBM on the same patterns."""

import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cases import Options, scenario_named, seed_for, timed_fit
from benchmarks.page import Section, Target, figure
from benchmarks.peer_environment import ask_peers
from poisson_bart.baselines.grid import GridEstimate, as_intensity, grid_counts
from poisson_bart.domain.estimate import Estimate
from poisson_bart.measures.errors import errors, uniform_points
from poisson_bart.pipeline.jobs.simulate import draw_events
from poisson_bart.pipeline.scenarios.truth import make_function

BINS = 32
LEAST_SPEED_UP = 50
OUR_ITERATIONS = (30, 100, 300, 1_000, 3_000)
LIGHTGBM_LEAVES = [2, 4, 16]
LEVELS = [[850, 3100, 1400], [2500, 5900, 4500], [1100, 5000, 2000]]
_STEPS = {
    "steps off both grids": {"x1": [0.296, 0.704], "x2": [0.395, 0.795]},
    "steps on the peers' bin edges": {"x1": [10 / 32, 22 / 32], "x2": [13 / 32, 26 / 32]},
}


class Result(NamedTuple):
    method: str
    setting: str
    seconds: float
    aae: float


class Pattern:
    """Events, and the test points at which every method's error is taken."""

    def __init__(self, name: str, source: dict[str, Any], options: Options) -> None:
        self.events = draw_events(source, seed_for("peers", name))
        self.label = f"{name}, {len(self.events.points):,} events"
        self._points = uniform_points(self.events.window, options.size(10_000), seed_for(name))
        self._true = make_function(source)(self._points)

    def aae(self, estimate: Estimate) -> float:
        return errors(estimate.intensity(self._points), self._true).aae


def measure(options: Options) -> Section:
    sources = {
        name: {"window": [[0, 1], [0, 1]], "steps": [{"breaks": breaks, "levels": LEVELS}]}
        for name, breaks in _STEPS.items()
    }
    sources |= {
        n: scenario_named(n).source for n in ("gaussian_2d", "slanted_edge", "narrow_peaks")
    }
    patterns = [Pattern(name, source, options) for name, source in sources.items()]
    requests = {pattern: list(_requests(pattern, options)) for pattern in patterns}
    answers = iter(ask_peers(options.peers, [one for some in requests.values() for one in some]))

    rows, targets = [], []
    for pattern, asked in requests.items():
        peers = [_peer_result(pattern, request, next(answers)) for request in asked]
        ours = list(_our_results(pattern, options))
        for place, result in enumerate([*peers, *ours]):
            numbers = [figure(result.seconds), figure(result.aae)]
            against = standing(result, ours) if place < len(peers) else ""
            rows.append([pattern.label * (place == 0), *result[:2], *numbers, against])
        match = first_to_match(peers[0], ours)
        wanted = f"pymc-bart's error in 1/{LEAST_SPEED_UP} of its time: {pattern.label}"
        met = match is not None and peers[0].seconds >= LEAST_SPEED_UP * match.seconds
        targets.append(Target(wanted, standing(peers[0], ours), met))
    method = (
        "Every method gets one core and the same pattern, in one run. The peers fit counts in "
        "bins. pymc-bart has a Poisson likelihood with a log link and its default trees and run "
        "length; its time is that of sampling, without compiling. LightGBM has the Poisson "
        "objective, and five-fold cross-validation chooses its rounds and one of "
        f"{LIGHTGBM_LEAVES} leaves, within its time. Ours is the default fit, and also single "
        f"short chains; its time includes the posterior mean in the {BINS} x {BINS} bins. A short "
        "chain gives a usable mean, but no trustworthy interval. We match a peer at the shortest "
        "run whose AAE, like that of every longer one, is no higher than the peer's. With one "
        "pattern a case, small differences in AAE are chance. The first pattern's jumps fall near "
        "the middle of a cell for every method; the second's favour the peers' coarser bins."
    )
    header = ["Pattern", "Method", "Setting", "Seconds", "AAE", "How we fare"]
    return Section("Error against time, beside the peers", method, header, rows, targets)


def first_to_match(peer: Result, ours: Sequence[Result]) -> Result | None:
    """The shortest of our runs from which on the error is no higher than the peer's."""
    match = None
    for result in reversed(ours):
        if result.aae > peer.aae:
            break
        match = result
    return match


def standing(peer: Result, ours: Sequence[Result]) -> str:
    match = first_to_match(peer, ours)
    if match is None:
        return f"we lose: our default's AAE is {ours[-1].aae / peer.aae - 1:.1%} higher"
    if match.seconds > peer.seconds:
        return f"we lose on time: matched in {figure(match.seconds / peer.seconds)} times as long"
    return f"matched {figure(peer.seconds / match.seconds)} times as fast"


def _requests(pattern: Pattern, options: Options) -> Iterator[dict[str, Any]]:
    """pymc-bart comes first. LightGBM is quick, so it also gets finer bins."""
    runs = [
        ("pymc-bart", BINS, {"trees": 50, "draws": options.size(1_000), "chains": 2}),
        ("lightgbm", BINS, {"leaves": LIGHTGBM_LEAVES}),
        ("lightgbm", 100, {"leaves": LIGHTGBM_LEAVES}),
    ]
    for method, bins, settings in runs[:2] if options.quick else runs:
        counts = grid_counts(pattern.events.points, pattern.events.window, bins).tolist()
        yield {"method": method, "counts": counts, "seed": 1, "options": settings}


def _peer_result(pattern: Pattern, request: dict[str, Any], answer: dict[str, Any]) -> Result:
    bins, window = len(request["counts"]), pattern.events.window
    values = as_intensity(np.reshape(answer["expected"], (bins, bins)), window, bins)
    setting = f"{bins} x {bins} bins"
    if "rhat" in answer:
        setting += ", {trees} trees, {chains} chains of {draws:,} draws".format(
            **request["options"]
        )
        setting += f" after as many to tune; median R-hat {answer['rhat']:.2f}"
    name = f"{request['method']} {answer['version']}"
    return Result(name, setting, answer["seconds"], pattern.aae(GridEstimate(window, values)))


def _our_results(pattern: Pattern, options: Options) -> Iterator[Result]:
    centres = (np.argwhere(np.ones((BINS, BINS))) + 0.5) / BINS
    runs = {
        f"1 chain of {count:,} iterations": {"chains": 1, "iterations": options.size(count)}
        for count in OUR_ITERATIONS
    }
    runs["the default"] = {"iterations": options.size(10_000)} if options.quick else {}
    for setting, run in runs.items():
        started = time.perf_counter()
        posterior, _ = timed_fit(pattern.events, **run)
        posterior.mean(centres)
        yield Result("poisson-bart", setting, time.perf_counter() - started, pattern.aae(posterior))
