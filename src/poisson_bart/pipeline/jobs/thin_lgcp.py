"""Score the log-Gaussian Cox process by p-thinning."""

from poisson_bart.pipeline.archive import Events
from poisson_bart.pipeline.job import Job
from poisson_bart.pipeline.methods.held_out import thinning_scores
from poisson_bart.pipeline.methods.lgcp import sample_lgcp
from poisson_bart.pipeline.methods.rows import to_rows


def run(job: Job) -> None:
    events = Events.load(job.inputs[0])
    scores = thinning_scores(
        job, events, lambda train, index: sample_lgcp(job, train, events.window, "split", index)
    )
    identity = {"estimate": job.task["key"], "method": "lgcp", "bins": job.task["baseline"]["bins"]}
    job.write_json(to_rows(identity, scores))
