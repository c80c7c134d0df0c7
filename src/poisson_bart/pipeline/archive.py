"""Arrays with a window and a JSON note, as the files that pass between jobs."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.base.files import PathLike, atomic_path
from poisson_bart.domain.record import window_from_record, window_to_record
from poisson_bart.domain.window import Window


def save_archive(path: PathLike, values: Floats, window: Window, note: Any) -> None:
    meta, arrays = window_to_record(window)
    with atomic_path(path) as temporary:
        np.savez(temporary, values=values, header=json.dumps([meta, note]), **arrays)


def load_archive(path: PathLike) -> tuple[Floats, Window, Any]:
    with np.load(path) as arrays:
        meta, note = json.loads(str(arrays["header"]))
        return arrays["values"], window_from_record(meta, arrays), note


@dataclass(frozen=True)
class Events:
    """A scenario's point pattern, and what its reader had to say."""

    points: Floats
    window: Window
    notes: tuple[str, ...] = ()

    def save(self, path: PathLike) -> None:
        save_archive(path, self.points, self.window, self.notes)

    @classmethod
    def load(cls, path: PathLike) -> "Events":
        points, window, notes = load_archive(path)
        return cls(points, window, tuple(notes))
