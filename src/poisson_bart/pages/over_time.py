"""The sections of a fit's page on its trend, on what changed, and on a forecast."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from .sections import Picture, Section

MOST_ROWS = 40
Tables = Mapping[str, Sequence[Any]]  # data frames, by the name of their file


def time_sections(tables: Tables, percent: str, pngs: Mapping[str, bytes]) -> list[Section]:
    sections = []
    if "decomposition.csv" in tables:
        sections.append(_trend(tables, percent, pngs["decomposition"]))
    if "change" in pngs:
        sections.append(_change(percent, pngs["change"]))
    if "forecast.csv" in tables:
        sections.append(_forecast(tables["forecast.csv"][0], percent, pngs["forecast"]))
    return sections


def headlines(tables: Tables, percent: str) -> list[str]:
    """Whether the rate is rising."""
    said = []
    if "decomposition.csv" in tables:
        trend = tables["decomposition.csv"][0].attrs["trend"]
        said.append(f"The trend ends at {_ratio(trend, 'its start', percent)}")
    if "change.csv" in tables:
        change = tables["change.csv"][0].iloc[0]
        other = f"that in {change['before']}"
        said.append(f"The mean rate in {change['after']} is {_ratio(change, other, percent)}")
    return said


def _ratio(found: Any, other: str, percent: str) -> str:
    ratio, low, high = (f"{found[key]:.3g}" for key in ("ratio", "low", "high"))
    chance = found["chance_of_rise"]
    words = "over 0.99" if chance > 0.99 else "under 0.01" if chance < 0.01 else f"{chance:.2f}"
    interval = f"{percent} interval {low} to {high}"
    return f"{ratio} times {other} ({interval}). The chance of a rise is {words}."


def _trend(tables: Tables, percent: str, png: bytes) -> Section:
    text = (
        "The rate is its trend, times each cycle, times the short bursts. A cycle that is not "
        "named in cycles (--cycles) shows among the bursts, and so does part of a sudden step. "
        "These describe the past; they do not say that it will go on."
    )
    caption = f"Each factor of the rate, in its {percent} interval."
    paragraphs = [*headlines(tables, percent), text]
    rows = _rows(
        tables["periods.csv"][0], {"Expected events": ("expected", "low", "high")}, percent
    )
    return Section("Trend, cycles and bursts", paragraphs, [Picture(png, caption)], table=rows)


def _change(percent: str, png: bytes) -> Section:
    text = (
        "Red is a rise and blue a fall. A place that stands out from the rest has changed by more "
        "or less than the whole; where the events show no such difference, the map is nearly even."
    )
    caption = (
        f"The ratio of the two periods' mean rates, with its {percent} interval. Each chance is "
        "for one place alone."
    )
    return Section("Where it changed", [text], [Picture(png, caption)])


def _forecast(table: Any, percent: str, png: bytes) -> Section:
    text = (
        "The cycles go on, and the rate drifts and steps as it has in the past. The expected "
        "events are those of the rate itself. The predicted count adds chance variation, so plan "
        "with that. The forecast does not allow for a kind of change that the past has not shown, "
        "nor for events that trigger others."
    )
    columns = {
        "Expected events": ("expected", "low", "high"),
        "Predicted count": ("predicted", "predicted_low", "predicted_high"),
    }
    caption = "The last of the past, and the forecast. Counts are scaled to steps of one length."
    paragraphs, rows = [text, *table.attrs["notes"]], _rows(table, columns, percent)
    return Section("Forecast", paragraphs, [Picture(png, caption)], table=rows)


def _rows(table: Any, columns: Mapping[str, Sequence[str]], percent: str) -> list[list[str]]:
    """None if they are too many to read."""
    rows = [["Period", *(f"{title} ({percent} interval)" for title in columns)]]
    for row in table.to_dict("records"):
        cells = ([_number(row[key]) for key in keys] for keys in columns.values())
        rows.append([row["period"], *("{} ({} to {})".format(*each) for each in cells)])
    return rows if len(table) <= MOST_ROWS else []


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 or math.isnan(value) else f"{round(value, 3):.3g}"
