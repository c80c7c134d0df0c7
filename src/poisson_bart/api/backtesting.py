"""Forecasts of the last periods, each from the time before it, against a seasonal baseline."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, Ints, PoissonBartWarning, pd
from poisson_bart.baselines.seasonal import counts_in, rows_in, seasonal_counts
from poisson_bart.domain import Covariates, Domain, Events, Window, box_weights, during, row_weights
from poisson_bart.measures.blocks import Blocks, square_blocks
from poisson_bart.measures.scores import crps
from poisson_bart.options.outputs import Outputs
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.diagnostics import diagnose
from poisson_bart.posterior.future.forecast import check_model, forecast
from poisson_bart.posterior.predictive import predicted_counts
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.readers import Periods, fine_edges, range_label, read_periods, recorded_edges
from .scoring import OURS

BASELINE = "seasonal mean"
BLOCKS, MOST_STEPS, LEVEL = 4, 14, 0.9


@dataclass
class Backtest:
    """Counts are scored in an observed period's steps; on a map, by district or in blocks."""

    events: Events
    domain: Domain
    covariates: Covariates
    settings: Settings
    last: int
    period: Any = None
    blocks: int | None = None

    def __post_init__(self) -> None:
        """Refuse now what cannot be compared."""
        Outputs(last=self.last, blocks=self.blocks)
        check_model(self.settings)
        if not isinstance(window := self.domain, Window):
            raise InputError("last needs a window, and a fit against a background has none")
        self._window, periods = window, read_periods(self.period, window)
        self._axis, edges = periods.axis, self._on_steps(periods)
        if len(edges) < len(periods.spans) - 1:
            raise InputError("the periods are shorter than the recorded steps; choose longer ones")
        spans = np.column_stack([edges[:-1], edges[1:]])
        is_observed = box_weights(window, window.boxes_on([self._axis], spans[:, None])) > 0
        self._spans = spans[is_observed][-self.last :]
        if (
            self._spans[0, 0] - window.low[self._axis] < 1.9 * np.diff(self._spans).max()
            or len(self._spans) < self.last
        ):
            raise InputError(
                f"the window has {len(periods.spans)} periods, which are too few to hold out "
                f"{self.last} and fit two; lower last, or choose a shorter period"
            )

    def _on_steps(self, periods: Periods) -> Floats:
        """Their edges, moved to those of the recorded steps. A short last one joins its elder."""
        edges, steps = periods.edges, recorded_edges(self.events, self._window, periods.axis)
        if len(edges) > 3 and np.diff(edges)[-1] < np.diff(edges)[-2] / 2:
            edges = np.delete(edges, -2)
        if steps is None:
            return edges
        return np.unique(steps[np.searchsorted((steps[1:] + steps[:-1]) / 2, edges)])

    def _areas(self) -> tuple[Events, Ints]:
        """Rows over the whole time, and each event's."""
        window, axis = self._window, self._axis
        blocks = Blocks((axis,), (window.bounds[axis],))
        if window.plane and axis not in window.plane:
            blocks = square_blocks(window, self.blocks or BLOCKS, self.events)
        cells = blocks.cells(window)
        if self.events.districts is None:
            return cells, blocks.of(self.events, window)
        first = np.unique(np.asarray(cells.districts), return_index=True)[1]
        return cells.take(first), self.events.districts

    def table(self, jobs: int, progress: bool) -> Any:
        """A row for each method. Standard errors come from how the periods differ."""
        found = np.array([self._scores(ends, jobs, progress) for ends in self._spans])
        scores, covered, cells = np.moveaxis(found, 1, 0)
        columns = {}
        for name, sums in (("crps", scores), ("lead", scores - scores[:, :1])):
            columns[name] = mean = sums.sum(axis=0) / cells.sum(axis=0)
            spread = pd.DataFrame(sums - mean * cells).std().to_numpy()
            columns[f"{name}_se"] = spread * np.sqrt(len(cells)) / cells.sum(axis=0)
        columns["coverage"] = covered.sum(axis=0) / cells.sum(axis=0)
        return pd.DataFrame({"method": [OURS, BASELINE], **columns}).round(6)

    def _scores(self, ends: Floats, jobs: int, progress: bool) -> Floats:
        """For each method: the summed CRPS, the counts within their intervals, and all counts."""
        window, axis, events = self._window, self._axis, self.events
        rng, (cells, area) = np.random.default_rng(self.settings.seed), self._areas()
        is_past = events.points[:, axis] < ends[0]
        before = during(window, axis, np.array([window.low[axis], ends[0]]))
        past = sample_posterior(
            events.take(is_past), before, self.settings, jobs, progress, self.covariates
        )
        if not (convergence := diagnose(past)).converged:
            text = f"Before {range_label(window, axis, ends)}: {convergence.message}"
            warnings.warn(text, PoissonBartWarning, 1)
        ahead = forecast(past, during(window, axis, ends), tuple(self.covariates))
        spans = Periods.between(window, axis, fine_edges(events, window, MOST_STEPS, ends)).spans
        rows = rows_in(cells, spans, axis)
        ours = predicted_counts(ahead, ahead, rows.boxes, rng, rows.districts)
        usual = seasonal_counts(
            (events.take(is_past), area[is_past]), window, cells, spans, axis, rng
        )
        open_ended = replace(
            events, points=np.minimum(events.points, np.nextafter(window.high, -np.inf))
        )
        is_seen = row_weights(rows, window) > 0
        seen = counts_in(open_ended, area, spans, axis, len(cells.points)).ravel().round()[is_seen]
        found = []
        for draws in (np.moveaxis(ours, 2, 0), usual):
            draws = draws.reshape(len(is_seen), -1)[is_seen]
            low, high = np.quantile(draws, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=1)
            found.append(
                [crps(draws, seen).sum(), ((low <= seen) & (seen <= high)).sum(), len(seen)]
            )
        return np.transpose(found)
