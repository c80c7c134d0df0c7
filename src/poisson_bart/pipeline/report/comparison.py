"""Each published number beside ours. Published values go nowhere else."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from poisson_bart.base import InputError
from ..scenarios.scenario import BaselineSpec
from .findings import Findings
from .paper import Paper
from .plain_text import csv_text, read_rows
from .plans import Column, Row, TablePlan
from .table import Table, Value, rounded
from .tabulate import cell_value, headings_of, planned_labels

_LEFT_OUT = "Left out for want of the catalogue; the target download_earthquakes adds it."
_NOT_RUN = "Not part of this run."


@dataclass(frozen=True)
class Match:
    """A row of published.csv, and the cell of our table that answers it."""

    record: dict[str, str]
    plan: TablePlan
    row: Row
    column: Column


def match_published(paper: Paper) -> list[Match]:
    """One match for each published number, in the file's order."""
    plans = {str(plan.number): plan for plan in paper.tables}
    matches = []
    for line, record in enumerate(read_rows(paper.published), start=2):
        plan = plans.get(record["table"])
        found = list(_matches(record, plan)) if plan else []
        if len(found) != 1:
            raise InputError(
                f"{paper.published}, line {line}: {len(found)} cells of tables.yaml answer "
                "this row, and exactly one must"
            )
        matches += found
    return matches


def _matches(record: dict[str, str], plan: TablePlan) -> Iterator[Match]:
    wanted = set(record["setting"].split())
    if "lcv" in wanted:
        # Our pattern is another, so cross-validation chooses its own bandwidth.
        wanted = {word for word in wanted if not word.startswith("bandwidth=")} - {"lcv"}
        wanted.add("bandwidth=lcv")
    if record["trees"]:
        wanted.add(f"trees={record['trees']}")
    for row in plan.rows:
        method = row.spec.method if isinstance(row.spec, BaselineSpec) else "bart"
        if row.beside or (plan.scenario, method) != (record["scenario"], record["method"]):
            continue
        words = {f"{label}={value}" for label, value in planned_labels(row).items()}
        for column in plan.columns:
            offered = words | {column.setting, plan.published_setting}
            if column.metric == record["metric"] and wanted <= offered:
                yield Match(record, plan, row, column)


def our_value(match: Match, findings: Mapping[str, Findings]) -> float | None:
    found = findings.get(match.plan.scenario)
    return cell_value(found, match.row, match.column) if found else None


def comparison_csv(
    matches: Sequence[Match],
    findings: Mapping[str, Findings],
    left_out: Mapping[str, str],
    caveats: Sequence[str] = (),
) -> str:
    """published.csv with the columns `ours` and `note`; `caveats` are those of the whole run."""
    rows: list[list[Value]] = []
    for match in matches:
        name, ours = match.plan.scenario, our_value(match, findings)
        if ours is not None:
            notes = _notes(match, findings[name])
        else:
            notes = [*caveats, _LEFT_OUT if name in left_out else _NOT_RUN]
        rows.append([*match.record.values(), ours, " ".join(filter(None, notes))])
    return csv_text([*matches[0].record, "ours", "note"], rows)


def _notes(match: Match, findings: Findings) -> list[str]:
    spec, notes = match.row.spec, list(findings.caveats)
    if findings.scenario.simulated:
        notes.append(
            f"Our own simulated pattern of {findings.value('pattern', 'events'):.0f} events."
        )
    notes.append(match.plan.remark)
    if isinstance(spec, BaselineSpec) and spec.bandwidth == "lcv":
        notes.append(f"Our cross-validation chose {findings.used(spec, 'bandwidth'):.3g}.")
    others, bandwidth = {}, planned_labels(match.row).get("bandwidth")
    for row in match.plan.rows:
        if row.beside and planned_labels(row)["bandwidth"] == bandwidth:
            others["With edge correction"] = cell_value(findings, row, match.column)
    if match.column.metric == "d_lpo":
        others["Rescaled"] = findings.value(spec.key, "d_lpo_scaled")
    return notes + [f"{k}: {rounded([v])[0]}." for k, v in others.items() if v is not None]


def published_table(plan: TablePlan, matches: Sequence[Match]) -> Table:
    """The paper's numbers, as printed, in the rows of our table."""
    own = [match for match in matches if match.plan is plan]
    columns = [column for column in plan.columns if any(m.column == column for m in own)]
    rows: list[list[Value]] = []
    for row in plan.rows:
        records = {match.column: match.record for match in own if match.row is row}
        labels = planned_labels(row)
        if labels.get("bandwidth") == "lcv":
            chosen = [r["setting"].split()[0].removeprefix("bandwidth=") for r in records.values()]
            labels["bandwidth"] = f"{chosen[0]} (LCV)" if chosen else "LCV"
        # The paper states neither its edge correction nor, in most tables, its iterations.
        labels.pop("edge", None)
        if not any("iterations=" in match.record["setting"] for match in own):
            labels.pop("iterations", None)
        values = [records[column]["value"] if column in records else None for column in columns]
        rows.append([*labels.values(), *values])
    return Table(plan.title, plan.caption, headings_of(list(labels), columns), rows, len(labels))
