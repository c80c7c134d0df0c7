"""Running a fit's chains side by side, with progress and Ctrl-C."""

import sys
import threading
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from numbers import Integral

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.base.errors import InputError
from poisson_bart.domain.window import Window
from poisson_bart.posterior.forests import Forests
from poisson_bart.posterior.posterior import PARAMETERS, Posterior
from poisson_bart.sampler.chain import KeptDraws, Problem, pose, run_chain
from poisson_bart.sampler.settings import Settings

QUIET_SECONDS = 2.0


def sample_posterior(
    points: Floats, window: Window, settings: Settings, jobs: int = 1, progress: bool = False
) -> Posterior:
    """Fit (n, d) events. `jobs` chains run at once, which never changes the result."""
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs < 1:
        raise InputError(f"jobs must be a whole number, 1 or more, not {jobs!r}")
    points = np.array(points, dtype=np.float64)
    _check_events(points, window)
    settings = settings.resolved(window.dimension)
    problem = pose(points, window, settings)
    _compile(problem, progress)
    chains = _run_chains(problem, int(jobs), progress)
    sweeps = np.array(settings.kept_sweeps())
    dim, cut, value, parameters = (np.concatenate(column) for column in zip(*chains, strict=True))
    shape = (len(chains), len(sweeps), settings.number("trees"))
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
        run_chain(problem, 0, np.zeros(1, np.int64), np.ones(1, np.int64))
    finally:
        notice.cancel()


def _run_chains(problem: Problem, jobs: int, progress: bool) -> list[KeptDraws]:
    # A cache line for each chain's counter, so that the chains do not slow each other.
    done = np.zeros((problem.settings.number("chains"), 16), np.int64)
    stop = np.zeros(1, np.int64)
    with ThreadPoolExecutor(jobs) as pool:
        try:
            runs = [pool.submit(run_chain, problem, *chain, stop) for chain in enumerate(done)]
            if not _ends_within(runs, QUIET_SECONDS) and progress:
                _show_progress(runs, done[:, 0], problem.settings.kept_sweeps()[-1])
            while not _ends_within(runs, QUIET_SECONDS):
                pass
        finally:
            stop[0] = 1
    return [kept for run in runs if (kept := run.result()) is not None]


def _ends_within(runs: list[Future[KeptDraws | None]], seconds: float) -> bool:
    """Whether all chains finish, or one fails, within that time."""
    ended, running = wait(runs, seconds, FIRST_EXCEPTION)
    return not running or any(run.exception() for run in ended)


def _show_progress(runs: list[Future[KeptDraws | None]], done: Ints, iterations: int) -> None:
    from tqdm import tqdm

    interval = 0.2 if sys.stderr.isatty() else 5.0
    total, initial = iterations * len(runs), int(done.sum())
    with tqdm(desc="Sampling", total=total, initial=initial, unit=" iterations") as bar:
        ended = False
        while not ended:
            ended = _ends_within(runs, interval)
            bar.update(int(done.sum()) - bar.n)
