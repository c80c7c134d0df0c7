"""Running a fit's chains side by side, with progress and Ctrl-C."""

import sys
import threading
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.base.checks import check_whole
from poisson_bart.base.errors import InputError
from poisson_bart.domain.window import Window
from poisson_bart.posterior.agreement import measure_agreement
from poisson_bart.posterior.forests import Forests
from poisson_bart.posterior.posterior import PARAMETERS, Posterior
from poisson_bart.sampler.chain import Chain, KeptDraws
from poisson_bart.sampler.problem import Problem, pose
from poisson_bart.sampler.settings import Settings

QUIET_SECONDS = 2.0
# A run of open length doubles until the chains agree this well, or a chain would pass MOST_WORK.
SETTLED_RHAT, SETTLED_DRAWS = 1.01, 400
MOST_WORK = 3.5e6
LEAST_UNSETTLED = 4_000

Runs = list[Future[KeptDraws | None]]


def sample_posterior(
    points: Floats, window: Window, settings: Settings, jobs: int = 1, progress: bool = False
) -> Posterior:
    """Fit (n, d) events. `jobs` chains run at once, which never changes the result."""
    check_whole("jobs", jobs, least=1)
    points = np.array(points, dtype=np.float64)
    _check_events(points, window)
    current = settings.resolved(window.dimension)
    problem = pose(points, window, current)
    _compile(problem, progress)
    # A cache line for each chain's counter, so that the chains do not slow each other.
    done, stop = np.zeros((current.number("chains"), 16), np.int64), np.zeros(1, np.int64)
    chains = [Chain(problem, number, counter, stop) for number, counter in enumerate(done)]
    while True:
        kept = _run_chains(chains, current, int(jobs), progress)
        posterior = _gather(kept, points, window, current)
        if not settings.runs_until_settled or _is_long_enough(posterior, chains):
            return posterior
        # All that came before becomes the burn-in, just as if the longer run had been asked for.
        longer = replace(settings, iterations=2 * current.number("iterations"))
        current = longer.resolved(window.dimension)


def _is_long_enough(posterior: Posterior, chains: list[Chain]) -> bool:
    work = sum(chain.state.work for chain in chains) / len(chains)
    if 2 * work > MOST_WORK and posterior.settings.number("iterations") >= LEAST_UNSETTLED:
        return True
    agreement = measure_agreement(posterior)
    return not (agreement.rhat > SETTLED_RHAT or agreement.effective_draws < SETTLED_DRAWS)


def _gather(kept: list[KeptDraws], points: Floats, window: Window, settings: Settings) -> Posterior:
    sweeps = np.array(settings.kept_sweeps())
    dim, cut, value, parameters = (np.concatenate(column) for column in zip(*kept, strict=True))
    shape = (len(kept), len(sweeps), settings.number("trees"))
    trace = dict(zip(PARAMETERS, parameters.T.reshape(-1, *shape[:2]), strict=True))
    return Posterior(window, settings, points, Forests.parse(dim, cut, value, shape), sweeps, trace)


def _check_events(points: Floats, window: Window) -> None:
    if points.ndim != 2 or points.shape[1] != window.dimension:
        raise InputError(f"events must have shape (n, {window.dimension}), not {points.shape}")
    if outside := np.count_nonzero(~window.contains(points)):
        raise InputError(f"{outside:,} events are outside the window or not finite")
    if unseen := np.count_nonzero(~np.isfinite(window.log_exposure(points))):
        raise InputError(f"{unseen:,} events lie where the exposure is zero")


def _compile(problem: Problem, progress: bool) -> None:
    """Compile in the main thread, where Ctrl-C is heard, by starting a chain that is stopped."""
    message = "Compiling the sampler for this machine. This takes about a minute, once."
    notice = threading.Timer(2 * QUIET_SECONDS, print, [message], {"file": sys.stderr})
    if progress:
        notice.start()
    try:
        Chain(problem, 0, np.zeros(1, np.int64), np.ones(1, np.int64)).run(problem.settings)
    finally:
        notice.cancel()


def _run_chains(
    chains: list[Chain], settings: Settings, jobs: int, progress: bool
) -> list[KeptDraws]:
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


def _show_progress(runs: Runs, chains: list[Chain], iterations: int) -> None:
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
