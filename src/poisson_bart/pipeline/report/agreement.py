"""The picture that opens the report: each of our numbers over the published one."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from poisson_bart.plots import style
from .comparison import Match, our_value
from .findings import Findings
from .sections import Item

_NEAR = 0.25
_WIDEST = 4.0
_SCORES = "D scores"
_MARKS = {"BART": (style.BLUE, "o"), "Baselines": (style.ORANGE, "s"), _SCORES: (style.GREY, "|")}


class _Ratio(NamedTuple):
    row: str
    kind: str
    value: float
    telling: bool  # agreement on a stand-in or a D score shows little


def agreement_item(
    path: Path, matches: Sequence[Match], findings: Mapping[str, Findings], caveats: Sequence[str]
) -> Item:
    """Draw the picture at `path`, and caption it with how many numbers are near."""
    ratios = []
    for match in matches:
        ours, published = our_value(match, findings), float(match.record["value"])
        if ours is not None:
            scenario = findings[match.plan.scenario].scenario
            kind = "BART" if match.record["method"] == "bart" else "Baselines"
            kind = _SCORES if match.column.metric.startswith("d_") else kind
            ratio = ours / published if published else np.inf if ours else 1.0
            row = scenario.title + " (stand-in)" * scenario.stand_in
            ratios.append(_Ratio(row, kind, ratio, kind != _SCORES and not scenario.stand_in))
    style.save_figure(_draw(ratios, " ".join(caveats)), path)
    near = [abs(ratio.value - 1) <= _NEAR for ratio in ratios if ratio.telling]
    caption = (
        f"One mark for each of {len(ratios)} published numbers. Without the stand-ins and the D "
        f"scores, where agreement shows little, {sum(near)} of {len(near)} lie in the band: within "
        "a quarter of the published value. Marks past the ends of the axis are drawn at its ends."
    )
    return Item("Our numbers against the paper's", caption, [path], caveats, anchor="agreement")


@style.styled
def _draw(ratios: Sequence[_Ratio], footnote: str) -> Figure:
    rows = list(dict.fromkeys(ratio.row for ratio in ratios))
    figure = style.new_figure(1.2 + 0.3 * len(rows))
    panel, generator = figure.subplots(), np.random.default_rng(0)
    panel.axvspan(1 - _NEAR, 1 + _NEAR, color="0.92", linewidth=0)
    panel.axvline(1, color=style.BLACK, linewidth=0.6)
    for kind, (colour, marker) in _MARKS.items():
        own = [ratio for ratio in ratios if ratio.kind == kind]
        places = np.clip([ratio.value for ratio in own], 1 / _WIDEST, _WIDEST)
        heights = [rows.index(ratio.row) for ratio in own] + generator.uniform(-0.3, 0.3, len(own))
        panel.plot(places, heights, marker, color=colour, markersize=3, alpha=0.7, label=kind)
    panel.set(xscale="log", xlim=(0.95 / _WIDEST, _WIDEST / 0.95), ylim=(len(rows) - 0.4, -0.6))
    ticks = (0.25, 0.5, 0.75, 1, 1.25, 2, 4)
    panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    panel.set_yticks(range(len(rows)), rows)
    panel.set_xlabel("Ours over the published number")
    panel.minorticks_off()
    style.add_legend(figure, [panel])
    style.add_footnote(figure, footnote)
    return figure
