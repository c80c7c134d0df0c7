"""Error against time, beside pymc-bart, LightGBM, mgcv and Maxent on the same patterns."""

import time
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.cases import Options, scenario_named, seed_for, timed_fit
from benchmarks.page import Section, figure
from benchmarks.peer_environment import ask_peers
from poisson_bart.baselines.grid import GridEstimate, as_intensity, grid_counts
from poisson_bart.domain.estimate import Estimate
from poisson_bart.measures.errors import errors, uniform_points
from poisson_bart.pipeline.jobs.simulate import draw_events
from poisson_bart.pipeline.methods.bart import convergence
from poisson_bart.pipeline.scenarios.truth import make_function
from poisson_bart.plots import style

OURS = "poisson-bart"
LIGHTGBM_LEAVES = [2, 4, 16]
MGCV_TERMS = 300
LEVELS = [[850, 3100, 1400], [2500, 5900, 4500], [1100, 5000, 2000]]
# These favour the peers that have 32 bins.
_BREAKS = {"x1": [10 / 32, 22 / 32], "x2": [13 / 32, 26 / 32]}
_SCENARIOS = ("gaussian_2d", "slanted_edge", "narrow_peaks")
_MARKS = {
    OURS: (style.BLUE, "o"),
    "pymc-bart": (style.VERMILION, "s"),
    "LightGBM": (style.GREEN, "^"),
    "mgcv": (style.ORANGE, "D"),
    "Maxent": (style.PURPLE, "P"),
}


class Pattern:
    """Events, and the test points at which every method's error is taken."""

    def __init__(self, name: str, source: dict[str, Any], options: Options) -> None:
        self.events = draw_events(source, seed_for("peers", name))
        self.name = name
        self._points = uniform_points(self.events.window, options.size(10_000), seed_for(name))
        self._true = make_function(source)(self._points)

    def aae(self, estimate: Estimate) -> float:
        return errors(estimate.intensity(self._points), self._true).aae


def measure(options: Options) -> Section:
    steps = {"window": [[0, 1], [0, 1]], "steps": [{"breaks": _BREAKS, "levels": LEVELS}]}
    sources = {"steps on the edges of 32 bins": steps}
    sources |= {name: scenario_named(name).source for name in _SCENARIOS if not options.quick}
    patterns = [Pattern(name, source, options) for name, source in sources.items()]
    requests = {pattern: list(_requests(pattern, options)) for pattern in patterns}
    answers = iter(ask_peers(options.peers, [one for some in requests.values() for one in some]))
    rows, versions = [], {}
    for pattern, asked in requests.items():
        rows.append(_our_row(pattern, options))
        for request in asked:
            answer = next(answers)
            rows.append(_peer_row(pattern, request, answer))
            versions[request["method"]] = answer["version"]
    method = (
        "Every method gets one core and the same pattern, in one run. Ours is the default fit, "
        "run until it stops by itself, with its mean at the test points. The peers fit counts in "
        "bins. pymc-bart has a Poisson likelihood with a log link, and its default trees and run "
        "length; its time leaves out compiling. LightGBM has the Poisson objective, and five-fold "
        f"cross-validation chooses its rounds and one of {LIGHTGBM_LEAVES} leaves, within its "
        f"time. mgcv is `bam` with a thin-plate spline of up to {MGCV_TERMS} terms. Maxent is "
        "elapid's, with its default features of the two coordinates and every bin as background; "
        "it is made for covariates, which these patterns lack. LightGBM and Maxent give no "
        "interval. With one pattern a case, differences in AAE of under a tenth may be chance. "
        f"Versions: {', '.join(f'{name} {number}' for name, number in versions.items())}."
    )
    header = ["Pattern", "Method", "Setting", "Seconds", "AAE"]
    return Section("Error against time, beside the peers", method, header, rows)


@style.styled
def draw(section: Section) -> Figure:
    groups = {name: list(rows) for name, rows in groupby(section.rows, lambda row: row[0])}
    picture = style.new_figure(0.6 + 2.1 * style.rows_for(len(groups), 2))
    panels = style.panel_grid(picture, len(groups), 2, sharex=True)
    for panel, (name, rows) in zip(panels, groups.items(), strict=True):
        for _, method, _, *numbers in rows:
            seconds, error = (float(text.replace(",", "")) for text in numbers)
            colour, marker = _MARKS[method]
            panel.plot(seconds, error, marker, color=colour, label=method)
        panel.set(xscale="log", title=name, ylim=(0, 1.1 * panel.get_ylim()[1]))
        panel.xaxis.set_major_formatter("{x:g}")
    picture.supxlabel("Processor seconds", fontsize=9)
    picture.supylabel("Average absolute error", fontsize=9)
    style.add_legend(picture, panels)
    return picture


def _requests(pattern: Pattern, options: Options) -> Iterator[dict[str, Any]]:
    """Each peer gets the finest bins that it fits in about our time; LightGBM coarse ones too."""
    runs = [
        ("pymc-bart", 32, {"trees": 50, "draws": options.size(1_000), "chains": 2}),
        ("LightGBM", 32, {"leaves": LIGHTGBM_LEAVES}),
        ("LightGBM", 100, {"leaves": LIGHTGBM_LEAVES}),
        ("mgcv", 100, {"terms": options.size(MGCV_TERMS)}),
        ("Maxent", 100, {}),
    ]
    for method, bins, settings in runs:
        bins = 32 if options.quick else bins
        counts = grid_counts(pattern.events.points, pattern.events.window, bins).tolist()
        yield {"method": method, "counts": counts, "seed": 1, "options": settings}


def _peer_row(pattern: Pattern, request: dict[str, Any], answer: dict[str, Any]) -> list[str]:
    bins, window = len(request["counts"]), pattern.events.window
    values = as_intensity(np.reshape(answer["expected"], (bins, bins)), window, bins)
    setting = f"{bins} x {bins} bins"
    setting += f"; median R-hat {answer['rhat']:.2f}" if "rhat" in answer else ""
    numbers = answer["seconds"], pattern.aae(GridEstimate(window, values))
    return [pattern.name, request["method"], setting, *map(figure, numbers)]


def _our_row(pattern: Pattern, options: Options) -> list[str]:
    started = time.process_time()
    posterior, _ = timed_fit(pattern.events, **options.length)
    error = pattern.aae(posterior)
    seconds, verdict = time.process_time() - started, convergence(posterior)
    setting = f"{'converged' if verdict['converged'] else 'not converged'}"
    setting += f"; R-hat {verdict['rhat']:.2f}" if "rhat" in verdict else ""
    return [pattern.name, OURS, setting, figure(seconds), figure(error)]
