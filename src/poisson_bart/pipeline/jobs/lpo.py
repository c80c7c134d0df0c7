"""D_LPO: refit without each part of the events in turn, and score that part."""

from poisson_bart.measures.scores import partition_scores
from poisson_bart.measures.splits import partitions
from ..archive import Dataset
from ..job import Job
from ..methods.rows import to_rows


def run(job: Job) -> None:
    events = Dataset.load(job.inputs[0])
    parts = partitions(events.rows, job.task["parts"], job.seed("partitions"))
    splits = (events.split(rows, job.task["as_recorded"]) for rows in parts)
    terms = [
        partition_scores(job.fit(train, "part", index), split)
        for index, (train, split) in enumerate(splits)
    ]
    totals = {metric: sum(getattr(term, metric) for term in terms) for metric in terms[0]._fields}
    job.write_json(to_rows(job.method.identity(job.spec, events.window.dimension), {"": totals}))
