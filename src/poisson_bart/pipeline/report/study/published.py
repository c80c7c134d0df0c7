"""Where the paper's headline errors, each from one pattern, fall among the study's patterns."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..table import Value
from .outcomes import METHODS, SIMULATED, CaseFacts, Outcomes

_MEASURES = {"aae": "aae", "aae_mean": "aae", "rise": "rise", "rise_mean": "rise"}


def place_published(
    outcomes: Outcomes, published: Sequence[Mapping[str, str]]
) -> Iterator[list[Value]]:
    """For each such number: what it is, the range of ours, and how many of ours lie below it."""
    for case in outcomes.of_kind(*SIMULATED):
        rows = [r for r in published if r["scenario"] == case.name and r["metric"] in _MEASURES]
        for method in outcomes.methods(case):
            for row in rows:
                if _method_of(row, case) == method:
                    measure, value = _MEASURES[row["metric"]], float(row["value"])
                    ours = outcomes.values(case, method, measure)
                    yield [
                        *(case.label, METHODS[method], measure.upper(), int(row["table"]), value),
                        *np.quantile(ours, [0, 0.5, 1]).tolist(),
                        *(int(np.sum(ours < value)), len(ours)),
                    ]


def _method_of(row: Mapping[str, str], case: CaseFacts) -> str | None:
    """The study's method that repeats a row of published.csv, if one does."""
    method, setting = row["method"], row["setting"]
    if method == "bart" and not setting and row["trees"] == str(case.paper_trees):
        return "paper"
    if method == "kernel" and "lcv" in setting.split():
        return "kernel" if case.dimension <= 2 else "uncorrected"
    if (method, setting) in (("haar_fisz", ""), ("lgcp", f"grid={case.lgcp_grid}")):
        return method
    return None
