"""A look at the columns beside the coordinates, for rows that are not one event each."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from poisson_bart.base import Floats, pd
from poisson_bart.domain import group_sizes
from ..common import counted, listed, name_key, named, option, quoted
from ..common.hints import is_count_name, range_ends, suggests, time_parts
from ..values import NO_ANIMAL, answer, cell_text, read_presence, tidy
from .look import Seen


def look_at_columns(seen: Seen, guessed: bool) -> Iterator[str]:
    """Warnings on absences and counts, and on parts of a time that were `guessed` to be axes."""
    counts, roles = seen.events.counts, seen.table.reading.roles
    keys = {name_key(it.names[0]) for role, it in roles.items() if role != "mark of presence"}
    is_regular = counts is None and _has_a_row_a_step(seen.written)
    candidates = []
    for name, column in seen.table.others:
        is_named = suggests(name, "count", "presence", "species", "record")
        first = (it.strip() for it in getattr(column, "iloc", column)[:20] if isinstance(it, str))
        says = is_named or is_regular or any(answer(it, in_words=True) >= 0 for it in first)
        if name_key(name) in keys or not says:
            continue
        texts, which = _distinct_cells(column, seen)
        whole = all(re.fullmatch(r"\d*(\.0*)?", text) for text in texts)
        several = whole and any(float(f"0{text}") > 1 for text in texts)
        if several and counts is None and (is_regular or is_count_name(name)):
            candidates.append(name)
            continue
        if len(texts) > 1000 and not is_count_name(name):  # such as identifiers
            continue
        if {"media", "event"} <= set(texts):
            yield f"{quoted(name)} has both media and event, so each animal may be in two rows."
        absent = np.array(_absences(name, texts, several), bool)[which]
        if (absent := absent & (seen.events.weights > 0)).any():
            words = listed(texts[k].upper() for k in np.unique(which[absent]))
            rows = seen.table.some(seen.positions[absent])
            can_count = counts is None and read_presence(column) is not None
            yield (
                f"The column {quoted(name)} says {words} in {rows}. They seem to record an "
                "absence, yet each is fitted as an event: remove them"
                + (f", or name that column with {option('counts')}." if can_count else ".")
            )
    if counts is not None:
        yield from _on_counts(seen)
    elif candidates:
        likely = [name for name in candidates if suggests(name, "count", "amount")] or candidates
        yield (
            f"Each row is fitted as one event, but {listed(map(quoted, likely), 3, ' or ')} seems "
            f"to hold counts. If so, name it with {option('counts')}."
        )
    elif is_regular and len(seen.written) >= 30:
        yield (
            "Every step has the same number of rows, which events at random would not give. If "
            f"the rows are counts, name their column with {option('counts')}."
        )
    yield from _on_axes(seen)
    timed = [name for name, time in zip(seen.window.names, seen.window.times, strict=True) if time]
    if guessed and len(parts := time_parts(seen.window.names, seen.window.times)) > 1:
        yield (
            f"{named(parts)} are separate axes. If they make one time, give "
            f"{'+'.join(parts)!r} in {option('columns')}."
        )
    elif len(timed) == 2 and (guessed or range_ends(timed)):
        yield (
            f"{named(timed)} are separate axes. If each event lies between the two, give them in "
            f"{option('columns')} as start/end: {'/'.join(range_ends(timed) or timed)!r}."
        )


def _distinct_cells(column: Any, seen: Seen) -> tuple[list[str], Any]:
    cells = pd.Series(column, dtype=object if isinstance(column, list) else None)
    try:
        which, values = pd.factorize(cells.iloc[seen.positions])
    except TypeError:  # of lists or the like
        which, values = np.full(len(seen.positions), -1), []
    return [*(tidy(cell_text(value)).lower() for value in values), ""], which


def _absences(name: str, texts: list[str], several: bool) -> list[bool]:
    yes_or_no = all(answer(text) >= 0 for text in texts if text)
    is_tally = is_count_name(name) or suggests(name, "abundance")
    by_value = is_tally and (several or yes_or_no)
    by_value |= yes_or_no and suggests(name, "sighting", "absence")
    blanks = NO_ANIMAL if suggests(name, "species", "record") else "(?!)"
    return [answer(it, name, not by_value) == 0 or bool(re.fullmatch(blanks, it)) for it in texts]


def _is_tally(points: Floats, axis: int) -> bool:
    is_free = not _has_a_row_a_step(points) and np.ptp(np.diff(points[:, axis]))
    return bool(is_free) and _has_a_row_a_step(np.delete(points, axis, 1))


def _has_a_row_a_step(points: Floats) -> bool:
    """Whether the rows fill a lattice, with as many on each of its points."""
    steps = 1.0
    for column in points.T:
        distinct = np.unique(column)
        steps *= 1 + np.ptp(distinct) / np.diff(distinct).min() if len(distinct) > 1 else 1
        if steps > 2 * len(points):
            return False
    sizes = group_sizes(points)
    # Among few rows, only a full lattice is unlikely by chance.
    filled = 0.6 if len(sizes) >= 30 else 0.9
    return len(sizes) >= 7 and len(sizes) >= filled * steps and np.ptp(sizes) == 0


def _on_counts(seen: Seen) -> Iterator[str]:
    events, window = seen.events, seen.window
    if window.dimension > 1 or events.widths is None:
        return
    _, first, group = np.unique(seen.written[:, 0], return_index=True, return_inverse=True)
    rises = np.diff(np.bincount(group, events.weights))
    if (rises >= 0).all() and np.count_nonzero(rises) >= 15:
        yield "The counts never fall. If they are running totals, give their differences instead."
    width = np.median(events.widths[first, 0])
    if width and window.exposure is None and ("/" in window.names[0] or 0 in events.weights):
        lacking = round((window.box_volume - events.widths[first, 0].sum()) / width)
        if lacking > 0:
            yield (
                f"The table seems whole, yet the window has {counted(lacking, 'step')} with no "
                f"count. Each is fitted as zero; if it is unknown, give it no {option('exposure')}."
            )


def _on_axes(seen: Seen) -> Iterator[str]:
    """Columns that are no coordinates, but were taken for some."""
    window = seen.window
    for axis, (name, values) in enumerate(zip(window.names, seen.written.T, strict=True)):
        if window.times[axis] or window.dimension == 1 or len(values) < 7 or (values % 1).any():
            continue
        if (np.diff(values) == 1).all() and not suggests(name, "period", "time"):
            yield f"{quoted(name)} numbers the rows, yet is an axis; set {option('columns')}."
        elif seen.events.counts is None and (is_count_name(name) or _is_tally(seen.written, axis)):
            yield f"{quoted(name)} is an axis. If it holds counts, set {option('counts')}."
