"""From a user's date, exposure and covariates to a forecast."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from poisson_bart.base import PoissonBartWarning
from poisson_bart.domain import Covariate, Covariates, Events, Window
from poisson_bart.posterior.future.forecast import check_model, forecast
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.readers import (
    Reading,
    Remarks,
    about,
    future_covariates,
    future_window,
    gathered,
    needed_time_axis,
    read_moment,
)


def read_until(until: Any, window: Window) -> float:
    needed_time_axis(window)
    with about("the forecast's end"):
        return read_moment(until, window)


def read_future(
    fitted: tuple[Events, Window, Covariates], until: float, exposure: Any, covariates: Any
) -> tuple[Window, tuple[Covariate, ...], Remarks]:
    """It needs no draws, so a command can refuse before it fits."""
    events, past, known = fitted
    with gathered() as said:
        window = future_window(past, until, exposure, events)
        return window, future_covariates(known, past, window, covariates, Reading()), said


def forecaster(
    posterior: Posterior, until: float, exposure: Any, covariates: Any
) -> Callable[[], Posterior]:
    """It reads and warns now; the call draws, and may do so in another thread."""
    past, fitted = posterior.fitted, posterior.fitted.in_window
    check_model(past.settings)
    data = past.events, fitted.window, fitted.covariates
    window, later, said = read_future(data, until, exposure, covariates)
    for doubt in said.texts(doubts=True):
        warnings.warn(doubt, PoissonBartWarning, stacklevel=3)
    notes = (*past.notes, *said.texts(), *said.texts(doubts=True))
    return lambda: replace(forecast(past, window, later), notes=notes)
