"""Events as they were recorded: rows that may be rounded, counted and typed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, Ints
from .cells import runs
from .imputation import group_rows, has_room, impute_in_boxes
from .limits import MAX_COUNTED_EVENTS, MAX_EVENTS, MAX_TYPES, check_limit
from .window import Window

MOST_STAND_INS = 50_000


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
    districts: Ints | None = None  # (n,) if a row stands only for that district's part of its box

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

    @property
    def boxes(self) -> Floats:
        """The same as (n, d, 2)."""
        return np.stack(self.ends, axis=2)

    @property
    def kinds(self) -> Ints:
        """Each row's type; 0 if there are none."""
        return np.zeros(len(self.points), np.intp) if self.types is None else self.types.astype(int)

    @property
    def type_count(self) -> int:
        """1 if there are no types."""
        return max(len(self.type_names), 1)

    def by_window(self, window: Window) -> Iterator[tuple[Ints, Window]]:
        """The rows that share an exposure, and the window that has it."""
        if window.of_type(0) is window or self.types is None:
            yield np.arange(len(self.points)), window
        else:
            for kind in range(len(self.type_names)):
                yield np.flatnonzero(self.types == kind), window.of_type(kind)

    def throughout(self, axis: int, window: Window) -> "Events":
        """The same rows, over the window's whole range of one axis."""
        points, widths = self.points.copy(), np.diff(self.boxes)[..., 0]
        points[:, axis], widths[:, axis] = window.bounds[axis].mean(), np.ptp(window.bounds[axis])
        return replace(self, points=points, widths=widths)

    def merged(self) -> "Events":
        """Equal rows as one, so that a table of counts gives the same fit as a row an event."""
        labels = [self.kinds, *(() if self.districts is None else [self.districts])]
        first, group = group_rows(np.column_stack([*self.ends, *labels]))
        counts = np.bincount(group, self.weights, len(first)).astype(np.int64)
        return replace(self.take(first), counts=counts)

    def take(self, rows: Bools | Ints) -> "Events":
        """These rows."""
        parts: list[Any] = [self.counts, self.widths, self.types, self.districts]
        counts, widths, types, districts = (None if part is None else part[rows] for part in parts)
        return Events(self.points[rows], counts, widths, types, self.type_names, districts)

    def possible_in(self, window: Window) -> Bools:
        """Whether each row reaches a part of the window where there is exposure."""
        possible = window.contains(self.points) & (self.districts is None)
        for rows, own in self.by_window(window):
            possible[rows] &= own.log_exposure(self.points[rows]) > -np.inf
            if self.widths is not None:
                doubtful = self.take(rows := rows[~possible[rows] & self.widths[rows].any(axis=1)])
                possible[rows] = has_room(*doubtful.ends, own, doubtful.districts)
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
        exact, rows, found = self.take(~rounded), self.take(rounded).merged(), []
        for chosen, own in rows.by_window(window):
            some = rows.take(chosen)
            *placed, box = impute_in_boxes(some.ends, some.weights, own, lines, rng, some.districts)
            found.append((*placed, chosen[box]))
        points, counts, origin = map(np.concatenate, zip(*found, strict=True))
        counts = np.concatenate([exact.weights, counts])
        types = None
        if exact.types is not None and rows.types is not None:
            types = np.concatenate([exact.types, rows.types[origin]])
        points, several = np.concatenate([exact.points, points]), (counts != 1).any()
        return Events(points, counts if several else None, None, types, self.type_names)

    def stand_ins(self, window: Window, rng: np.random.Generator) -> "Events":
        """A bounded number of made-up places, among which each row's events are shared."""
        if self.widths is None:
            return self
        rows = self.merged()
        each = np.minimum(rows.weights, max(MOST_STAND_INS // max(len(rows.points), 1), 1))
        each = np.where(np.any(rows.widths, axis=1), each, np.minimum(each, 1))
        row, rank = runs(np.zeros_like(each), each)
        counts = (rows.weights[row] + rank) // each[row]
        placed = rows.take(row).placed(window, rng)
        return replace(placed, counts=counts if (counts > 1).any() else None)

    def placed(self, window: Window, rng: np.random.Generator) -> "Events":
        """Each row at one random point of its box, in proportion to the exposure."""
        points = self.points.copy()
        for rows, own in self.by_window(window) if self.widths is not None else ():
            some = self.take(rows := rows[np.asarray(self.widths)[rows].any(axis=1)])
            ones = np.ones(len(rows), np.int64)
            found, _, box = impute_in_boxes(some.ends, ones, own, None, rng, some.districts)
            points[rows[box]] = found
        return replace(self, points=points, widths=None, districts=None)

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
        arrays |= {"types": self.types, "districts": self.districts}
        present = {name: array for name, array in arrays.items() if array is not None}
        return {"type_names": list(self.type_names)}, present

    @classmethod
    def from_record(cls, meta: Mapping[str, Any], arrays: Mapping[str, Any]) -> "Events":
        """The events that `to_record` described; one row of widths holds for all."""
        points, widths = arrays["points"], arrays.get("widths")
        if widths is not None:
            widths = np.broadcast_to(widths, points.shape)
        names = tuple(meta["type_names"])
        return cls(
            points,
            arrays.get("counts"),
            widths,
            arrays.get("types"),
            names,
            arrays.get("districts"),
        )


def joined(parts: Sequence[Events]) -> Events:
    """The rows of several, which are all exact or all not, and lie in no districts."""
    first = parts[0]
    columns = zip(*((it.points, it.weights, it.kinds) for it in parts), strict=True)
    points, counts, kinds = map(np.concatenate, columns)
    widths = (
        None if first.widths is None else np.concatenate([np.asarray(it.widths) for it in parts])
    )
    return Events(points, counts, widths, None if first.types is None else kinds, first.type_names)
