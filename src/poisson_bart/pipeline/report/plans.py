"""What a table or a figure shows, known before any result exists."""

from dataclasses import dataclass

from ..scenarios.scenario import BaselineSpec, FitSpec

Spec = FitSpec | BaselineSpec
# Panels of a map that are no estimate.
TRUTH, EVENTS = "truth", "events"


@dataclass(frozen=True)
class Column:
    """A metric and its setting, as in numbers.csv; a `heading` replaces the metric's usual one."""

    metric: str
    setting: str = ""
    heading: str = ""


@dataclass(frozen=True)
class Row:
    """An estimate. A row that stands `beside` another has no match in the paper."""

    spec: Spec
    axis: int | None = None
    beside: bool = False


@dataclass(frozen=True)
class Plan:
    """`path` has no suffix and starts in the run's folder; `number` is the paper's."""

    scenario: str
    path: str
    title: str
    caption: str
    number: int | None = None


@dataclass(frozen=True)
class TablePlan(Plan):
    rows: tuple[Row, ...] = ()
    columns: tuple[Column, ...] = ()
    remark: str = ""
    published_setting: str = ""

    suffixes = (".csv", ".tex")

    @property
    def estimates(self) -> list[str]:
        return [row.spec.key for row in self.rows]


@dataclass(frozen=True)
class FigurePlan(Plan):
    """config/paper/figures.yaml explains the fields."""

    kind: str = "maps"
    panels: tuple[str, ...] = ()
    beside: tuple[str, ...] = ()
    bins: int | None = None
    columns: int = 2
    through: tuple[float, ...] | None = None
    scale: str = ""
    dots: bool = False
    snapshot: bool = False

    suffixes = (".png", ".pdf")

    @property
    def estimates(self) -> list[str]:
        return [panel.partition(":")[0] for panel in self.panels if panel not in (TRUTH, EVENTS)]


Output = TablePlan | FigurePlan
