"""Scores on events that an estimate has not seen, by p-thinning."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.domain.estimate import Estimate
from poisson_bart.measures.errors import errors
from poisson_bart.measures.quadrats import Quadrats
from poisson_bart.measures.scores import count_scores, log_score
from poisson_bart.measures.splits import thinning_split
from poisson_bart.pipeline.archive import Events
from poisson_bart.pipeline.job import Job
from poisson_bart.pipeline.methods.rows import Scores, quadrat_setting


def thinning_scores(job: Job, events: Events, fit: Callable[[Floats, int], Estimate]) -> Scores:
    """Means over the splits, which all methods share; `fit` takes training events and an index."""
    thinning = job.task["thinning"]
    grids = {total: Quadrats(events.window, total) for total in thinning["quadrats"]}
    found: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for index in range(thinning["splits"]):
        split = thinning_split(events.points, thinning["keep"], job.seed("split", index))
        estimate = fit(split.train, index)
        found[""]["heldout_log_score"].append(log_score(estimate, split))
        for total, grid in grids.items():
            aae, rise = errors(split.scale * estimate.counts(grid.boxes), grid.observed(split.test))
            scores = count_scores(estimate, split, grid)._asdict()
            for metric, value in {**scores, "heldout_aae": aae, "heldout_rise": rise}.items():
                found[quadrat_setting(total)][metric].append(value)
    return {
        setting: {metric: float(np.mean(values)) for metric, values in metrics.items()}
        for setting, metrics in found.items()
    }
