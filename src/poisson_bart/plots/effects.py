"""What the covariates do: how much each matters, and its effect."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import style
from .coordinates import shortened
from .curves import use_log_scale

MOST_ROWS, MOST_EFFECTS = 30, 12
_COLUMNS = 3


@style.styled
def importance_figure(table: Any, what: str = "rate") -> Figure:
    """A bar and an interval for each row of a frame of importance, low and high."""
    shown = table.sort_values("importance", ascending=False, kind="stable")[:MOST_ROWS]
    figure = style.new_figure(0.9 + 0.24 * len(shown))
    panel, rows = figure.subplots(), np.arange(len(shown))
    panel.barh(rows, shown["importance"], 0.65, color=style.SKY)
    panel.hlines(rows, shown["low"], shown["high"], style.BLACK, lw=1)
    panel.set_yticks(rows, [shortened(str(name)) for name in shown.index])
    panel.set_xlabel(f"Typical change in log {what} when it is shuffled")
    panel.set_ylim(len(shown) - 0.5, -0.5)
    if len(shown) < len(table):
        panel.set_title(f"The first {len(shown)} of {len(table)}")
    return figure


@style.styled
def effect_figure(effects: Mapping[str, Any], classes: Any = (), what: str = "rate") -> Figure:
    """A panel for each frame of values, effect, low and high; `classes` names those unordered."""
    columns = min(_COLUMNS, len(effects))
    figure = style.new_figure(0.3 + 2.1 * style.rows_for(len(effects), columns))
    panels = style.panel_grid(figure, len(effects), columns, sharey=True)
    for panel, (name, frame) in zip(panels, effects.items(), strict=True):
        (_draw_classes if name in classes or _has_two_values(frame) else _draw_curve)(panel, frame)
        panel.axhline(1, color=style.GREY, lw=0.6, ls="--")
        unit = frame.attrs.get("unit")
        panel.set_xlabel(shortened(name, 28) + (f"\n({unit})" if unit else ""))
    ends = np.concatenate([frame[["low", "high"]].to_numpy() for frame in effects.values()])
    means = np.concatenate([frame["effect"] for frame in effects.values()])
    # A band where no events lie can reach down without end.
    low = min(np.nanmax([ends.min(), means.min() / 5]), 0.6)
    high = max(np.nanmin([ends.max(), means.max() * 5]), 1.6)
    use_log_scale(panels[0], low / 1.1, high * 1.1)
    for panel in panels[::columns]:
        panel.set_ylabel(f"Factor on the {what}")
    return figure


def _has_two_values(frame: Any) -> bool:
    return len(frame) == 2 and frame.iloc[:, 0].dtype.kind == "f"


def _draw_curve(panel: Axes, frame: Any) -> None:
    values = frame.iloc[:, 0]
    panel.fill_between(values, frame["low"], frame["high"], color=style.SKY, alpha=0.4, lw=0)
    panel.plot(values, frame["effect"], color=style.BLUE)
    if values.dtype.kind == "M" or np.abs(values).max() >= 1e5:
        panel.tick_params(axis="x", labelrotation=30)
    if values.dtype.kind != "M":
        panel.locator_params(axis="x", nbins=4)


def _draw_classes(panel: Axes, frame: Any) -> None:
    places = np.arange(len(frame))
    panel.vlines(places, frame["low"], frame["high"], style.SKY, lw=3)
    panel.plot(places, frame["effect"], "o", color=style.BLUE, markersize=3.5)
    names = [f"{code:g}" if isinstance(code, float) else str(code) for code in frame.iloc[:, 0]]
    step = -(-len(names) // 15)
    panel.set_xticks(places[::step], [shortened(name, 14) for name in names[::step]])
    panel.tick_params(axis="x", labelrotation=60 if sum(map(len, names)) > 20 else 0)
    panel.set_xlim(-0.6, len(frame) - 0.4)
