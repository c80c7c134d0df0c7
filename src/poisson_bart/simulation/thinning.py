"""Drawing a Poisson pattern by thinning (Lewis and Shedler 1979)."""

import math
from numbers import Real

import numpy as np

from poisson_bart.base import Floats, InputError, check_whole
from poisson_bart.domain import MAX_EVENTS, Window, check_limit
from .bounds import most_exposure, survey
from .integrals import Intensity
from .truth import TrueIntensity

MAX_PROPOSALS = 500_000_000

_BATCH = 100_000


def simulate(function: Intensity, window: Window, seed: int, bound: float | None = None) -> Floats:
    """The (n, d) events of one pattern, in order along the first axis.

    They occur at `function` times the window's exposure and replicates. `bound` limits `function`
    alone, and is found if not given. A value above it, below zero or not finite is an error.
    """
    check_whole("the seed", seed, least=0)
    if bound is not None and not (isinstance(bound, Real) and 0 <= bound < math.inf):
        raise InputError(f"the bound must be a finite number, not negative; it is {bound!r}")
    truth = TrueIntensity(function, window)
    summit, found = survey(truth)
    bound = found if bound is None else float(bound)
    if len(summit):
        # Proposals can all miss a narrow peak that the search has seen.
        _bounded_intensity(truth, summit, bound)

    proposal_rate = bound * most_exposure(window)
    expected = proposal_rate * window.box_volume
    advice = f"the intensity may reach {bound:.3g}; lower it, or shrink the window"
    check_limit(expected, MAX_PROPOSALS, "proposed events", advice)

    generator = np.random.default_rng(seed)
    proposals = int(generator.poisson(expected))
    kept = [np.empty((0, window.dimension))]
    for start in range(0, proposals, _BATCH):
        size = min(_BATCH, proposals - start)
        points = window.from_unit(generator.random((size, window.dimension)))
        points = points[window.contains(points)]
        if len(points):
            rates = _bounded_intensity(truth, points, bound) * np.exp(window.log_exposure(points))
            kept.append(points[generator.random(len(points)) * proposal_rate < rates])
        if start == 0:
            foreseen = len(kept[-1]) * proposals / size
            check_limit(foreseen, MAX_EVENTS, "expected events", "lower the intensity")
    events = np.concatenate(kept)
    return events[np.argsort(events[:, 0], kind="stable")]


def _bounded_intensity(truth: TrueIntensity, points: Floats, bound: float) -> Floats:
    values = truth.intensity(points)
    if values.max() > bound * (1 + 1e-12):
        raise InputError(
            f"the intensity is {values.max():.9g} {truth.at(points[values.argmax()])}, above the "
            f"bound of {bound:.9g}; give a higher bound"
        )
    return values
