"""The outputs that span a whole run, and the page of one scenario alone."""

from pathlib import Path

from poisson_bart.base import write_text
from ..results import Results
from . import contents
from .agreement import agreement_item
from .claims import claims_csv, judge
from .comparison import comparison_csv, match_published, our_value
from .findings import Findings, quick_caveat
from .latex import document
from .page import write_page
from .paper import Paper
from .provenance import provenance
from .sections import Arranger, Part, background_parts, study_parts

_REPRODUCED = "BART-based inference for Poisson processes, reproduced"


def write_report(results: Results, paper: Paper) -> None:
    """The page, the comparison, the claims, and a LaTeX document of the paper's tables."""
    run, folder = results.run(), results.folder
    findings = {name: Findings(results, name, run["shorten"]) for name in run["scenarios"]}
    shown = {name: paper.outputs_of(one.scenario) for name, one in findings.items()}
    reproduced = {name: findings[name] for name in findings if shown[name]}
    matches, claims = match_published(paper), judge(paper.claims, reproduced)
    quick, left_out = quick_caveat(run["shorten"]), run["left_out"]

    write_text(folder / contents.COMPARISON, comparison_csv(matches, reproduced, left_out, quick))
    write_text(folder / contents.CLAIMS, claims_csv(claims, reproduced))
    tables = [plan for plan in paper.tables if plan in shown.get(plan.scenario, ())]
    files = [(plan.number or 0, Path(plan.path).name) for plan in tables]
    write_text(folder / contents.TABLES_DOCUMENT, document(files))

    parts = Arranger(paper, matches, findings, left_out).parts()
    parts += background_parts(results, quick) + study_parts(folder)
    facts, opening = provenance(results, list(findings), paper.folder), None
    if any(our_value(match, reproduced) is not None for match in matches):
        opening = agreement_item(folder / contents.AGREEMENT, matches, reproduced, quick)
    title, claims = (_REPRODUCED, claims) if reproduced else ("Fitted intensities", [])
    warnings = [*quick, *left_out.values()]
    write_page(folder / contents.PAGE, title, parts, facts, warnings, claims, opening)


def write_scenario_page(results: Results, name: str, paper: Paper) -> None:
    """All of one scenario's tables and figures, with no other scenario's results."""
    run = results.run()
    findings = Findings(results, name, run["shorten"])
    arranger = Arranger(paper, match_published(paper), {name: findings}, {})
    parts = [Part("Results", [arranger.section(name, arranger.plans[name])])]
    path = results.folder / contents.page_file(name)
    facts = provenance(results, [name], paper.folder)
    write_page(path, findings.scenario.title, parts, facts, findings.caveats)
