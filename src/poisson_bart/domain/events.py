"""Events as they were recorded: rows that may be rounded, counted and typed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, Ints
from .imputation import group_rows, has_room, impute_in_boxes
from .limits import MAX_COUNTED_EVENTS, MAX_EVENTS, MAX_TYPES, check_limit
from .window import Window


def find_type(names: Sequence[str], name: Any) -> str:
    """Types are named by text, so the number 1 finds the type "1"."""
    if not names:
        raise InputError("this fit has no types; name their column with `types` when fitting")
    text = str(int(name) if isinstance(name, float) and name.is_integer() else name)
    if (text := " ".join(text.split())) not in names:
        raise InputError(f"the fit has no type {name!r}; choose from {', '.join(names)}")
    return text


@dataclass(frozen=True, eq=False)
class Events:
    """Each row stands for `counts` events of one type, somewhere in a box around its point.

    A rounded row's point is the centre of its step, and so may lie just outside the window.
    """

    points: Floats  # (n, d)
    counts: Ints | None = None  # (n,); None if each row is one event
    widths: Floats | None = None  # (n, d); 0 where a value is exact, None if all are
    types: Ints | None = None  # (n,) positions in `type_names`
    type_names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.points.ndim != 2:
            raise InputError(f"events must have the shape (n, d), not {self.points.shape}")
        if self.widths is not None and not (
            self.widths.shape == self.points.shape
            and (np.isfinite(self.widths) & (self.widths >= 0)).all()
        ):
            raise InputError("each coordinate of an event needs a finite width, 0 or more")
        check_limit(len(self.type_names), MAX_TYPES, "types", "merge the rare ones")
        for name, values, most in (
            ("count", self.counts, MAX_COUNTED_EVENTS),
            ("type", self.types, len(self.type_names) - 1),
        ):
            if values is not None and not (
                values.shape == (len(self.points),)
                and values.dtype.kind in "iu"
                and ((values >= 0) & (values <= most)).all()
            ):
                raise InputError(f"each row of events needs a {name} from 0 to {most:,}")

    @property
    def weights(self) -> Ints:
        """How many events each row stands for."""
        return np.ones(len(self.points), np.int64) if self.counts is None else self.counts

    @property
    def total(self) -> int:
        """The number of events."""
        return len(self.points) if self.counts is None else int(self.counts.sum())

    @property
    def ends(self) -> tuple[Floats, Floats]:
        """The (n, d) low and high corners of the rows' boxes."""
        if self.widths is None:
            return self.points, self.points
        return self.points - self.widths / 2, self.points + self.widths / 2

    def take(self, rows: Bools | Ints) -> "Events":
        """These rows."""
        parts: list[Any] = [self.counts, self.widths, self.types]
        counts, widths, types = (None if part is None else part[rows] for part in parts)
        return Events(self.points[rows], counts, widths, types, self.type_names)

    def possible_in(self, window: Window) -> Bools:
        """Whether each row reaches a part of the window where there is exposure."""
        possible = window.contains(self.points) & (window.log_exposure(self.points) > -np.inf)
        if self.widths is not None:
            doubtful = np.flatnonzero(~possible & self.widths.any(axis=1))
            possible[doubtful] = has_room(*self.take(doubtful).ends, window)
        return possible

    def impute(
        self, window: Window, lines: Sequence[Floats] | None, rng: np.random.Generator
    ) -> "Events":
        """Exact points: each row's events, spread over its box in proportion to the exposure.

        If the rate is flat within each box, the result is again a Poisson pattern of that rate.
        Many events in one box are only shared out among the cells between `lines` (one rising
        array for each axis), as a point with a count in each. With no `lines`, every rounded event
        gets its own point.
        """
        if self.widths is None:
            return self
        rounded = self.widths.sum(axis=1) > 0
        exact, rows = self.take(~rounded), self.take(rounded)
        # Equal rows are merged, so a table of counts gives the same fit as a row for each event.
        labels = np.zeros(len(rows.points)) if rows.types is None else rows.types
        first, group = group_rows(np.column_stack([*rows.ends, labels]))
        merged = np.bincount(group, rows.weights, len(first)).astype(np.int64)
        rows = rows.take(first)
        points, counts, origin = impute_in_boxes(rows.ends, merged, window, lines, rng)
        counts = np.concatenate([exact.weights, counts])
        types = None
        if exact.types is not None and rows.types is not None:
            types = np.concatenate([exact.types, rows.types[origin]])
        points, several = np.concatenate([exact.points, points]), (counts != 1).any()
        return Events(points, counts if several else None, None, types, self.type_names)

    def one_by_one(self, window: Window, rng: np.random.Generator) -> "Events":
        """An exact row for each event, for methods that know neither steps nor counts."""
        check_limit(self.total, MAX_EVENTS, "events, one by one,", "use a part of the data")
        exact = self.impute(window, None, rng)
        if exact.counts is None:
            return exact
        rows = np.repeat(np.arange(len(exact.points)), exact.counts)
        return replace(exact, counts=None).take(rows)

    def to_record(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """What JSON can hold, and plain arrays: together they restore the events."""
        widths = self.widths
        if widths is not None and (widths == widths[:1]).all():
            widths = widths[:1]
        arrays = {"points": self.points, "counts": self.counts, "widths": widths}
        arrays["types"] = self.types
        present = {name: array for name, array in arrays.items() if array is not None}
        return {"type_names": list(self.type_names)}, present

    @classmethod
    def from_record(cls, meta: Mapping[str, Any], arrays: Mapping[str, Any]) -> "Events":
        """The events that `to_record` described; one row of widths holds for all."""
        points, widths = arrays["points"], arrays.get("widths")
        if widths is not None:
            widths = np.broadcast_to(widths, points.shape)
        names = tuple(meta["type_names"])
        return cls(points, arrays.get("counts"), widths, arrays.get("types"), names)
