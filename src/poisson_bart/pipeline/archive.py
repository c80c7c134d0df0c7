"""Arrays with a window and a JSON note, as the files that pass between jobs."""

import json
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from poisson_bart.base import Floats, PathLike, atomic_path
from poisson_bart.domain import (
    Covariate,
    Events,
    Geometry,
    Window,
    find_repeats,
    window_from_record,
    window_to_record,
)
from poisson_bart.measures.splits import Split, by_place


def save_archive(path: PathLike, window: Window, note: Any, **values: Any) -> None:
    meta, arrays = window_to_record(window)
    with atomic_path(path) as temporary:
        np.savez(temporary, header=json.dumps([meta, note]), **arrays, **values)


def load_archive(path: PathLike) -> tuple[Window, Any, dict[str, Any]]:
    with np.load(path) as arrays:
        meta, note = json.loads(str(arrays["header"]))
        return window_from_record(meta, arrays), note, dict(arrays)


@dataclass(frozen=True)
class Dataset:
    """A scenario's events as BART takes them, and what their reader had to say."""

    events: Events
    window: Window
    notes: tuple[str, ...] = ()
    covariates: tuple[Covariate, ...] = ()

    @cached_property
    def exact(self) -> Events:
        """A row for each event, for baselines and measures, which know neither steps nor counts."""
        return self.events.one_by_one(self.window, np.random.default_rng(0))

    @property
    def points(self) -> Floats:
        return self.exact.points

    def split(self, rows: Split, as_recorded: bool = False) -> tuple["Dataset", Split]:
        """The part to fit and the split of the points, from a split of `rows`.

        `as_recorded`, the part to fit keeps its steps, and a place goes where its first event does.
        """
        events, parts = self.exact, [part.astype(np.int64) for part in rows[:2]]
        repeats = find_repeats(self.events, self.window) if as_recorded else None
        if repeats or (as_recorded and self.events.widths is not None):
            events, place = by_place(self.events, repeats)
            first = np.unique(place, return_index=True)[1][place]
            parts = [np.flatnonzero(np.isin(first, part)) for part in parts]
        train, test = (replace(self, events=events.take(part)) for part in parts)
        return train, Split(train.points, test.points, rows.scale)

    @property
    def rows(self) -> Floats:
        """The events' numbers. Splitting these keeps each event's type with it."""
        return np.arange(len(self.points), dtype=np.float64)

    def save(self, path: PathLike) -> None:
        parts = [self.events.to_record(), *(one.to_record() for one in self.covariates)]
        arrays = {f"{n}.{key}": it for n, (_, own) in enumerate(parts) for key, it in own.items()}
        shapes = enumerate((one.geometry for one in self.covariates), 1)
        arrays |= {f"{n}.shapes": one.to_wkb() for n, one in shapes if one}
        save_archive(path, self.window, [self.notes, [meta for meta, _ in parts]], **arrays)

    @classmethod
    def load(cls, path: PathLike) -> "Dataset":
        window, (notes, metas), arrays = load_archive(path)
        events, *covariates = (
            (meta, {k.removeprefix(f"{n}."): v for k, v in arrays.items() if k.startswith(f"{n}.")})
            for n, meta in enumerate(metas)
        )
        # The attributes of one file share its shapes.
        geometry = cache(
            lambda wkb: Geometry.from_wkb(np.frombuffer(wkb, np.uint8), window.plane, window.ground)
        )
        read = tuple(
            Covariate.from_record(
                meta, own, geometry(own["shapes"].tobytes()) if "shapes" in own else None
            )
            for meta, own in covariates
        )
        return cls(Events.from_record(*events), window, tuple(notes), read)
