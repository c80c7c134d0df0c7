"""A rounded value stands for its whole step: finding the steps, and fitting the window to them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import SECONDS_IN, Events, Network, TimeAxis, group_sizes
from ..common import counted, doubt, note, option, quoted, suggests
from ..placing.windows import Outline, given_bounds
from ..values import Steps, local_clocks, periods
from .steps import SIDES, Rule, find_lattice, find_step, read_rules

_SIDE_WORDS = {"down": "that starts at it", "nearest": "around it", "up": "that ends at it"}
_CLOSE = 0.01  # of a step, which may itself be written with few digits
# The share of the ties that an even rate must explain. A rate with peaks explains many more.
_CHANCE_TIES = 0.01


class _Column(NamedTuple):
    name: str
    values: Floats
    spans: Floats  # of the dates, months and ranges among them
    weights: Ints
    time: TimeAxis | None
    limits: Floats  # NaN if the events decide them
    has_ties: bool  # that the events' rounding may explain


def round_events(
    events: Events, spans: Floats, outline: Outline, rounding: Any, may_extend: bool
) -> tuple[Events, Outline, Floats]:
    """Give each value the step that `rounding` states, or that its column shows.

    With an outline that takes in the last step, and the steps' widths even if rounding is off.
    """
    rules = read_rules(rounding, outline.names, outline.times)
    points, widths = events.points.copy(), np.zeros(events.points.shape)
    limits, bounds, found = given_bounds(outline), outline.bounds.copy(), widths.copy()
    has_ties = all(rule.mode == "auto" for rule in rules) and _ties_may_be_chance(events, outline)
    columns = [
        _Column(name, events.points[:, k], spans[:, k], events.weights, time, limits[k], has_ties)
        for k, (name, time) in enumerate(zip(outline.names, outline.times, strict=True))
    ]
    if isinstance(outline.region, Network) and len(points):
        rules = _on_lines(columns, rules, outline.region.axes)
    for axis, (column, rule) in enumerate(zip(columns, rules, strict=True)):
        if not len(points) or not (steps := _steps(column, rule)):
            continue
        name, time = column.name, column.time
        found[:, axis] = steps.width
        if rule.mode != "auto":
            if rule.mode == "warn" and events.total >= 3 * len(np.unique(column.values)):
                doubt(
                    f"{quoted(name)} seems to be rounded, but is taken as exact, so the estimate "
                    f"may show false spikes. Set {option('rounding')} to auto, and each value "
                    f"stands for {steps.text}."
                )
            continue
        points[:, axis], widths[:, axis] = steps.low + steps.width / 2, steps.width
        offer = f" Set {option('rounding')} to state another step, or to none." * (rule == Rule())
        note(f"Took each value of {quoted(name)} for {steps.text}.{offer}")
        last = steps.low.argmax()
        if may_extend and abs(steps.low[last] - bounds[axis, 1]) < _CLOSE * steps.width[last]:
            limits[axis, 1] = bounds[axis, 1] = steps.low[last] + steps.width[last]
            end = time.to_text(bounds[axis, 1])[0] if time else f"{bounds[axis, 1]:.12g}"
            note(f"The window of {quoted(name)} runs on to {end}, to take in its last step.")
        _doubt_cut_steps(column._replace(limits=limits[axis]), steps)
    events = replace(events, points=points, widths=widths) if widths.any() else events
    return events, outline._replace(bounds=bounds), found


def _on_lines(columns: list[_Column], rules: list[Rule], plane: Sequence[int]) -> list[Rule]:
    """Events on a street that runs north share their east, which is no rounding. So a step that
    is not stated is one that all values of both axes keep to, and that matters on one."""
    own = [columns[axis] for axis in plane]
    steps = [find_step(np.unique(it.values)) or 0 for it in own]
    step, found = min(steps), (_steps(it, Rule()) for it in own)
    matters = own[0].has_ties or any(it and np.isclose(it.width.min(), step) for it in found)
    is_found = step and matters and abs(max(steps) / step - round(max(steps) / step)) < _CLOSE
    return [
        rule
        if axis not in plane or rule.step
        else rule._replace(step=step)
        if is_found
        else Rule("none")
        for axis, rule in enumerate(rules)
    ]


def _ties_may_be_chance(events: Events, outline: Outline) -> bool:
    """Whether rows are equal, and their last digits are coarse enough to make some so."""
    if not (ties := len(events.points) - len(group_sizes(events.points))):
        return False
    steps, region = 1.0, outline.region
    for axis, (values, time) in enumerate(zip(events.points.T, outline.times, strict=True)):
        numbers = np.round((values - values.min()) * SECONDS_IN[time.unit], 3) if time else values
        count = np.ptp(numbers) / step + 1 if (step := find_step(np.unique(numbers))) else np.inf
        if step and isinstance(region, Network) and axis in region.axes:  # Few lie on a line.
            count = min(count, (region.lengths.sum() / step) ** 0.5)
        steps *= count
    return bool(len(events.points) ** 2 / (2 * steps) > _CHANCE_TIES * ties)


def _steps(column: _Column, rule: Rule) -> Steps | None:
    values, spans, time = column.values, column.spans, column.time
    if time is None:
        ranges = Steps(values, spans, "its whole range")
        return ranges if spans.any() else _equal_steps(column, rule)
    day = SECONDS_IN["day"] / SECONDS_IN[time.unit]
    ending = None if rule.side is None else rule.side == "up"
    steps = None if rule.step else periods(values, time, column.name, rule.period, ending)
    if steps is None:
        # A step that ends on a date takes that day in.
        last = values + spans * (rule.side == "up")
        steps = _equal_steps(column._replace(values=last), rule)
        spans = spans if rule.step else _with_bare_midnights(column, time, day)
    own = spans > (np.minimum(steps.width, 1.5 * day) if steps and not rule.step else 0)
    own |= (spans > 0) & (spans < 0.9 * day)  # a range of hours, whatever step its start keeps to
    if steps and (rule.step or rule.period):
        own = spans > steps.width * 1.05
    if not own.any():
        return steps
    text = "the whole period that it names"
    if not own.all():
        some = f"{counted(int(own.sum()), 'value')} for the whole day, month or range named"
        text = f"{steps.text if steps else 'its moment'}, but {some}"
    low, width = (steps.low, steps.width) if steps else (values, 0.0)
    return Steps(np.where(own, values, low), np.where(own, spans, width), text)


def _with_bare_midnights(column: _Column, time: TimeAxis, day: float) -> Floats:
    """The spans, with a day for each midnight if so many cannot be times of day."""
    clocks = local_clocks(column.values, time)
    of_day = (clocks - clocks.astype("M8[D]")).astype(np.int64)
    bare = (of_day == 0) & (column.spans == 0)
    busiest = np.unique(of_day[of_day > 0], return_counts=True)[1].max(initial=1)
    if bare.sum() < 5 * busiest or len(np.unique(column.values[bare])) < 3:
        return column.spans
    return np.where(bare, day, column.spans)


def _equal_steps(column: _Column, rule: Rule) -> Steps | None:
    values, time, step = column.values, column.time, rule.step
    rows, finer = np.ones(len(values), bool), 0.0
    seconds = SECONDS_IN[time.unit] if time else 1
    if step is None:
        numbers = np.round((values - values.min()) * seconds, 3) if time else values
        if not (lattice := find_lattice(numbers, column.weights, column.has_ties)):
            return None
        step, rows, finer = lattice.step / seconds, lattice.rows, lattice.finer / seconds
    side = rule.side or ("down" if time else _side(column, step))
    size = f"{step:.6g}"
    if time:
        length = round(step * seconds, 3)
        whole = [unit for unit in list(SECONDS_IN)[:4] if length % SECONDS_IN[unit] == 0]
        unit = whole[-1] if whole else "second"
        size = f"{length / SECONDS_IN[unit]:g} {unit}{'' if length == SECONDS_IN[unit] else 's'}"
    text = f"the step of {size} {_SIDE_WORDS[side]}"
    if not rows.all():
        text += f" if it is on such a step, as {np.count_nonzero(rows):,} are"
    width = np.where(rows, step, finer)
    return Steps(values - SIDES[side] * width, width, text)


def _side(column: _Column, step: float) -> str:
    """Which way numbers were rounded, by how they lie in the window and by their name."""
    values = column.values
    low, high = (np.array([values.min(), values.max()]) - column.limits) / step
    if abs(low - 1) < _CLOSE and abs(high) < _CLOSE:
        return "up"
    if abs(low) < _CLOSE and abs(high + 1) < _CLOSE:
        return "down"
    if not suggests(column.name, "period") or step % 1 or (values % 1).any():
        return "nearest"
    if abs(low) < _CLOSE and abs(high) < _CLOSE and _end_excess(column, step, 1 / 2) < -3:
        return "nearest"  # The two ends have half a step's events each.
    return "down"


def _end_excess(column: _Column, step: float, share: float) -> float:
    """By how many standard errors the events on the window's limits are more than this share of
    those within a step of them."""
    away = np.abs(column.values[:, None] - column.limits).min(axis=1) / step
    ends, near = (column.weights[away < reach].sum() for reach in (_CLOSE, 1 + _CLOSE))
    return float((ends - share * near) / np.sqrt(max(near, 1) * share * (1 - share)))


def _doubt_cut_steps(column: _Column, steps: Steps) -> None:
    """A step that the window cuts keeps all its events, which is wrong if some lay beyond it."""
    low, high = steps.low, steps.low + steps.width
    margin, (start, end) = _CLOSE * steps.width, column.limits
    cut_low, cut_high = ((low + margin < limit) & (limit < high - margin) for limit in (start, end))
    goes_on = (cut_low.any() and (high <= start).any()) or (cut_high.any() and (low >= end).any())
    cut = cut_low | cut_high
    if not cut.any() or column.weights[cut].sum() < 10:
        return
    if not goes_on and not (
        end - start > 2.5 * steps.width[cut].max()
        and (np.abs(column.values[cut, None] - column.limits).min(axis=1) < margin[cut]).all()
        and _end_excess(column, steps.width[cut].max(), 1 / 3) > 4
    ):
        return
    doubt(
        f"The window cuts through steps of {quoted(column.name)} that seem to hold events from "
        f"beyond it too ({column.weights[cut].sum():,} in all), so the rate is overstated at its "
        f"ends. Put its limits between steps, or state the steps with {option('rounding')}."
    )
