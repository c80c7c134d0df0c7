"""Running a fit's chains side by side, with progress and Ctrl-C."""

import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.base.checks import check_whole
from poisson_bart.base.errors import InputError
from poisson_bart.domain.covariates import Covariate
from poisson_bart.domain.events import Events
from poisson_bart.domain.samples import Samples
from poisson_bart.domain.window import Window
from poisson_bart.posterior.agreement import measure_agreement
from poisson_bart.posterior.gathering import gather, gather_blocks
from poisson_bart.posterior.on_samples import SamplePosterior, gather_samples
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.posterior.run_length import (
    BACKGROUND_BUDGET,
    background_rounds,
    has_converged,
    is_long_enough,
    rounds,
)
from poisson_bart.sampler.background import BackgroundChain, contrast, with_background_prior
from poisson_bart.sampler.blocks import BlockChain
from poisson_bart.sampler.chain import Chain
from poisson_bart.sampler.coupling import couple
from poisson_bart.sampler.planning import exact_events, grow_factors, plan_frames
from poisson_bart.sampler.problem import pose
from poisson_bart.sampler.settings import MANY_TREES, Settings

QUIET_SECONDS = 2.0

AnyChain = Chain | BlockChain | BackgroundChain
Runs = list[Future[Any]]


def sample_posterior(
    events: Events | Floats,
    window: Window,
    settings: Settings,
    jobs: int = 1,
    progress: bool = False,
    covariates: Sequence[Covariate] = (),
) -> Posterior:
    """Fit events, or (n, d) points. `jobs` chains run at once, which never changes the result."""
    check_whole("jobs", jobs, least=1)
    events = events if isinstance(events, Events) else _as_events(events, window)
    in_blocks = settings.has_field or bool(covariates) or events.types is not None
    if in_blocks and settings.prior == "paper":
        raise InputError("the paper's prior has no covariates and no types: leave out prior")
    if covariates and settings.trees is None:
        settings = replace(settings, trees=MANY_TREES)
    first = next(rounds(settings, window.dimension, in_blocks))
    exact = exact_events(events, window, first, covariates)
    _check_events(exact.points, window)
    data: dict[str, Any] = {"window": window, "events": events, "exact": exact}
    if not in_blocks:
        start: Any = partial(Chain, pose(exact, window, first))

        def finish(kept: Any, current: Settings) -> Posterior:
            return Posterior(**gather(kept, current), **data)

        return run_rounds(start, finish, settings, window.dimension, jobs, progress)
    factors = grow_factors(
        plan_frames(events, window, first, covariates), exact, window, covariates
    )
    model = couple(factors, exact, window, first, covariates)
    data |= {"factors": factors, "unit": model.unit, "covariates": tuple(covariates)}
    start = partial(BlockChain, model)
    return run_rounds(
        start, partial(gather_blocks, **data), settings, window.dimension, jobs, progress
    )


def sample_against_background(
    samples: Samples, settings: Settings, jobs: int = 1, progress: bool = False
) -> SamplePosterior:
    """Fit presences against a background. An open run ends once its chains have converged."""
    check_whole("jobs", jobs, least=1)
    lengths = background_rounds(with_background_prior(settings))
    current = next(lengths)
    model = contrast(samples, current)
    chains = _start_chains(partial(BackgroundChain, model), current, progress)
    while True:
        kept = _run_chains(chains, current, int(jobs), progress)
        posterior = gather_samples(kept, current, samples, model.features)
        seconds, following = sum(chain.work for chain in chains) / 1e6, next(lengths, None)
        if (
            not following
            or 1.5 * seconds > (settings.budget or BACKGROUND_BUDGET)
            or has_converged(measure_agreement(posterior))
        ):
            return posterior
        current = following


def _start_chains(
    start: Callable[..., AnyChain], settings: Settings, progress: bool
) -> list[AnyChain]:
    _compile(start, settings, progress)
    # A cache line for each chain's counter, so that the chains do not slow each other.
    done, stop = np.zeros((settings.number("chains"), 16), np.int64), np.zeros(1, np.int64)
    return [start(number, counter, stop) for number, counter in enumerate(done)]


def run_rounds(
    start: "partial[AnyChain]",
    finish: Callable[[Any, Settings], Posterior],
    settings: Settings,
    dimension: int,
    jobs: int,
    progress: bool,
) -> Posterior:
    """Run the chains that `start` makes, and `finish` their kept draws after each round."""
    in_blocks = start.func is BlockChain
    lengths = rounds(settings, dimension, in_blocks)
    current = next(lengths)
    chains = _start_chains(start, current, progress)
    while True:
        posterior = finish(_run_chains(chains, current, int(jobs), progress), current)
        seconds = sum(chain.work for chain in chains) / len(chains) / 1e6
        following = next(lengths, None)
        if not following or is_long_enough(
            measure_agreement(posterior), seconds, current, following, dimension, in_blocks
        ):
            return posterior
        current = following


def _as_events(points: Floats, window: Window) -> Events:
    points = np.array(points, dtype=np.float64)
    if points.ndim != 2 or points.shape[1] != window.dimension:
        raise InputError(f"events must have shape (n, {window.dimension}), not {points.shape}")
    return Events(points)


def _check_events(points: Floats, window: Window) -> None:
    if outside := np.count_nonzero(~window.contains(points)):
        raise InputError(f"{outside:,} events are outside the window or not finite")
    if unseen := np.count_nonzero(~np.isfinite(window.log_exposure(points))):
        raise InputError(f"{unseen:,} events lie where the exposure is zero")


def _compile(start: Callable[..., AnyChain], settings: Settings, progress: bool) -> None:
    """Compile in the main thread, where Ctrl-C is heard, by starting a chain that is stopped."""
    message = "Compiling the sampler for this machine. This takes about a minute, once."
    notice = threading.Timer(2 * QUIET_SECONDS, print, [message], {"file": sys.stderr})
    if progress:
        notice.start()
    try:
        start(0, np.zeros(1, np.int64), np.ones(1, np.int64)).run(settings)
    finally:
        notice.cancel()


def _run_chains(chains: list[AnyChain], settings: Settings, jobs: int, progress: bool) -> list[Any]:
    finished = False
    with ThreadPoolExecutor(jobs) as pool:
        try:
            runs = [pool.submit(chain.run, settings) for chain in chains]
            if not _ends_within(runs, QUIET_SECONDS) and progress:
                _show_progress(runs, chains, settings.kept_sweeps()[-1])
            while not _ends_within(runs, QUIET_SECONDS):
                pass
            finished = all(run.done() for run in runs)
        finally:
            chains[0].stop[0] = not finished
    return [kept for run in runs if (kept := run.result()) is not None]


def _ends_within(runs: Runs, seconds: float) -> bool:
    """Whether all chains finish, or one fails, within that time."""
    ended, running = wait(runs, seconds, FIRST_EXCEPTION)
    return not running or any(run.exception() for run in ended)


def _show_progress(runs: Runs, chains: list[AnyChain], iterations: int) -> None:
    from tqdm import tqdm

    def done() -> int:
        return sum(int(chain.done[0]) for chain in chains)

    interval = 0.2 if sys.stderr.isatty() else 5.0
    total, initial = iterations * len(runs), done()
    label = f"Sampling to iteration {iterations:,}"
    with tqdm(desc=label, total=total, initial=initial, unit=" iterations") as bar:
        ended = False
        while not ended:
            ended = _ends_within(runs, interval)
            bar.update(done() - bar.n)
