"""The step of a column: as the option `rounding` states it, or as its numbers show."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, Ints
from poisson_bart.domain import SECONDS_IN, TimeAxis, Times
from ..common import about, find_columns, option, quoted
from ..values import DAYS_IN, MONTHS_IN

# How far into its step a value stands, by the way that it was rounded.
SIDES = {"down": 0.0, "nearest": 0.5, "up": 1.0}
_UNITS = "|".join({**SECONDS_IN, **MONTHS_IN})
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_RULE = re.compile(rf"({_NUMBER})? *(?:({_UNITS})s?)? *({'|'.join(SIDES)})?")
_TOLERANCE = 0.02  # of a step, which may itself be written with few digits, as 0.0167 is
_LEAST_EVENTS = 20
# Finer rounding than this, with fewer events on each value, changes no estimate.
_COARSE_STEPS, _EVENTS_A_VALUE = 300, 2
_FINEST_STEPS = 100_000


class Rule(NamedTuple):
    """`mode` is "auto", "warn" or "none". The events must show whatever else is None."""

    mode: str = "auto"
    step: float | None = None  # in the axis's unit
    period: str | None = None  # of the calendar
    side: str | None = None


def rounding_for(prior: Any, rounding: Any) -> Any:
    """The paper's model takes values as they stand, unless the user says otherwise."""
    return "warn" if rounding is None and prior == "paper" else rounding


def read_rules(rounding: Any, names: Sequence[str], times: Times) -> list[Rule]:
    """A rule for each axis, from one for all, one for each, or some by name."""
    if isinstance(rounding, str) and "=" in rounding:
        rounding = dict(item.rpartition("=")[::2] for item in rounding.split(","))
    elif isinstance(rounding, str) and "," in rounding:
        rounding = rounding.split(",")
    with about(option("rounding")):
        if isinstance(rounding, Mapping):
            axes = find_columns(names, [str(name).strip() for name in rounding])
            stated = dict(zip(axes, rounding.values(), strict=True))
        elif np.iterable(rounding) and not isinstance(rounding, str):
            stated = dict(enumerate(rounding))
            if len(stated) != len(names):
                raise InputError(f"give one step, or one for each of {', '.join(names)}")
        else:
            # A unit of time is for the time axes, and a bare number for the others.
            timed = bool(re.search(_UNITS, str(rounding).lower()))
            suited = [axis for axis, time in enumerate(times) if bool(time) == timed]
            is_step = timed or re.search(r"[1-9]", str(rounding))
            stated = dict.fromkeys(suited if suited and is_step else range(len(names)), rounding)
        return [_rule(stated.get(axis), names[axis], time) for axis, time in enumerate(times)]


def _rule(value: Any, name: str, time: TimeAxis | None) -> Rule:
    text = str(value).strip().lower()
    if value is None or text in ("auto", "true", "warn"):
        return Rule("warn" if text == "warn" else "auto")
    if text in ("none", "off", "false", "0", "0.0"):
        return Rule("none")
    found = _RULE.fullmatch(text) if text else None
    number = float(found[1] or 1) if found else 0.0
    if not found or not 0 < number < np.inf:
        raise InputError(f"{quoted(value)} is no step, as 100, 'x=0.1 down', week and none are")
    unit, side = found[2], found[3]
    if not unit:
        return Rule(step=number if found[1] else None, side=side)
    if not time:
        raise InputError(f"{quoted(name)} holds numbers, so give its step as one, such as '1 down'")
    if number == 1 and unit in {**DAYS_IN, **MONTHS_IN}:
        return Rule(period=unit, side=side)
    if unit in MONTHS_IN:
        raise InputError(f"give one month, quarter or year, not {quoted(value)}")
    return Rule(step=number * SECONDS_IN[unit] / SECONDS_IN[time.unit], side=side)


class Lattice(NamedTuple):
    """A step, and which values keep to it."""

    step: float
    rows: Bools
    finer: float = 0  # the step of the others, if it matters


def find_lattice(values: Floats, weights: Ints, however_fine: bool) -> Lattice | None:
    """The rounding of these values, or of many of them, if it is coarse enough to matter."""
    distinct, sizes = np.unique(values, return_counts=True)
    is_tally = (weights != 1).any() and len(distinct) > 2 and not np.ptp(np.diff(distinct))
    if len(distinct) < 2 or (weights.sum() < _LEAST_EVENTS and not is_tally):
        return None
    step, span = find_step(distinct), np.ptp(distinct)
    # Records from several sources mix coarse values with fine ones.
    common = distinct[sizes >= 3]
    coarse = find_step(common) if len(common) >= 6 else None
    if coarse and coarse > 4 * (step or 0) and np.median(np.diff(common)) < 2.5 * coarse:
        position = (values - common[0]) / coarse
        near = _TOLERANCE * min(1, (step or 0) / coarse) + 1e-6
        is_on_step = np.abs(position - np.rint(position)) < near
        return Lattice(coarse, np.isin(values, common) | is_on_step)
    if not step:
        return None
    is_crowded = weights.sum() >= _EVENTS_A_VALUE * len(distinct)
    is_crowded &= span / step <= max(_FINEST_STEPS, 10 * len(distinct))
    if not (however_fine or is_crowded or span / step <= _COARSE_STEPS):
        return None
    # Many values may lack the last digit, as magnitudes from several networks do.
    short = np.rint(values / step) % 10 == 0
    heaps = np.count_nonzero(np.rint(common / step) % 10 == 0)
    if 0.35 < short.mean() < 1 and heaps >= 6:
        return Lattice(10 * step, short, step)
    return Lattice(step, np.ones(len(values), bool))


def find_step(distinct: Floats) -> float | None:
    """The longest step that rising values keep to, unless they may do so by chance."""
    noise = 1e-13 * np.abs(distinct).max(initial=0)
    distinct = distinct[np.diff(distinct, prepend=-np.inf) > noise]
    gaps, offsets = np.diff(distinct), distinct - distinct[:1]
    if not len(gaps):
        return None
    if len(gaps) >= 4 and offsets[-1] < _FINEST_STEPS * gaps.min():
        step = offsets[-1] / np.rint(gaps / gaps.min()).sum()
        if np.abs(offsets / step - np.rint(offsets / step)).max() < _TOLERANCE:
            short = float(f"{step:.4g}")
            return short if abs(short / step - 1) < 1e-6 else float(step)
    for digits in range(16):
        if noise * 10**digits > 0.1:
            break
        scaled = distinct * 10.0**digits
        if gaps.min() * 10**digits > 0.5 and np.abs(scaled - np.rint(scaled)).max() < 1e-3:
            units = np.diff(np.rint(scaled)).astype(np.int64)
            common = int(np.gcd.reduce(units))
            is_even = len(gaps) > 1 and (units == common).all()
            is_sure = is_even or (len(gaps) - 1) * np.log10(common) >= 3
            return (common if is_sure else 1) / 10**digits
    return None
