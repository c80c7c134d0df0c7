"""Score a BART setting or a Cox process by p-thinning."""

from ..archive import Dataset
from ..job import Job
from ..methods.held_out import thinning_scores
from ..methods.rows import to_rows


def run(job: Job) -> None:
    events = Dataset.load(job.inputs[0])
    scores = thinning_scores(job, events, lambda train, index: job.fit(train, "split", index))
    job.write_json(to_rows(job.method.identity(job.spec, events.window.dimension), scores))
