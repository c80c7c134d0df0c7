"""Score a BART setting or a Cox process by p-thinning."""

from poisson_bart.pipeline.archive import Dataset
from poisson_bart.pipeline.job import Job
from poisson_bart.pipeline.methods.held_out import thinning_scores
from poisson_bart.pipeline.methods.rows import to_rows


def run(job: Job) -> None:
    events = Dataset.load(job.inputs[0])
    scores = thinning_scores(job, events, lambda train, index: job.fit(train, "split", index))
    job.write_json(to_rows(job.method.identity(job.spec, events.window.dimension), scores))
