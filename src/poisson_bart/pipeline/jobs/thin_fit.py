"""Score one BART setting by p-thinning."""

from poisson_bart.pipeline.archive import Events
from poisson_bart.pipeline.job import Job
from poisson_bart.pipeline.methods.bart import bart_identity, sample, with_iterations
from poisson_bart.pipeline.methods.held_out import thinning_scores
from poisson_bart.pipeline.methods.rows import to_rows


def run(job: Job) -> None:
    events = Events.load(job.inputs[0])
    options = with_iterations(job.task["settings"], job.task["thinning"]["iterations"])
    scores = thinning_scores(
        job, events, lambda train, index: sample(job, options, train, events.window, "split", index)
    )
    identity = bart_identity(job.task["key"], options, events.window.dimension)
    job.write_json(to_rows(identity, scores))
