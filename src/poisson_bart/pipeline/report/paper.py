"""The paper's layout, read from the data in config/paper/."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from poisson_bart.base import PathLike
from ..scenarios.scenario import BaselineSpec, FitSpec, Scenario
from .plans import Column, FigurePlan, Output, Row, TablePlan


@dataclass(frozen=True)
class Paper:
    """`parts` is the order of its sections, and `claims` what it says that its results show."""

    folder: Path
    tables: tuple[TablePlan, ...]
    figures: tuple[FigurePlan, ...]
    parts: list[dict[str, Any]]
    claims: list[dict[str, Any]]

    @classmethod
    def load(cls, folder: PathLike) -> "Paper":
        def read(name: str) -> Any:
            return yaml.safe_load(Path(folder, f"{name}.yaml").read_text(encoding="utf-8"))

        tables, figures = map(_table, read("tables")), map(_figure, read("figures"))
        return cls(Path(folder), tuple(tables), tuple(figures), read("sections"), read("claims"))

    @property
    def published(self) -> Path:
        return self.folder / "published.csv"

    def outputs_of(self, scenario: Scenario) -> list[Output]:
        """The paper's tables and figures that a scenario can fill, wholly or in part.

        A user's scenario may reuse one of the paper's names; it counts as the paper's only if it
        has one of the paper's fits, with the paper's prior.
        """
        every: list[Output] = [*self.tables, *self.figures]
        named = [plan for plan in every if plan.scenario == scenario.name]
        wanted = {key for plan in named for key in plan.estimates}
        if not any(f.key in wanted and f.settings.get("prior") == "paper" for f in scenario.fits):
            return []
        return [plan for plan in named if any(map(scenario.spec, plan.estimates))]


def _identity(kind: str, number: int) -> dict[str, Any]:
    return {"path": f"{kind}s/{kind}_{number:02}", "title": f"{kind.title()} {number}"}


def _figure(entry: dict[str, Any]) -> FigurePlan:
    fields: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value for key, value in entry.items()
    }
    return FigurePlan(**_identity("figure", entry["number"]), **fields)


def _table(entry: dict[str, Any]) -> TablePlan:
    fields = dict(entry)
    rows = [*_fit_rows(fields.pop("fits", {})), *_baseline_rows(fields.pop("baselines", {}))]
    columns = [
        Column(metric, setting, group.get("heading", ""))
        for group in fields.pop("columns")
        for metric in group["metrics"]
        for setting in group.get("settings", [""])
    ]
    fields |= _identity("table", entry["number"])
    return TablePlan(rows=tuple(rows), columns=tuple(columns), **fields)


def _fit_rows(trees_by_length: dict[int, list[int]]) -> Iterator[Row]:
    pairs = [(trees, length) for length, counts in trees_by_length.items() for trees in counts]
    for trees, length in sorted(pairs):
        yield Row(FitSpec(f"bart_m{trees}_i{length}", {"trees": trees, "iterations": length}))


def _baseline_rows(entry: dict[str, Any]) -> Iterator[Row]:
    if not entry:
        return
    lists = {name: entry[name] for name in ("bandwidth", "edge", "bins") if name in entry}
    for chosen in itertools.product(*lists.values()):
        options = dict(zip(lists, chosen, strict=True))
        key = "_".join(map(str, [entry["method"], *chosen]))
        beside = "edge" in lists and options["edge"] != lists["edge"][0]
        yield Row(BaselineSpec(key, entry["method"], **options), beside=beside)
