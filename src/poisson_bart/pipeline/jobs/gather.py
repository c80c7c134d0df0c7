"""Gather a scenario's measured numbers into one table."""

import csv
import io
import json

from poisson_bart.base import write_text
from ..job import Job
from ..methods.rows import COLUMNS


def run(job: Job) -> None:
    table = io.StringIO()
    writer = csv.DictWriter(table, COLUMNS, lineterminator="\n")
    writer.writeheader()
    for path in job.inputs:
        for row in json.loads(path.read_bytes()):
            if "note" not in row:
                writer.writerow({"scenario": job.task["name"], "lcv": False, **row})
    write_text(job.output, table.getvalue())
