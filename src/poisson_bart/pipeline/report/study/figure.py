"""The study in one figure: each method's error against the default's, and coverage."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from poisson_bart.plots import style
from .outcomes import DEFAULT, METHODS, SIMULATED, Mean, Outcomes

CAPTION = (
    "Left: each method's mean AAE over the default's, on the same patterns. A mark to the left of "
    "the line is a loss for the default. Right: how often the 95% intervals hold the truth. Bars "
    "reach two standard errors each way, where there are two patterns or more; "
    "the table of errors says how many patterns each rests on."
)
_MARKS = {
    DEFAULT: (style.BLUE, "o"),
    "trees": (style.SKY, "<"),
    "field": (style.GREY, ">"),
    "paper": (style.VERMILION, "s"),
    "kernel": (style.GREEN, "^"),
    "adaptive": (style.ORANGE, "v"),
    "axes": (style.GREEN, "X"),
    "haar_fisz": (style.PURPLE, "P"),
    "lgcp": (style.BLACK, "D"),
}


@style.styled
def draw_study(outcomes: Outcomes, footnote: str = "") -> Figure:
    cases = outcomes.of_kind(*SIMULATED)
    figure = style.new_figure(1.5 + 0.6 * len(cases))
    errors, coverage = figure.subplots(1, 2, sharey=True, width_ratios=[2, 1])
    for row, case in enumerate(cases):
        rivals = [m for m in outcomes.methods(case) if m in _MARKS and m != DEFAULT]
        _draw_row(errors, row, {m: outcomes.ratio(case, m, DEFAULT) for m in rivals})
        shares = {m: outcomes.mean(case, m, "coverage") for m in outcomes.methods(case, "coverage")}
        _draw_row(coverage, row, shares)

    errors.axvline(1, color=style.BLUE, linewidth=1)
    errors.set(xscale="log", title="(a) Error", ylim=(len(cases) - 0.5, -0.5))
    errors.set_xlabel("AAE over the default's (the default is better to the right of 1)")
    errors.xaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    errors.xaxis.set_minor_locator(NullLocator())
    errors.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    labels = [f"{case.name}\n({case.kind}{', stand-in' * case.stand_in})" for case in cases]
    errors.set_yticks(range(len(cases)), labels)
    errors.set_ylabel("Scenario")
    coverage.axvline(0.95, color=style.GREY, linewidth=0.8, linestyle="--")
    coverage.set(title="(b) Coverage", xlabel="Share of test points (dashes: 0.95)")
    coverage.set_xlim(right=1.01)
    coverage.tick_params(left=False)
    style.add_legend(figure, [coverage, errors])
    style.add_footnote(figure, footnote)
    return figure


def _draw_row(panel: Axes, row: int, figures: dict[str, Mean]) -> None:
    if row % 2 == 0:
        panel.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)
    heights = row + 0.12 * (np.arange(len(figures)) - (len(figures) - 1) / 2)
    for height, (method, mean) in zip(heights, figures.items(), strict=True):
        colour, marker = _MARKS[method]
        reach = 2 * (mean.error or 0)
        panel.plot([mean.value - reach, mean.value + reach], [height] * 2, color=colour)
        panel.plot(mean.value, height, marker, color=colour, markersize=4, label=METHODS[method])
