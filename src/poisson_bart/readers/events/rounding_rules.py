"""What the option `rounding` says of each column."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import SECONDS_IN, TimeAxis, Times
from ..common import about, find_columns, option, quoted
from ..values import DAYS_IN, MONTHS_IN

# How far into its step a value stands, by the way that it was rounded.
SIDES = {"down": 0.0, "nearest": 0.5, "up": 1.0}
_UNITS = "|".join({**SECONDS_IN, **MONTHS_IN})
_RULE = re.compile(rf"([\d.]+(?:e[-+]?\d+)?)? *(?:({_UNITS})s?)? *({'|'.join(SIDES)})?")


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
    try:
        number = float(found[1] or 1) if found else 0.0
    except ValueError:
        number = 0.0
    if not found or not 0 < number < np.inf:
        raise InputError(
            f"{quoted(value)} is no step; write such as 100, 'x=0.1 down', week, 'hour up' or none"
        )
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
