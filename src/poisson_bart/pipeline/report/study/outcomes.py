"""The study's results, and comparisons that pair the methods on the same patterns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats

DEFAULT = "default"
METHODS = {
    DEFAULT: "BART, default",
    "trees": "Trees alone",
    "field": "Field alone",
    "paper": "BART, paper's settings",
    "kernel": "Kernel",
    "adaptive": "Adaptive kernel",
    "axes": "Kernel, bandwidth by axis",
    "haar_fisz": "Haar-Fisz",
    "lgcp": "LGCP",
    "uncorrected": "Kernel, no edge correction",
}
FAIR_BASELINES = ("kernel", "adaptive", "axes", "haar_fisz", "lgcp")
SIMULATED = ("steps", "smooth", "unkind", "mixed")


class Mean(NamedTuple):
    """A figure and its standard error, which one value or an infinite one does not give."""

    value: float
    error: float | None


@dataclass(frozen=True)
class CaseFacts:
    """What the summary needs to know of a scenario."""

    name: str
    kind: str
    stand_in: bool = False
    dimension: int = 2
    keep: float = 0.8
    paper_trees: int | None = None
    lgcp_grid: int | None = None

    @property
    def label(self) -> str:
        return self.name + " (stand-in)" * self.stand_in


def mean_of(values: Floats) -> Mean:
    with np.errstate(invalid="ignore"):
        mean = float(np.mean(values))
    if len(values) < 2 or not math.isfinite(mean):
        return Mean(mean, None)
    return Mean(mean, float(np.std(values, ddof=1)) / math.sqrt(len(values)))


class Outcomes:
    """One record for each scenario, method and pattern."""

    def __init__(self, cases: Sequence[CaseFacts], records: Iterable[Mapping[str, Any]]) -> None:
        self.cases = cases
        self._records: dict[tuple[str, str], dict[int, Mapping[str, Any]]] = {}
        for record in sorted(records, key=lambda record: record["pattern"]):
            key = record["scenario"], record["method"]
            self._records.setdefault(key, {})[record["pattern"]] = record

    def of_kind(self, *kinds: str) -> list[CaseFacts]:
        return [case for case in self.cases if case.kind in kinds]

    def records(self, case: CaseFacts, method: str) -> list[Mapping[str, Any]]:
        return list(self._records.get((case.name, method), {}).values())

    def methods(self, case: CaseFacts, measure: str = "events") -> list[str]:
        """The methods that have this measure in the scenario, the default first."""
        return [m for m in METHODS if any(measure in record for record in self.records(case, m))]

    def values(self, case: CaseFacts, method: str, measure: str) -> Floats:
        return np.array([record.get(measure) for record in self.records(case, method)], dtype=float)

    def mean(self, case: CaseFacts, method: str, measure: str) -> Mean:
        return mean_of(self.values(case, method, measure))

    def difference(self, case: CaseFacts, first: str, second: str, measure: str) -> Mean:
        """The first method's measure less the second's, on the patterns that both were given."""
        ones, others = self._paired(case, first, second, measure)
        return mean_of(ones - others)

    def ratio(self, case: CaseFacts, first: str, second: str) -> Mean:
        """The first's mean AAE over the second's, paired; its error is by the delta method."""
        ones, others = self._paired(case, first, second, "aae")
        ratio = float(ones.mean() / others.mean())
        return Mean(ratio, mean_of((ones - ratio * others) / others.mean()).error)

    def best_baseline(self, case: CaseFacts) -> str:
        """The fair baseline against which the default does worst."""
        fair = [method for method in self.methods(case) if method in FAIR_BASELINES]
        return max(fair, key=lambda method: self.ratio(case, DEFAULT, method).value)

    def _paired(self, case: CaseFacts, first: str, second: str, measure: str) -> Floats:
        ones, others = self._records[case.name, first], self._records[case.name, second]
        return np.array([(ones[i][measure], others[i][measure]) for i in ones if i in others]).T
