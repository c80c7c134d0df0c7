"""All the checks that suit a fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from poisson_bart.base import PoissonBartError
from poisson_bart.domain import Window
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.sampler.dispersion import DispersionDraws
from . import gaps, pairs
from .outcome import LEAST_EVENTS, Curve, Outcome, few_draws
from .residuals import Residuals, axes_to_divide, check_residuals, residuals_name


@dataclass(frozen=True)
class Findings:
    """The outcomes, with the residuals and the curve behind them."""

    window: Window
    outcomes: list[Outcome]
    residuals: list[Residuals]
    curve: Curve | None


def run_checks(posterior: Posterior, seed: int) -> Findings:
    """Residuals; and gaps in one dimension, or pairs in two."""
    window, rng = posterior.window, np.random.default_rng(seed)
    if posterior.events.total < LEAST_EVENTS:
        message = f"Fewer than {LEAST_EVENTS} events are too few to check the model."
        return Findings(window, [Outcome("Residuals", None, None, message)], [], None)
    posterior = few_draws(posterior)
    found = [
        _attempt(residuals_name(window, axes), partial(check_residuals, posterior, axes, rng))
        for axes in axes_to_divide(posterior)
    ]
    found.sort(key=lambda pair: pair[1] is None)  # The figure pairs outcomes with their residuals.
    outcomes, curve = [outcome for outcome, _ in found], None
    if window.dimension <= 2:
        name = gaps.NAME if window.dimension == 1 else pairs.NAME
        outcome, curve = _attempt(name, partial(_check_spacing, name, posterior, rng))
        outcomes.append(outcome)
    return Findings(window, outcomes, [residuals for _, residuals in found if residuals], curve)


def _attempt(name: str, check: Callable[[], tuple[Outcome, Any]]) -> tuple[Outcome, Any]:
    """Whatever stops one check must cost neither the others nor the report of a long fit."""
    try:
        return check()
    except Exception as error:
        reason = str(error) if isinstance(error, PoissonBartError) else repr(error)
        return Outcome(name, None, None, f"This check could not be made: {reason}."), None


def _check_spacing(
    name: str, posterior: Posterior, rng: np.random.Generator
) -> tuple[Outcome, Curve | None]:
    on_line, rounded = posterior.window.dimension == 1, posterior.events.widths is not None
    if _are_counts(posterior):
        return Outcome(
            name, None, None, "Events that were counted in steps or districts have no spacing."
        ), None
    if repeats := posterior.repeats:
        places = repeats.places.placed(posterior.window, rng)
        posterior = replace(posterior.of_places(), exact=replace(places, counts=None))
    if (weights := posterior.weights).max() > 1:
        message = (
            f"{weights[weights > 1].sum():,} events share their exact place with another, which "
            "independent events never do. The rate is too sharp there, and the intervals narrow."
        )
        return Outcome(name, False, 0.0, message), None
    outcome, curve = (gaps.check_gaps if on_line else pairs.check_pairs)(posterior, rng)
    blurred = " Rounded values were spread over their steps, so nothing finer shows."
    once = " Each place counts once." * bool(repeats)
    return outcome._replace(message=outcome.message + blurred * rounded + once), curve


def _are_counts(posterior: Posterior) -> bool:
    """Whether made-up places within the steps would decide the test."""
    events, dispersion = posterior.events, posterior.find(DispersionDraws)
    if events.widths is None or posterior.repeats:
        return False
    if events.districts is not None or posterior.weights.max() > 1:
        return True
    usual = table.total / len(table.points) if (table := posterior.table) else 0
    return usual > 1 or bool(dispersion and usual * np.median(dispersion.drawn) ** 2 > 0.05)
