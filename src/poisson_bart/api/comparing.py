"""The fit against kernels and a constant, on events that none of them saw."""

import warnings
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, Ints, PoissonBartWarning, check_whole, pd
from poisson_bart.baselines.kernel import MAX_KERNEL_EVENTS
from poisson_bart.baselines.rivals import fit_rivals
from poisson_bart.domain import Estimate, Events, Window, check_limit, find_repeats
from poisson_bart.measures.scores import event_gains
from poisson_bart.measures.splits import Split, by_place
from poisson_bart.options.fit import FitOptions
from .fitting import Data, fit_data

OURS = "poisson-bart"
LEAST_EVENTS, MOST_FOLDS = 30, 20
# An event that is not exact is scored by the mean rate at so many places where it may be.
PLACES_AN_EVENT = 32


def compare(data: Data, options: FitOptions, folds: int) -> Any:
    """A data frame with a row for each method. Each event is held out once.

    Events at one place stay together. Counts are split event by event, and scored as recorded.
    """
    events, window = data.events, data.domain
    assert isinstance(window, Window)
    check_limit(check_whole("folds", folds, least=2), MOST_FOLDS, "folds", "use fewer")
    check_limit(events.total, MAX_KERNEL_EVENTS, "events", "compare on a part of the data")
    rng = np.random.default_rng(options.seed)
    events, place = _one_by_one(events, window, options.has_extra_variation, rng)
    if (places := place.max(initial=-1) + 1) < LEAST_EVENTS:
        raise InputError(f"a comparison needs {LEAST_EVENTS} events or more, not {places}")
    labels = (rng.permutation(places) % folds)[place]
    found: dict[str, list[Floats]] = {}
    for fold in range(folds):
        train, test = events.take(labels != fold), events.take(labels == fold)
        fitted = fit_data(data._replace(events=train), options)
        if not (convergence := fitted._convergence).converged:
            warnings.warn(f"Fold {fold + 1}: {convergence.message}", PoissonBartWarning, 1)
        points = train.placed(window, rng).points
        copies = np.tile(np.arange(test.total), 1 if test.widths is None else PLACES_AN_EVENT)
        split = Split(
            points, test.take(copies).placed(window, rng).points, test.total / train.total
        )
        estimates: dict[str, Estimate] = {OURS: fitted._posterior, **fit_rivals(points, window)}
        for name, estimate in estimates.items():
            found.setdefault(name, []).append(event_gains(estimate, split, test.total))
    gains = np.array([np.concatenate(parts) for parts in found.values()])
    leads = gains[0] - gains
    columns = {"score": gains.mean(axis=1), "score_se": _standard_errors(gains)}
    columns |= {"lead": leads.mean(axis=1), "lead_se": _standard_errors(leads)}
    return pd.DataFrame({"method": list(found), **columns}).round(6)


def _one_by_one(
    events: Events, window: Window, once: bool, rng: np.random.Generator
) -> tuple[Events, Ints]:
    """A row for each event, and its place. With `once`, one event stands for each place."""
    events, place = by_place(events, repeats := find_repeats(events, window))
    if repeats and once:
        order = rng.permutation(len(place))
        place, first = np.unique(place[order], return_index=True)
        events = events.take(order[first])
    return events, place


def _standard_errors(rows: Floats) -> Floats:
    return rows.std(axis=1, ddof=1) / np.sqrt(rows.shape[1])


def verdicts(table: Any) -> list[str]:
    """A sentence for each rival. A lead within two standard errors settles nothing."""
    lines = []
    for row in table.iloc[1:].itertuples():
        word = "better than" if row.lead > 0 else "worse than"
        word = word if abs(row.lead) > 2 * row.lead_se else "about as well as"
        lines.append(
            f"The fit predicts {word} the {row.method}: {row.lead:+.3f} an event "
            f"(standard error {row.lead_se:.3f})."
        )
    return lines
