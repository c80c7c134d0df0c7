"""A window's axes on the page: labels, limits, and times shown as times."""

import textwrap
from datetime import datetime, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from poisson_bart.base import Floats
from poisson_bart.domain import Window

_LONGEST_NAME = 40
# For ticks that step by years, months, days, hours, minutes and seconds.
_TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"]
_ROUND_TICKS = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]


def positions(window: Window, axis: int, values: ArrayLike) -> Floats:
    """Where coordinates of one axis go on a panel set up by `show_axis`."""
    numbers = np.asarray(values, dtype=np.float64)
    time = window.times[axis]
    return dates.date2num(time.to_datetimes(numbers)) if time else numbers


def axis_name(window: Window, axis: int) -> str:
    """The axis's name, cut short if it would push the picture off the page."""
    return shortened(window.names[axis])


def shortened(name: str, most: int = _LONGEST_NAME) -> str:
    """A user's name for something, on one line of at most so many letters."""
    name = " ".join(name.split())
    return name if len(name) <= most else name[: most - 1] + "…"


def show_axis(panel: Axes, window: Window, axis: int, side: Literal["x", "y"] = "x") -> None:
    """Let one side of a panel span an axis of the window."""
    ruler = panel.xaxis if side == "x" else panel.yaxis
    label = axis_name(window, axis)
    if time := window.times[axis]:
        zone = ZoneInfo(time.zone) if time.zone and time.zone != "UTC" else dates.UTC
        wide = panel.get_position().width > 0.5
        # With under 7, no step of months would suit a span of nearly three years.
        locator = dates.AutoDateLocator(tz=zone, minticks=3, maxticks=9 if wide else 7)
        if side == "x" and not wide:
            panel.tick_params(axis="x", labelrotation=45)
        ruler.set_major_locator(locator)
        ruler.set_major_formatter(
            dates.ConciseDateFormatter(locator, zone, _TICKS, None, _ROUND_TICKS, show_offset=False)
        )
        label += f" ({time.zone})" if time.zone and time.zone not in label else ""
        label += _period(*dates.num2date(positions(window, axis, window.bounds[axis]), zone))
    elif side == "x" and np.abs(window.bounds[axis]).max() >= 1e5:
        ruler.set_major_locator(MaxNLocator(3))
    limits = tuple(positions(window, axis, window.bounds[axis]))
    panel.set(**{f"{side}label": label, f"{side}lim": limits})


def _period(first: datetime, last: datetime) -> str:
    """What the ticks between two instants leave unsaid."""
    if last - first < timedelta(minutes=5):
        return f", from {first:%Y-%m-%d %H:%M}"
    if last - first < timedelta(days=3):
        return f", from {first:%Y-%m-%d}"
    if first.year == last.year:
        return f", {first.year}"
    return f", {first.year} to {last.year}" if last - first < timedelta(days=366) else ""


def rate_label(window: Window, width: int = 38) -> str:
    """The label of an axis or colour bar of intensities."""
    unit = textwrap.fill(f"({window.rate_unit})", width)
    return f"Intensity {unit}" if len(unit) + 10 <= width else f"Intensity\n{unit}"


def coordinate_text(window: Window, axis: int, value: float) -> str:
    """A coordinate to about a thousandth of the window's side, such as "x3 = 0.4"."""
    if time := window.times[axis]:
        first, last = time.to_datetimes(window.bounds[axis])
        shown = 10 if last - first > np.timedelta64(14, "D") else 19
        text = window.to_text(axis, [value])[0][:shown].replace("T", " ")
    else:
        digits = 2 - int(np.floor(np.log10(window.high[axis] - window.low[axis])))
        text = np.format_float_positional(round(value, digits), trim="-")
    return f"{axis_name(window, axis)} = {text}"
