"""Fit a scenario's cheap baselines, and measure them and its saved Cox processes."""

from collections.abc import Iterator
from pathlib import Path

from poisson_bart.base import InputError
from poisson_bart.baselines.grid import GridEstimate
from poisson_bart.domain import Estimate
from ..archive import Dataset, load_archive
from ..job import Job
from ..methods.baseline import fit_baseline, identity
from ..methods.held_out import thinning_scores
from ..methods.rows import Row, Scores, to_rows
from ..methods.yardstick import Yardstick
from ..scenarios.scenario import BASELINES, BaselineSpec


def run(job: Job) -> None:
    yardstick = Yardstick(job, Dataset.load(job.inputs[0]))
    saved = {path.stem: path for path in job.inputs[1:]}
    rows = []
    for record in job.task["baselines"]:
        spec = BaselineSpec(**record)
        try:
            rows += _measure(job, spec, yardstick, saved.get(spec.key))
        except InputError as error:
            # Too many events for a kernel, say, is no reason to lose the other results.
            rows.append({"note": f"Left out: {BASELINES[spec.method]}. {_sentence(error)}"})
    job.write_json(rows)


def _sentence(error: InputError) -> str:
    text = str(error).rstrip(".")
    return f"{text[:1].upper()}{text[1:]}."


def _measure(job: Job, spec: BaselineSpec, yardstick: Yardstick, saved: Path | None) -> list[Row]:
    events, window = yardstick.events, yardstick.events.window
    estimate: Estimate
    scores = []
    if saved:
        _, checks, arrays = load_archive(saved)
        estimate = GridEstimate(window, arrays["values"])
        scores.append({"": checks})
    else:
        estimate = fit_baseline(spec, events.points, window)
        if job.task["thinning"]:
            # The bandwidth is chosen anew on each split, so that it never sees the test events.
            held_out = thinning_scores(
                job, events, lambda train, _: fit_baseline(spec, train.points, window)
            )
            scores.append(held_out)
    named = identity(spec, window.dimension) | {"bandwidth": getattr(estimate, "bandwidth", None)}
    return to_rows(named, *_errors(estimate, yardstick), *scores)


def _errors(estimate: Estimate, yardstick: Yardstick) -> Iterator[Scores]:
    if yardstick.true is not None:
        yield yardstick.point_errors(estimate.intensity(yardstick.points))
    for quadrats in yardstick.quadrats:
        yield yardstick.count_errors(quadrats, estimate.counts(quadrats.boxes))
