"""Measured numbers in tidy form: one row for each estimate, setting and metric."""

from collections.abc import Mapping
from typing import Any

COLUMNS = (
    *("scenario", "estimate", "method", "trees", "iterations", "bandwidth", "lcv", "edge", "bins"),
    *("setting", "metric", "value"),
)

Row = dict[str, Any]
# For each setting, such as "" or "quadrats=225", the value of each metric.
Scores = dict[str, dict[str, float]]


def to_rows(identity: Mapping[str, Any], *parts: Scores) -> list[Row]:
    """`identity` holds the columns that say which estimate was scored."""
    return [
        {**identity, "setting": setting, "metric": metric, "value": float(value)}
        for scores in parts
        for setting, metrics in scores.items()
        for metric, value in metrics.items()
    ]


def quadrat_setting(total: int) -> str:
    return f"quadrats={total}"
