"""Scores on events that an estimate has not seen, by p-thinning."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from poisson_bart.domain import Estimate
from poisson_bart.measures.errors import errors
from poisson_bart.measures.quadrats import Quadrats
from poisson_bart.measures.scores import forecast_scores, log_score
from poisson_bart.measures.splits import thinning_split
from ..archive import Dataset
from ..job import Job
from .rows import Scores, quadrat_setting


def thinning_scores(job: Job, events: Dataset, fit: Callable[[Dataset, int], Estimate]) -> Scores:
    """Means over the splits, which all methods share; `fit` takes training events and an index."""
    thinning = job.task["thinning"]
    grids = {total: Quadrats(events.window, total) for total in thinning["quadrats"]}
    found: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for index in range(thinning["splits"]):
        rows = thinning_split(events.rows, thinning["keep"], job.seed("split", index))
        train, split = events.split(rows, job.task["as_recorded"])
        estimate = fit(train, index)
        found[""]["heldout_log_score"].append(log_score(estimate, split))
        for total, grid in grids.items():
            counts = split.scale * estimate.counts(grid.boxes), grid.observed(split.test)
            (aae, rise), scores = errors(*counts), forecast_scores(*counts)._asdict()
            for metric, value in {**scores, "heldout_aae": aae, "heldout_rise": rise}.items():
                found[quadrat_setting(total)][metric].append(value)
    return {
        setting: {metric: float(np.mean(values)) for metric, values in metrics.items()}
        for setting, metrics in found.items()
    }
