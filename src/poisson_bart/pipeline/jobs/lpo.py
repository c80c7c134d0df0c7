"""D_LPO: refit without each part of the events in turn, and score that part."""

from poisson_bart.measures.scores import partition_scores
from poisson_bart.measures.splits import partitions
from poisson_bart.pipeline.archive import Events
from poisson_bart.pipeline.job import Job
from poisson_bart.pipeline.methods.bart import bart_identity, sample
from poisson_bart.pipeline.methods.rows import to_rows


def run(job: Job) -> None:
    events, options = Events.load(job.inputs[0]), job.task["settings"]
    splits = partitions(events.points, job.task["parts"], job.seed("partitions"))
    terms = [
        partition_scores(sample(job, options, split.train, events.window, "part", index), split)
        for index, split in enumerate(splits)
    ]
    totals = {metric: sum(getattr(term, metric) for term in terms) for metric in terms[0]._fields}
    identity = bart_identity(job.task["key"], options, events.window.dimension)
    job.write_json(to_rows(identity, {"": totals}))
