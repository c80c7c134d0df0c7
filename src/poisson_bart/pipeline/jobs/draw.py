"""Writing one scenario's tables, figures and captions."""

import re
from pathlib import Path

from poisson_bart.base import write_text
from poisson_bart.plots.style import save_figure
from ..job import Job
from ..report.contents import caption_file, outputs_of
from ..report.figures import Studio
from ..report.findings import Findings
from ..report.latex import table_latex
from ..report.paper import Paper
from ..report.plain_text import table_csv
from ..report.plans import FigurePlan
from ..report.tabulate import fill_table
from ..results import Results


def run(job: Job) -> None:
    findings = Findings(Results(job.task["results"]), job.task["name"], job.task["shorten"])
    write_scenario_files(findings, Paper.load(Path(job.task["paper"])))


def write_scenario_files(findings: Findings, paper: Paper) -> None:
    folder, plans = findings.results.folder, outputs_of(findings.scenario, paper)
    studio = Studio(findings, [plan for plan in plans if isinstance(plan, FigurePlan)])
    for plan in plans:
        caption = [f"{plan.title}. {findings.scenario.title}.", plan.caption, *findings.caveats]
        if isinstance(plan, FigurePlan):
            save_figure(studio.draw(plan), *(folder / f"{plan.path}{end}" for end in plan.suffixes))
        else:
            table = fill_table(plan, findings)
            write_text(folder / f"{plan.path}.csv", table_csv(table))
            write_text(folder / f"{plan.path}.tex", table_latex(table))
            caption += table.notes
        write_text(folder / caption_file(plan), plain_rst(" ".join(caption)))


def plain_rst(text: str) -> str:
    """Text that stays text when Snakemake reads it, as a template and then as reStructuredText."""
    return re.sub(r"([^\w\s]|_)", r"\\\1", " ".join(text.split())) + "\n"
