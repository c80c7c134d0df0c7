"""The parts and sections of a page, in the order in which they are read."""

import csv
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from poisson_bart.diagnostics.convergence import in_words
from ..results import Results
from .comparison import Match, published_table
from .contents import SHEET, STUDY_SECTION, has_fit_outputs, outputs_of
from .findings import Findings
from .paper import Paper
from .plans import FigurePlan, Output, TablePlan
from .table import Heading, Table, Value
from .tabulate import fill_table

# Pictures of `poisson-bart fit` that a scenario has no others for.
_FIT_PICTURES = {
    "decomposition": "The rate over time, as a trend, cycles and short bursts.",
    "change": "How the rate changed between two periods, and the chance that it rose.",
    "forecast": "The forecast, with its prediction intervals.",
    "relative_risk": "One type's rate over another's.",
    "risk_exceedance": "The chance that this risk is raised, with contours at 0.8 and 0.95.",
    "risk_effects": "Each variable's effect on that risk, with its interval.",
    "importance": "How much each variable matters.",
    "effects": "Each variable's effect on the rate, with its interval.",
}


@dataclass(frozen=True)
class Item:
    """A table, perhaps with the published one, or else a figure whose first file is a PNG."""

    title: str
    caption: str
    files: Sequence[Path]
    caveats: Sequence[str] = ()
    table: Table | None = None
    published: Table | None = None
    anchor: str = ""


@dataclass(frozen=True)
class Section:
    """A `folded` section shows only its title until it is opened."""

    title: str
    items: Sequence[Item] = ()
    paragraphs: Sequence[str] = ()
    warning: str = ""
    folded: bool = False
    files: Sequence[Path] = ()


@dataclass(frozen=True)
class Part:
    title: str
    sections: Sequence[Section]


@dataclass
class Arranger:
    """`findings` are those of the scenarios on the page; `left_out` says why others are missing."""

    paper: Paper
    matches: Sequence[Match]
    findings: Mapping[str, Findings]
    left_out: Mapping[str, str]

    def __post_init__(self) -> None:
        scenarios = {name: one.scenario for name, one in self.findings.items()}
        self.plans = {name: outputs_of(one, self.paper) for name, one in scenarios.items()}
        self._from_paper = {name for name, one in scenarios.items() if self.paper.outputs_of(one)}

    def parts(self) -> list[Part]:
        """The paper's order, then the user's own scenarios, then what the paper does not show."""
        parts = [Part(part["part"], list(self._paper_sections(part))) for part in self.paper.parts]
        own = [name for name in self.findings if name not in self._from_paper]
        parts.append(Part("Your scenarios", [self.section(n, self.plans[n]) for n in own]))
        placed = {item.anchor for part in parts for one in part.sections for item in one.items}
        further = [
            self.section(name, [p for p in plans if _anchor(p) not in placed], folded=True)
            for name, plans in self.plans.items()
            if name in self._from_paper
        ]
        parts.append(Part("Every estimate of each scenario", further))
        return [part for part in parts if part.sections]

    def _paper_sections(self, part: Mapping[str, Any]) -> Iterator[Section]:
        for entry in part["sections"]:
            name = entry["scenario"]
            if name in self.left_out:
                yield Section(name.capitalize(), warning=self.left_out[name])
            elif name in self._from_paper:
                plans = [p for shown in entry["shows"] for p in self.plans[name] if _is(p, shown)]
                if plans:
                    yield self.section(name, plans, introduced=entry["shows"] != ["sheets"])

    def section(
        self, name: str, plans: Sequence[Output], folded: bool = False, introduced: bool = True
    ) -> Section:
        findings = self.findings[name]
        scenario = findings.scenario
        title = scenario.title + " (stand-in)" * scenario.stand_in
        items = [self._item(plan, findings) for plan in plans]
        paragraphs = _introduction(findings) if introduced and not folded else []
        section = Section(title, items, paragraphs, folded=folded)
        if has_fit_outputs(scenario, self.paper):
            return with_fit_outputs(section, findings.results, name, findings.caveats)
        return section

    def _item(self, plan: Output, findings: Findings) -> Item:
        files = [findings.results.folder / f"{plan.path}{suffix}" for suffix in plan.suffixes]
        table = published = None
        if isinstance(plan, TablePlan):
            table = fill_table(plan, findings)
            published = published_table(plan, self.matches) if plan.number else None
        caveats = findings.caveats
        return Item(plan.title, plan.caption, files, caveats, table, published, _anchor(plan))


