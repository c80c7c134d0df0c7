"""The fit against kernels and a constant, on events that none of them saw."""

import warnings
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, PoissonBartWarning, check_whole, pd
from poisson_bart.baselines.kernel import MAX_KERNEL_EVENTS
from poisson_bart.baselines.rivals import fit_rivals
from poisson_bart.domain import Estimate, Events, Window, check_limit
from poisson_bart.measures.scores import event_gains
from poisson_bart.measures.splits import Split
from poisson_bart.options.fit import FitOptions
from .fitting import Data, fit_data

OURS = "poisson-bart"
LEAST_EVENTS, MOST_FOLDS = 30, 20


def compare(data: Data, options: FitOptions, folds: int) -> Any:
    """A data frame with a row for each method. Each event is held out once.

    Counted rows are split event by event, and rounded events take one place within their step.
    """
    events, window = data.events, data.domain
    assert isinstance(window, Window)
    check_limit(check_whole("folds", folds, least=2), MOST_FOLDS, "folds", "use fewer")
    check_limit(events.total, MAX_KERNEL_EVENTS, "events", "compare on a part of the data")
    if events.total < LEAST_EVENTS:
        raise InputError(f"a comparison needs {LEAST_EVENTS} events or more, not {events.total}")
    rng = np.random.default_rng(options.seed)
    points = events.one_by_one(window, rng).points
    points = points[np.lexsort(points.T)]
    if tied := len(points) - len(np.unique(points, axis=0)):
        warnings.warn(
            f"Events at exactly the place of another: {tied:,}. These reward the sharpest "
            "estimate, whether or not it is the truest.",
            PoissonBartWarning,
            1,
        )
    labels = rng.permutation(len(points)) % folds
    found: dict[str, list[Floats]] = {}
    for fold in range(folds):
        train, test = points[labels != fold], points[labels == fold]
        split = Split(train, test, len(test) / len(train))
        fitted = fit_data(data._replace(events=Events(train)), options)
        if not (convergence := fitted._convergence).converged:
            warnings.warn(f"Fold {fold + 1}: {convergence.message}", PoissonBartWarning, 1)
        estimates: dict[str, Estimate] = {OURS: fitted._posterior, **fit_rivals(train, window)}
        for name, estimate in estimates.items():
            found.setdefault(name, []).append(event_gains(estimate, split))
    gains = np.array([np.concatenate(parts) for parts in found.values()])
    leads = gains[0] - gains
    columns = {"score": gains.mean(axis=1), "score_se": _standard_errors(gains)}
    columns |= {"lead": leads.mean(axis=1), "lead_se": _standard_errors(leads)}
    return pd.DataFrame({"method": list(found), **columns}).round(6)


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
