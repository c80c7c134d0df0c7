"""Filling a table's plan with a scenario's numbers."""

from collections.abc import Sequence
from math import inf

from ..scenarios.scenario import BASELINES, FitSpec
from .findings import Findings
from .plans import Column, Row, TablePlan
from .table import Heading, Table, Value

# Each metric's upper and lower heading.
_METRICS = {
    "aae": ("AAE", ""),
    "aae_mean": ("AAE", "mean"),
    "aae_median": ("AAE", "median"),
    "rise": ("RISE", ""),
    "rise_mean": ("RISE", "mean"),
    "rise_median": ("RISE", "median"),
    "coverage": ("95% interval", "coverage"),
    "width": ("95% interval", "width"),
    "log_likelihood": ("Log-likelihood", ""),
    "k_g": ("k_g", ""),
    "k_l": ("k_l", ""),
    "d_g": ("D_g", ""),
    "d_l": ("D_l", ""),
    "d_lpo": ("D_LPO", "unscaled"),
    "d_lpo_scaled": ("D_LPO", "rescaled"),
    "rps": ("RPS", ""),
    "rsmse": ("RSMSE", ""),
    "heldout_log_score": ("Held-out", "log score"),
    "root_share": ("Share of roots", ""),
    "rules_per_tree": ("Rules a tree", ""),
    "leaves_per_tree": ("Leaves a tree", ""),
    "expected_events": ("Expected events", ""),
    "divergences": ("Divergences", ""),
    "rhat_share_below_1.1": ("The paper's R-hat", "share under 1.1"),
    "rhat_max": ("The paper's R-hat", "greatest"),
    "rhat": ("R-hat", ""),
    "effective_draws": ("Effective draws", ""),
}
_LABELS = {"edge": "Edge correction"}  # any other is headed by its own name
_EXPLAINED = {
    "aae_median": "Mean and median name the posterior summary whose error is given.",
    "d_lpo": "The unscaled score is the paper's; the rescaled one matches the intensity to the "
    "size of the held-out part.",
    "rhat": "R-hat is rank-normalised. Like the effective draws, it is that of the worst twentieth "
    "of the probe points, by which any fit is judged.",
    "heldout_log_score": "A higher log score is better.",
}


def cell_value(findings: Findings, row: Row, column: Column) -> float | None:
    setting = column.setting if row.axis is None else f"x{row.axis + 1}"
    return findings.value(row.spec.key, column.metric, setting)


def planned_labels(row: Row) -> dict[str, Value]:
    """What tells a row from the others of its method, as planned."""
    spec = row.spec
    if isinstance(spec, FitSpec):
        return {"trees": spec.trees, "iterations": spec.iterations}
    if spec.bandwidth is not None:
        return {"bandwidth": str(spec.bandwidth), "edge": spec.edge}
    if spec.method == "lgcp":
        return {"grid": spec.bins}
    return {"bins": spec.bins} if spec.bins else {"method": BASELINES[spec.method]}


def headings_of(labels: Sequence[str], columns: Sequence[Column]) -> list[Heading]:
    """Headings name a column's setting only where its metric has several."""
    headings = [Heading(label, _LABELS.get(label, label.capitalize())) for label in labels]
    uppers = [column.heading or _METRICS[column.metric][0] for column in columns]
    shown = {(column.metric, column.setting) for column in columns}
    for column, upper in zip(columns, uppers, strict=True):
        lower = _METRICS[column.metric][1]
        if not lower and (f"{column.metric}_median", column.setting) in shown:
            lower = "mean"
        name = column.metric
        if sum(other.metric == column.metric for other in columns) > 1:
            name += "_" + column.setting.replace("=", "_")
            setting = column.setting.replace("quadrats=", "N_s = ")
            upper, lower = (f"{upper}, {lower}" if lower else upper), setting
        elif upper == "D_LPO" and uppers.count(upper) == 1:
            lower = ""
        headings.append(Heading(name, upper, lower))
    return headings


def fill_table(plan: TablePlan, findings: Findings) -> Table:
    """The paper's tables keep their shape; others drop rows and columns that have no number."""
    rows, columns = list(plan.rows), list(plan.columns)
    if plan.number is None:
        known = [(r, c) for r in rows for c in columns if cell_value(findings, r, c) is not None]
        if known:
            rows = [row for row in rows if any(row is r for r, _ in known)]
            columns = [column for column in columns if any(column is c for _, c in known)]
    labels = [_labels(row, findings, in_paper=plan.number is not None) for row in rows]
    return Table(
        title=plan.title,
        caption=f"{findings.scenario.title}. {plan.caption}",
        headings=headings_of(list(labels[0]), columns),
        rows=[
            [*label.values(), *(cell_value(findings, row, column) for column in columns)]
            for row, label in zip(rows, labels, strict=True)
        ],
        label_columns=len(labels[0]),
        caveats=findings.caveats,
        notes=_notes(plan, columns, findings),
    )


def _labels(row: Row, findings: Findings, in_paper: bool) -> dict[str, Value]:
    spec, scenario = row.spec, findings.scenario
    if row.axis is not None:
        names = scenario.labels or findings.results.pattern(scenario.name).window.names
        return {"axis": names[row.axis]}
    if not in_paper:
        return {"method": findings.describe(spec, length=True)}
    labels = planned_labels(row)
    if isinstance(spec, FitSpec):
        labels["iterations"] = int(findings.used(spec, "iterations"))
    elif spec.bandwidth is not None:
        labels["bandwidth"] = findings.bandwidth_text(spec)
    return labels


def _notes(plan: TablePlan, columns: Sequence[Column], findings: Findings) -> list[str]:
    metrics = {column.metric for column in columns}
    notes = [plan.remark, *(text for metric, text in _EXPLAINED.items() if metric in metrics)]
    scores = [cell_value(findings, row, Column("heldout_log_score")) for row in plan.rows]
    if "heldout_log_score" in metrics and -inf in scores:
        notes.append("-inf: the estimate is zero at a held-out event.")
    length = findings.scenario.measures.thinning.iterations
    has_fits = any(isinstance(row.spec, FitSpec) for row in plan.rows)
    if length and has_fits and metrics & {"heldout_log_score", "rps", "rsmse"}:
        notes.append(f"For held-out scores, the full run gives BART {length:,} iterations a split.")
    return [note for note in notes if note]
