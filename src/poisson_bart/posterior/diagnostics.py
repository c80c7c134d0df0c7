"""How well a fit's chains agree about all that it reports, in figures and in plain words."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.diagnostics.convergence import effective_draws, in_words, rank_rhat, tail_draws
from poisson_bart.sampler.supports.support import InWindow
from .dependence import LEAST_RATE, log_effects, reference_points, variables_of
from .posterior import Posterior

PROBES = 100
# Of an effect: the values at which it is judged, and the points over which it is averaged.
EFFECT_VALUES, EFFECT_POINTS = 20, 12
# R-hat at a single probe is noisy, so judgements rest on the worst twentieth.
WORST_SHARE = 0.05
MOST_RHAT, LEAST_EFFECTIVE_DRAWS = 1.05, 100
STRICT_RHAT, STRICT_DRAWS = 1.01, 400


class Diagnostics(NamedTuple):
    """Rank-normalised R-hat, and bulk and tail effective draws; None with too few draws.

    Each is the worst among the quantities that a fit reports.
    """

    converged: bool
    message: str
    rhat: float | None = None
    rhat_max: float | None = None
    effective_draws: float | None = None
    tail_draws: float | None = None
    strictly_converged: bool = False


class Quantity(NamedTuple):
    name: str
    draws: Floats  # (chain, draw, probe)
    where: Callable[[int], str]  # a probe is


def probe_points(posterior: Posterior, probes: int = PROBES) -> Floats:
    """Half at events, where peaks are, and the rest anywhere on the support."""
    events, rng = posterior.points, np.random.default_rng(0)
    count = min(len(events), probes // 2)
    at_events = events[np.lexsort(events.T)[rng.choice(len(events), count, replace=False)]]
    return np.r_[at_events, posterior.support.anywhere(100 * PROBES, rng)[: probes - count]]


def reported(posterior: Posterior) -> Iterator[Quantity]:
    """The intensity; each type's, and its risk against the commonest; and all effects."""
    points, names, events = probe_points(posterior), posterior.type_names, posterior.events
    where = partial(_place, posterior, points)
    rates = {kind: replace(posterior, shown=(kind,)).draws(points) for kind in posterior.shown}
    yield Quantity("the intensity", np.sum(list(rates.values()), axis=0), where)
    sizes = np.bincount(events.kinds, events.weights, max(rates) + 1)
    base = max(rates, key=sizes.__getitem__)
    if len(rates) > 1:
        for kind, own in rates.items():
            yield Quantity(f"the rate of {names[kind]!r}", own, where)
            if kind != base:
                risk = np.log(own + LEAST_RATE) - np.log(rates[base] + LEAST_RATE)
                yield Quantity(f"the risk of {names[kind]!r} against {names[base]!r}", risk, where)
    points = reference_points(posterior) if posterior.support.variables else points[:0]
    for name in variables_of(posterior) if len(points) else ():
        yield from _effects(posterior, name, points, base)


def _effects(posterior: Posterior, name: str, points: Floats, base: int) -> Iterator[Quantity]:
    """That on the rate; and of a covariate, those on the risks against the type `base`.

    A linear term's effect holds its coefficients.
    """

    def logs_of(*shown: int) -> tuple[Floats, Floats]:
        own = replace(posterior, shown=shown)
        return log_effects(own, name, points, EFFECT_POINTS, EFFECT_VALUES)

    values, logs = logs_of(*posterior.shown)
    effects, names = {"": logs}, posterior.type_names
    if name in posterior.support.variables and (others := sorted({*posterior.shown} - {base})):
        below = logs_of(base)[1]
        effects |= {f" on the risk of {names[it]!r}": logs_of(it)[1] - below for it in others}
    for whose, logs in effects.items():
        # Where no draw has an effect, all that varies is rounding.
        draws = logs.T.reshape(posterior.chains, posterior.kept, -1).round(9)
        yield Quantity(
            f"the effect of {name!r}{whose}", draws, partial(_value, posterior, name, values)
        )


def _value(posterior: Posterior, name: str, values: Floats, probe: int) -> str:
    variable, value = posterior.support.variables.get(name), values[probe]
    if variable and variable.classes is not None:
        return f"{name} = {variable.classes[int(value)]}"
    if not variable and posterior.window.times[axis := posterior.window.names.index(name)]:
        return f"{name} = {posterior.window.to_text(axis, [value])[0][:16]}"
    return f"{name} = {value:.7g}"


