"""Write the study's tables, its figure, its section of the report, and a page of its own."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from poisson_bart.base import write_text
from poisson_bart.plots.style import save_figure
from ..job import Job
from ..report.findings import quick_caveat
from ..report.page import write_page
from ..report.plain_text import csv_text, markdown_table, read_rows, table_csv
from ..report.provenance import provenance
from ..report.sections import study_parts
from ..report.study import figure
from ..report.study.outcomes import SIMULATED, CaseFacts, Outcomes
from ..report.study.tables import RECORD_COLUMNS, record_rows, study_tables
from ..report.table import Table, rounded
from ..results import Results

_TITLE = "The default against the paper's settings and fair baselines"
_INTRODUCTION = (
    "Every method is fitted to the same simulated patterns, and to the same splits of the real "
    "data. The default is what fit(points, window) does, with nothing chosen for the scenario. "
    "The trees alone (smooth=False, with cuts along the axes) and the field alone (trees=0) show "
    "what each part gives. The slower methods get only the first few patterns, which each table "
    "counts; a figure from one pattern has no standard error. Errors vary much between patterns. "
    "The paper's settings are its prior, its moves and its headline number of trees, with a cap on "
    "the run length that the table of settings shows. The kernel has an edge correction and a "
    "cross-validated bandwidth, shared or one for each axis. The adaptive kernel starts from the "
    "shared one."
)
_FIGURE = {"title": "The study at a glance", "caption": figure.CAPTION, "file": "study.png"}


def run(job: Job) -> None:
    """The inputs are published.csv, the run's record and the trials; the output is section.json."""
    published, _, *trials = job.inputs
    folder, quick = job.output.parent, quick_caveat(job.task["shorten"])
    records = [record for path in trials for record in json.loads(path.read_bytes())]
    outcomes = Outcomes([CaseFacts(**case) for case in job.task["cases"]], records)
    tables = study_tables(outcomes, read_rows(published))

    # What an earlier design left must not pass for part of this one.
    for stale in [*folder.glob("*.csv"), *folder.glob("study.p*")]:
        stale.unlink()
    write_text(folder / "patterns.csv", csv_text(RECORD_COLUMNS, record_rows(outcomes)))
    items = []
    for name, table in tables.items():
        plain = csv_text([heading.name for heading in table.headings], table.rows)
        text = table_csv(replace(table, caveats=quick)) if quick else plain
        write_text(folder / f"{name}.csv", text)
        items.append({"title": table.title, "caption": table.caption, "file": f"{name}.csv"})
    if outcomes.of_kind(*SIMULATED):
        drawn = figure.draw_study(outcomes, " ".join(quick))
        save_figure(drawn, folder / "study.png", folder / "study.pdf")
        items.insert(0, _FIGURE)

    paragraphs = [_INTRODUCTION, *job.task["left_out"]]
    section = {"title": _TITLE, "paragraphs": paragraphs, "caveats": quick, "items": items}
    job.write_json(section)
    minutes = sum(record["seconds"] for record in records) / 60
    facts = provenance(Results(folder.parent), [], published.parent)
    facts["Run time"] = f"{minutes:.1f} min of processor time, summed over the fits"
    commits = Counter(record["commit"] for record in records)
    facts["Fits"] = "; ".join(f"{count:,} made at {name}" for name, count in commits.items())
    write_page(folder / "report.html", _TITLE, study_parts(folder.parent), facts, warnings=quick)
    write_text(folder / "README.md", _markdown(section, tables, facts))


def _markdown(
    section: Mapping[str, Any], tables: Mapping[str, Table], facts: Mapping[str, str]
) -> str:
    blocks = [f"# {section['title']}", *section["caveats"], *section["paragraphs"]]
    blocks.append("`snakemake study` writes this page. docs/study.md gives the method in full.")
    blocks.append("\n".join(f"- {label}: {fact}" for label, fact in facts.items()))
    for item in section["items"]:
        blocks += [f"## {item['title']}", item["caption"]]
        if table := tables.get(Path(item["file"]).stem):
            # Cell by cell, since the scenarios' intensities differ a hundredfold in size.
            texts = [[rounded([value])[0] for value in row] for row in table.rows]
            blocks.append(markdown_table([heading.name for heading in table.headings], texts))
        else:
            blocks.append(f"![{item['title']}]({item['file']})")
    return "\n\n".join(blocks) + "\n"