def with_fit_outputs(
    section: Section, results: Results, name: str, caveats: Sequence[str]
) -> Section:
    """The section with links to the files of `poisson-bart fit`, and some of its pictures."""
    listing = Path(results.layout.outputs(name))
    files = [listing.with_suffix("") / file for file in json.loads(listing.read_bytes())]
    items = [
        Item(stem.replace("_", " ").capitalize(), caption, [file], caveats, anchor=f"{name}-{stem}")
        for stem, caption in _FIT_PICTURES.items()
        for file in files
        if file.name == f"{stem}.png"
    ]
    return replace(section, items=[*section.items[:1], *items, *section.items[1:]], files=files)


def background_parts(results: Results, caveats: Sequence[str]) -> list[Part]:
    titles = results.run().get("background", {})
    sections = [
        with_fit_outputs(Section(title, paragraphs=texts), results, name, caveats)
        for name, (title, *texts) in titles.items()
    ]
    return (
        [Part("Districts, networks, and presences against a background", sections)]
        if sections
        else []
    )


def _anchor(plan: Output) -> str:
    return Path(plan.path).name if plan.number else plan.path.replace("/", "-")


def _is(plan: Output, shown: str) -> bool:
    if shown == "sheets":
        return isinstance(plan, FigurePlan) and plan.kind == SHEET
    return plan.title.lower() == shown


def _introduction(findings: Findings) -> list[str]:
    scenario, pattern = findings.scenario, findings.results.pattern(findings.name)
    kind = "simulated" if scenario.simulated else "observed"
    facts = f"{len(pattern.points):,} {kind} events. "
    facts += f"Intensities are in {scenario.unit or pattern.window.rate_unit}."
    facts += f" Data: {scenario.credit.rstrip('.')}." if scenario.credit else ""
    paragraphs = [facts, scenario.description, *pattern.notes]
    key = scenario.headline.key
    if findings.value(key, "converged") == 0:
        rhat, draws = (findings.value(key, name) for name in ("rhat", "effective_draws"))
        figures = in_words(rhat, draws) if rhat and draws else "too few draws"
        fit = findings.describe(scenario.headline, length=True)
        paragraphs.append(f"The chains of {fit}, have not converged ({figures}).")
    return [paragraph for paragraph in paragraphs if paragraph]


def study_parts(folder: Path) -> list[Part]:
    """The replicated study, if the run has one.

    Its section.json holds a `title`, `paragraphs`, `caveats`, and `items`: each a `title`, a
    `caption`, and the `file` beside it, a CSV table or a PNG figure.
    """
    manifest = folder / STUDY_SECTION
    if not manifest.is_file():
        return []
    study = json.loads(manifest.read_bytes())
    items = []
    for entry in study["items"]:
        file = manifest.parent / entry["file"]
        files = [file, *filter(Path.is_file, map(file.with_suffix, (".pdf", ".tex")))]
        table = _read_table(file) if file.suffix == ".csv" else None
        caveats = study.get("caveats", ())
        anchor = f"study-{file.name}"
        items.append(Item(entry["title"], entry["caption"], files, caveats, table, anchor=anchor))
    return [Part("Replicated study", [Section(study["title"], items, study["paragraphs"])])]


def _read_table(path: Path) -> Table:
    with path.open(encoding="utf-8", newline="") as file:
        header, *lines = csv.reader(file)
    rows = [[_parse(text) for text in line] for line in lines]
    labels = 0
    while labels < len(header) and any(isinstance(row[labels], str) for row in rows):
        labels += 1
    return Table("", "", [Heading(name, name) for name in header], rows, labels)


def _parse(text: str) -> Value:
    try:
        return float(text)
    except ValueError:
        return text or None
