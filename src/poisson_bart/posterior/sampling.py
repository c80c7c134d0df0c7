"""Running a model's chains side by side, round after round, with progress and Ctrl-C."""

import sys
import threading
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from poisson_bart.base import Floats, check_whole
from poisson_bart.domain import Covariates, Domain, Events
from poisson_bart.model.build import build_model
from poisson_bart.options.settings import Settings
from poisson_bart.sampler.chain import Chain, Model
from poisson_bart.sampler.intensity import Draws, Layout
from poisson_bart.sampler.trees.draws import TreeDraws
from .diagnostics import diagnose
from .posterior import Posterior
from .progress import QUIET_SECONDS, Progress

REFRESH_SECONDS = 0.2
ROUGH_SWEEPS = 128  # kept, of a fit that only guides the choice of sites
FAR_APART = 1.05

Runs = list[Future[None]]


def sample_posterior(
    events: Events | Floats,
    domain: Domain,
    settings: Settings,
    jobs: int = 1,
    progress: bool = False,
    covariates: Covariates = (),
) -> Posterior:
    """Fit events, or (n, d) points. `jobs` chains run at once, which never changes the result."""
    jobs = check_whole("jobs", jobs, least=1)
    events = events if isinstance(events, Events) else Events(np.array(events, np.float64))
    model = build_model(events, domain, settings, covariates)
    pace, stop = model.pace, np.zeros(1, np.int64)
    now = next(rounds := pace.rounds(model.settings))
    _compile(model, now, progress)
    if model.guided_by:
        rough = replace(now, chains=1, iterations=2 * ROUGH_SWEEPS, burn_in=ROUGH_SWEEPS, thin=8)
        chains = [Chain(model, 0, stop)]
        _run_chains(chains, rough, 1, Progress(False))
        model = model.guided_by(_gather(chains, rough))
    chains = [Chain(model, number, stop) for number in range(now.number("chains"))]
    with Progress(progress) as shown:
        while True:
            _run_chains(chains, now, jobs, shown)
            posterior, following = _gather(chains, now), next(rounds, None)
            if not following:
                return posterior
            shown.report(found := diagnose(posterior))
            spent, done = sum(chain.seconds for chain in chains), now.number("iterations")
            if (found.rhat or 0) > FAR_APART and pace.should_adapt_again(now, spent):
                following = next(rounds := pace.rounds(model.settings, done))
            more = spent / done * (following.number("iterations") - done)
            if found.strictly_converged or not pace.can_afford(now, spent, more):
                return posterior
            now = following


def _gather(chains: list[Chain], settings: Settings) -> Posterior:
    model, kinds = chains[0].model, [one.draws for one in chains[0].state.components]
    blocks, sweeps = [one for chain in chains for one in chain.kept], settings.kept_sweeps()
    events, types = model.events, len(model.likelihood.totals)
    layout = Layout(model.support.partitions, types, (len(chains), len(sweeps)))
    repeats, components = np.array([len(one.sweeps) for one in blocks]), []
    present: dict[type[Draws], None] = dict.fromkeys([TreeDraws, *filter(None, kinds)])
    for kind in present:
        kept = [[one.components[n] for one in blocks] for n, own in enumerate(kinds) if own is kind]
        components.append(kind.gather(kept, repeats, layout))
    drawn = tuple(components), len(chains), np.array(sweeps), events.type_names, tuple(range(types))
    return Posterior(*drawn, model.support, settings, events, model.exact)


def _compile(model: Model, settings: Settings, progress: bool) -> None:
    """Compile in the main thread, where Ctrl-C is heard, by starting a chain that is stopped."""
    message = "Compiling the sampler for this machine. This takes a minute or two, once."
    notice = threading.Timer(2 * QUIET_SECONDS, print, [message], {"file": sys.stderr})
    if progress:
        notice.start()
    try:
        Chain(model, 0, np.ones(1, np.int64)).run(settings)
    finally:
        notice.cancel()


def _run_chains(chains: list[Chain], settings: Settings, jobs: int, progress: Progress) -> None:
    finished = False
    with ThreadPoolExecutor(jobs) as pool:
        try:
            runs = [pool.submit(chain.run, settings) for chain in chains]
            while not _ends_within(runs, REFRESH_SECONDS):
                progress.update(chains, settings.kept_sweeps()[-1])
            finished = all(run.done() for run in runs)
        finally:
            chains[0].stop[0] = not finished
    for run in runs:
        run.result()


def _ends_within(runs: Runs, seconds: float) -> bool:
    """Whether all chains finish, or one fails, within that time."""
    ended, running = wait(runs, seconds, FIRST_EXCEPTION)
    return not running or any(run.exception() for run in ended)
