"""The outputs that span a whole run, and the page of one scenario alone."""

from pathlib import Path

from poisson_bart.base.files import write_text
from poisson_bart.pipeline.report.agreement import agreement_item
from poisson_bart.pipeline.report.claims import claims_csv, judge
from poisson_bart.pipeline.report.comparison import comparison_csv, match_published, our_value
from poisson_bart.pipeline.report.contents import (
    AGREEMENT,
    CLAIMS,
    COMPARISON,
    PAGE,
    TABLES_DOCUMENT,
    outputs_of,
    page_file,
)
from poisson_bart.pipeline.report.findings import Findings, quick_caveat
from poisson_bart.pipeline.report.latex import document
from poisson_bart.pipeline.report.page import write_page
from poisson_bart.pipeline.report.paper import Paper
from poisson_bart.pipeline.report.provenance import provenance
from poisson_bart.pipeline.report.sections import Arranger, Part, background_parts, study_parts
from poisson_bart.pipeline.results import Results


def write_report(results: Results, paper: Paper) -> None:
    """The page, the comparison, the claims, and a LaTeX document of the paper's tables."""
    run, folder = results.run(), results.folder
    findings = {name: Findings(results, name, run["shorten"]) for name in run["scenarios"]}
    shown = {name: paper.outputs_of(one.scenario) for name, one in findings.items()}
    reproduced = {name: findings[name] for name in findings if shown[name]}
    matches, claims = match_published(paper), judge(paper.claims, reproduced)
    quick, left_out = quick_caveat(run["shorten"]), run["left_out"]

    write_text(folder / COMPARISON, comparison_csv(matches, reproduced, left_out, quick))
    write_text(folder / CLAIMS, claims_csv(claims, reproduced))
    tables = [plan for plan in paper.tables if plan in shown.get(plan.scenario, ())]
    write_text(
        folder / TABLES_DOCUMENT, document((p.number or 0, Path(p.path).name) for p in tables)
    )
    write_page(
        folder / PAGE,
        "BART-based inference for Poisson processes, reproduced"
        if reproduced
        else "Fitted intensities",
        Arranger(paper, matches, findings, left_out).parts()
        + background_parts(results, quick)
        + study_parts(folder),
        provenance(results, list(findings), paper.folder),
        warnings=[*quick, *left_out.values()],
        claims=claims if reproduced else (),
        opening=agreement_item(folder / AGREEMENT, matches, reproduced, quick)
        if any(our_value(match, reproduced) is not None for match in matches)
        else None,
    )


def write_scenario_page(results: Results, name: str, paper: Paper) -> None:
    """All of one scenario's tables and figures, with no other scenario's results."""
    run = results.run()
    findings = Findings(results, name, run["shorten"])
    arranger = Arranger(paper, match_published(paper), {name: findings}, {})
    section = arranger.section(name, outputs_of(findings.scenario, paper))
    write_page(
        results.folder / page_file(name),
        findings.scenario.title,
        [Part("Results", [section])],
        provenance(results, [name], paper.folder),
        warnings=findings.caveats,
    )