def _place(posterior: Posterior, points: Floats, probe: int) -> str:
    support = posterior.support
    names = support.names if isinstance(support, InWindow) else support.names[:3]
    return ", ".join(_value(posterior, *each, probe) for each in zip(names, points.T, strict=False))


class _Verdict(NamedTuple):
    quantity: Quantity
    rhat: float
    rhat_max: float
    bulk: float
    tail: float
    worst: int  # the probe


def _judge(quantity: Quantity) -> _Verdict | None:
    """None if nothing varies."""
    draws = quantity.draws
    found = np.array([one(draws) for one in (rank_rhat, effective_draws, tail_draws)])
    known = np.flatnonzero(np.isfinite(found).all(axis=0))
    if not len(known):
        return None
    rhats, bulk, tail = found[:, known]
    sizes = (float(np.quantile(one, WORST_SHARE)) for one in (bulk, tail))
    rhat = float(np.quantile(rhats, 1 - WORST_SHARE))
    worst = rhats.argmax() if rhat > STRICT_RHAT else bulk.argmin()
    return _Verdict(quantity, rhat, float(rhats.max()), next(sizes), next(sizes), known[worst])


_FOUND: WeakKeyDictionary[Posterior, Diagnostics] = WeakKeyDictionary()


def diagnose(posterior: Posterior) -> Diagnostics:
    """Compare the chains, and the halves of each, at the probes of each quantity."""
    posterior = posterior.fitted  # A forecast's own noise would hide how its chains disagree.
    if posterior not in _FOUND:
        _FOUND[posterior] = _diagnose(posterior)
    return _FOUND[posterior]


def _diagnose(posterior: Posterior) -> Diagnostics:
    quantities = reported(posterior)
    intensity = next(quantities)
    if not np.isfinite(intensity.draws).all() or not (first := _judge(intensity)):
        message = "There are too few draws to tell if the chains have converged. Raise iterations."
        return Diagnostics(False, message)
    verdicts = [first, *filter(None, map(_judge, quantities))]
    highest, fewest = max(verdicts, key=lambda it: it.rhat), min(verdicts, key=lambda it: it.bulk)
    rhat, size, tail = highest.rhat, fewest.bulk, min(one.tail for one in verdicts)
    converged = rhat <= MOST_RHAT and size >= LEAST_EFFECTIVE_DRAWS
    strictly = rhat <= STRICT_RHAT and min(size, tail) >= STRICT_DRAWS
    figures = in_words(rhat, size)
    mark = (
        f"R-hat at most {STRICT_RHAT}, and {STRICT_DRAWS} effective draws in the bulk and the tails"
    )
    if converged:
        message = f"The chains have converged ({figures}, {int(tail):,} in the tails). "
        message += f"They {'meet' if strictly else 'miss'} the stricter mark for published "
        message += f"intervals: {mark}." + ("" if strictly else f" {_advice(posterior, 2)}")
    else:
        parts = "they" if posterior.chains > 1 else "the halves of the chain"
        fault = f"{parts} disagree about" if rhat > MOST_RHAT else "they hold too few draws of"
        doubted = highest if rhat > MOST_RHAT else fewest
        message = (
            f"The chains have not converged: {fault} {doubted.quantity.name}, most of all at "
            f"{doubted.quantity.where(doubted.worst)} "
            f"({figures}; we want at most {MOST_RHAT} and at least {LEAST_EFFECTIVE_DRAWS}). "
            "Another seed could give other estimates and intervals. "
            + _advice(posterior, max(4, round(2 * LEAST_EFFECTIVE_DRAWS / size)))
        )
    rhat_max = max(one.rhat_max for one in verdicts)
    return Diagnostics(converged, message, rhat, rhat_max, size, tail, strictly)


def _advice(posterior: Posterior, factor: int) -> str:
    settings = posterior.settings
    budget = math.ceil(4 * posterior.support.pace.budget(settings))
    return (
        f"Fit again with a larger budget, such as {budget}, in a run of open length, "
        f"or with more iterations, such as {factor * settings.number('iterations')}"
        + (", or with the fast moves." if settings.moves == "paper" else ".")
    )
