"""Measure a scenario's saved fits: errors, likelihood criteria, use of dimensions, convergence."""

import numpy as np

from poisson_bart.diagnostics.convergence import gelman_rubin
from poisson_bart.measures.scores import fit_scores
from poisson_bart.measures.variation import root_shares, rules_per_tree
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.posterior.storage import load_posterior
from ..archive import Dataset
from ..job import Job
from ..methods.bart import convergence, identity
from ..methods.rows import Scores, to_rows
from ..methods.yardstick import Yardstick
from ..scenarios.scenario import FitSpec

RHAT_POINTS = 1000


def run(job: Job) -> None:
    events = Dataset.load(job.inputs[0])
    yardstick = Yardstick(job, events)
    rows = to_rows({"estimate": "pattern", "method": "pattern"}, _pattern(yardstick))
    for (key, options), path in zip(job.task["fits"], job.inputs[2:], strict=True):
        posterior = load_posterior(path)
        named = identity(FitSpec(key, options), events.window.dimension)
        named["iterations"] = named["iterations"] or posterior.settings.iterations
        rows += to_rows(
            named,
            *_errors(posterior, yardstick),
            _model(posterior),
            {"": convergence(posterior)},
            _papers_rhat(posterior, yardstick),
        )
    job.write_json(rows)


def _pattern(yardstick: Yardstick) -> Scores:
    counts: dict[str, float] = {"events": len(yardstick.events.points)}
    if yardstick.truth:
        counts["expected_events"] = yardstick.truth.counts(yardstick.events.window.bounds[None])[0]
    return {"": counts}


def _errors(posterior: Posterior, yardstick: Yardstick) -> list[Scores]:
    scores = []
    if yardstick.true is not None:
        summary = posterior.summarise(yardstick.points)
        scores += [
            yardstick.point_errors(summary.mean, "_mean"),
            yardstick.point_errors(summary.median, "_median"),
            yardstick.interval_scores(summary.low, summary.high),
        ]
    for quadrats in yardstick.quadrats:
        of_median = quadrats.integrate(posterior.median, posterior.grid)
        scores += [
            yardstick.count_errors(quadrats, posterior.counts(quadrats.boxes), "_mean"),
            yardstick.count_errors(quadrats, of_median, "_median"),
        ]
    return scores


def _model(posterior: Posterior) -> Scores:
    whole = {
        **fit_scores(posterior)._asdict(),
        "leaves_per_tree": posterior.leaves().mean(),
        "expected_events": posterior.expected_count().mean(),
    }
    uses = zip(root_shares(posterior), rules_per_tree(posterior), strict=True)
    return {"": whole} | {
        f"x{axis}": {"root_share": share, "rules_per_tree": rules}
        for axis, (share, rules) in enumerate(uses, start=1)
    }


def _papers_rhat(posterior: Posterior, yardstick: Yardstick) -> Scores:
    """Gelman and Rubin's R-hat at test points, on which the paper's claim of convergence rests."""
    if posterior.chains < 2:
        return {}
    chunks = posterior.iter_draws(yardstick.points[:RHAT_POINTS])
    rhat = np.concatenate([gelman_rubin(draws) for _, draws in chunks])
    return {"": {"rhat_max": rhat.max(), "rhat_share_below_1.1": float(np.mean(rhat < 1.1))}}
