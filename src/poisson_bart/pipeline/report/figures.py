"""Drawing a figure's plan from a scenario's saved fits."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache

import numpy as np
from matplotlib.figure import Figure

from poisson_bart.base import Floats
from poisson_bart.domain import Window
from poisson_bart.plots.convergence import rhat_figure
from poisson_bart.plots.curves import curve_figure
from poisson_bart.plots.diagnostics import diagnostics_sheet
from poisson_bart.plots.maps import MapPanel, colour_scale, map_figure
from poisson_bart.plots.marginals import marginal_figure, slice_planes
from poisson_bart.plots.overview import plot_posterior
from poisson_bart.plots.planes import plane_of
from poisson_bart.plots.recorded import recorded_panel
from poisson_bart.plots.style import add_footnote
from poisson_bart.posterior.posterior import Posterior
from ..scenarios.scenario import FitSpec
from .contents import SHEET
from .findings import Findings
from .plans import EVENTS, TRUTH, FigurePlan


@dataclass(frozen=True, eq=False)
class _LabelledWindow(Window):
    """A window that speaks in the scenario's own unit."""

    unit: str = ""

    @property
    def rate_unit(self) -> str:
        return self.unit


class Studio:
    """Draws the figures of one scenario; it needs all `plans`, since some share a colour scale."""

    def __init__(self, findings: Findings, plans: Sequence[FigurePlan]) -> None:
        self._findings, self._plans = findings, plans
        self._results, self._scenario = findings.results, findings.scenario
        self._truth = self._results.truth(findings.name)
        self._map_panels = cache(self._evaluate_maps)

    def draw(self, plan: FigurePlan) -> Figure:
        """The figure, with its caveats and the data's credit printed under it."""
        figure = self._draw(plan)
        credit = [f"Data: {self._scenario.credit.rstrip('.')}."] if self._scenario.credit else []
        add_footnote(figure, " ".join([*self._findings.caveats, *credit]))
        return figure

    def _draw(self, plan: FigurePlan) -> Figure:
        if plan.kind == "maps":
            peers = [p for p in self._plans if p is plan or (plan.scale and p.scale == plan.scale)]
            scale = colour_scale([one for peer in peers for one in self._map_panels(peer)])
            return map_figure(self._map_panels(plan), plan.columns, scale)
        keys = [key for key in plan.panels if self._scenario.spec(key)]
        length = plan.kind in ("rhat", SHEET)
        fits = {self._title(key, length): self._posterior(key) for key in keys}
        title, first = next(iter(fits.items()))
        if plan.kind == "curves":
            found = {key: self._results.estimate(self._scenario.name, key) for key in plan.beside}
            others = {self._title(key): one for key, one in found.items() if one is not None}
            return curve_figure(fits, truth=self._truth, others=others, bins=plan.bins)
        if plan.kind == "rhat":
            return rhat_figure({t.removeprefix("BART, "): f for t, f in fits.items()}, plan.columns)
        if plan.kind == "marginals":
            return marginal_figure(first, truth=self._truth)
        if plan.kind == SHEET:
            jumps = self._truth.breaks if self._truth else None
            return diagnostics_sheet(first, f"{self._scenario.title}: {title}", jumps)
        return plot_posterior(first)

    def _title(self, key: str, length: bool = False) -> str:
        spec = self._scenario.spec(key)
        assert spec is not None
        return self._findings.describe(spec, length)

    def _posterior(self, key: str) -> Posterior:
        posterior = self._results.posterior(self._scenario.name, key)
        window, scenario = posterior.window, self._scenario
        own = {part.name: getattr(window, part.name) for part in fields(window) if part.init}
        own |= {"names": scenario.labels or window.names, "unit": scenario.unit or window.rate_unit}
        return posterior.over(window=_LabelledWindow(**own))

    def _evaluate_maps(self, plan: FigurePlan) -> list[MapPanel]:
        headline = self._posterior(self._scenario.headline.key)
        window, events = headline.window, headline.events.points
        if plan.through is not None:
            plane = replace(plane_of(headline), through=np.array(plan.through))
        else:
            plane = slice_planes(headline, 1)[0][0] if window.dimension > 2 else plane_of(headline)
        maps = []
        for panel in plan.panels:
            if panel == EVENTS:
                maps.append(recorded_panel(headline, plane))
            elif shown := self._evaluate(panel, plane.points):
                maps.append(MapPanel(shown[0], plane, shown[1], events if plan.dots else None))
        return maps

    def _evaluate(self, panel: str, points: Floats) -> tuple[str, Floats] | None:
        """A panel's title and values; None if its estimate is not part of this run."""
        key, _, statistic = panel.partition(":")
        if key == TRUTH:
            title = "True intensity" + " (stand-in)" * self._scenario.stand_in
            return (title, self._truth.intensity(points)) if self._truth else None
        if isinstance(self._scenario.spec(key), FitSpec):
            fit = self._posterior(key)
            values = fit.median(points) if statistic == "median" else fit.mean(points)
            return f"{self._title(key)}, {statistic or 'mean'}", values
        estimate = self._results.estimate(self._scenario.name, key)
        return (self._title(key), estimate.intensity(points)) if estimate else None
