"""The saved fit: a NumPy archive of plain arrays with a JSON header. See docs/saved-format.md."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.base import CheckedArchive, Expected, InputError, PathLike, Record, require, up_to
from poisson_bart.base.archive import DAMAGE, write_archive
from poisson_bart.domain import Events, expected_arrays, window_from_record
from poisson_bart.options.settings import Settings
from poisson_bart.sampler.changes import ChangeDraws
from poisson_bart.sampler.curve_draws import CurveDraws
from poisson_bart.sampler.dispersion import DispersionDraws
from poisson_bart.sampler.field.draws import FieldDraws
from poisson_bart.sampler.intensity import Layout
from poisson_bart.sampler.intercept import InterceptDraws
from poisson_bart.sampler.linear import LinearDraws
from poisson_bart.sampler.marks import MarkDraws
from poisson_bart.sampler.patches.draws import PatchDraws
from poisson_bart.sampler.supports.boxes import Boxes
from poisson_bart.sampler.supports.cells import Cells
from poisson_bart.sampler.supports.records import load_tilings
from poisson_bart.sampler.supports.rows import Rows
from poisson_bart.sampler.supports.support import Support
from poisson_bart.sampler.trees.draws import TreeDraws
from .migrations import VERSION, migrate
from .posterior import Posterior

FORMAT, PAST = "poisson-bart fit", "past_"
_KINDS = (
    TreeDraws,
    FieldDraws,
    CurveDraws,
    PatchDraws,
    InterceptDraws,
    DispersionDraws,
    MarkDraws,
    LinearDraws,
    ChangeDraws,
)
COMPONENTS = {kind.name: kind for kind in _KINDS}
EVENT_TYPES = {
    "points": np.float64,
    "counts": np.int64,
    "widths": np.float64,
    "types": np.int8,
    "districts": np.int32,
}
HEADER = Expected(np.uint8, (up_to(2**24),))


def save_posterior(posterior: Posterior, path: PathLike) -> None:
    """Write atomically, to exactly this path. The same fit always gives the same bytes."""
    header, arrays = _record(posterior)
    header = {"format": FORMAT, "version": VERSION, **header}
    if posterior.past:
        header["past"], earlier = _record(posterior.past)
        arrays |= {PAST + name: array for name, array in earlier.items()}
    write_archive(path, {"header": np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays})


def _record(posterior: Posterior) -> Record:
    header: dict[str, Any] = {
        "settings": asdict(posterior.settings),
        "notes": list(posterior.notes),
        "components": [one.name for one in posterior.components],
        "shown": list(posterior.shown),
    }
    arrays = {"sweeps": posterior.sweeps}
    # Rounded events keep their made-up places, which another release might draw otherwise.
    for which in ("events",) if posterior.events.widths is None else ("events", "exact"):
        meta, columns = getattr(posterior, which).to_record()
        header[which] = {**meta, "arrays": list(columns)}
        arrays |= {_name_of(which, k): rows.astype(EVENT_TYPES[k]) for k, rows in columns.items()}
    records = posterior.support.to_record(), *(one.to_record() for one in posterior.components)
    for meta, own in records:
        header, arrays = header | meta, arrays | own
    return header, arrays


def _name_of(which: str, column: str) -> str:
    return which if column == "points" else f"{which.removesuffix('s')}_{column}"


def load_posterior(path: PathLike) -> Posterior:
    """Read a fit saved by this or any earlier version."""
    try:
        with Path(path).open("rb") as file:
            signature = file.read(2)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    header: Any = None
    try:
        if signature == b"PK":
            with Path(path).open("rb") as file:
                header = _header_of(archive := CheckedArchive(file))
                if header and header["version"] in range(1, VERSION + 1):
                    archive.check_size()
                    return _restore_with_past(header, archive)
        newer = header and header["version"] > VERSION
    except DAMAGE:
        raise InputError(f"{path}: this saved fit is cut short or damaged") from None
    if newer:
        raise InputError(
            f"{path}: saved in format {header['version']} by a newer poisson-bart; "
            f"this one reads up to format {VERSION}, so upgrade it"
        )
    raise InputError(f"{path}: {'not a fit saved by poisson-bart' if signature else 'it is empty'}")


def _header_of(archive: CheckedArchive) -> dict[str, Any] | None:
    try:
        archive.shape("header", HEADER)
    except (KeyError, ValueError):
        return None
    text = archive.take("header", HEADER).tobytes()
    return json.loads(text) if FORMAT.encode() in text else None


def _restore_with_past(header: dict[str, Any], archive: CheckedArchive) -> Posterior:
    """A forecast holds the fit that it was made from."""
    earlier = [name for name in archive.left if name.startswith(PAST) and "past" in header]
    arrays = {name.removeprefix(PAST): archive.left.pop(name) for name in earlier}
    posterior = _restore(migrate(header, archive), archive)
    if "past" not in header:
        return posterior
    archive.left = arrays
    past = _restore(migrate({**header["past"], "version": header["version"]}, archive), archive)
    require(past.support.names == posterior.support.names, past.shown == posterior.shown)
    require(past.type_names == posterior.type_names, past.window.times == posterior.window.times)
    require(
        *(np.isfinite(it.values) for one in (past, posterior) for it in one.in_window.covariates)
    )
    return replace(posterior, past=past)


def _restore(header: dict[str, Any], archive: CheckedArchive) -> Posterior:
    settings = Settings(**header["settings"])
    support = _support(header, archive, settings)
    events = _events(header, archive, "events", support)
    exact = events if events.widths is None else _events(header, archive, "exact", support)
    require(
        exact.widths is None, (exact.total, exact.type_names) == (events.total, events.type_names)
    )
    most = up_to(settings.number("chains"), 1), up_to(len(settings.kept_sweeps()), 1)
    chains, kept = archive.shape("alpha", Expected(np.float64, most))
    sweeps = archive.take("sweeps", Expected(np.int64, (kept,)))
    layout = Layout(support.partitions, events.type_count, (chains, kept))
    components = tuple(
        COMPONENTS[name].load(header, archive, layout) for name in header["components"]
    )
    shown, notes = tuple(header["shown"]), tuple(header["notes"])
    require(not archive.left, np.diff(sweeps, prepend=0) > 0, [type(one) is str for one in notes])
    require([type(one) is int and one in range(layout.types) for one in shown])
    smooth, listed = "curves" if "samples" in header else "field", header["components"]
    require(0 < len(shown) == len(set(shown)), (smooth in listed) == settings.smooth)
    require(("linear" in listed) == any(one.terms for one in support.partitions))
    drawn = components, chains, sweeps, events.type_names, shown
    return Posterior(*drawn, support, settings, events, exact, notes)


def _support(header: dict[str, Any], archive: CheckedArchive, settings: Settings) -> Support:
    if "samples" in header:
        return Rows.load(header["samples"], archive, settings.number("trees"))
    arrays = archive.take_all(expected_arrays(header["window"]), "window_")
    window = window_from_record(header["window"], arrays)
    tilings, covariates = load_tilings(header, archive, window)
    shared = window, settings.number("grid"), tilings, covariates
    axes, every = [one.axes for one in tilings], list(range(window.dimension))
    if axes[-1:] == [every]:
        require(sorted(axis for own in axes[:-1] for axis in own) in ([], every))
        return Cells(*shared)
    require(axes in ([], [[axis] for axis in every]), not header["events"]["type_names"])
    return Boxes(*shared, settings.number("trees"))


def _events(
    header: dict[str, Any], archive: CheckedArchive, which: str, support: Support
) -> Events:
    axes, keys = len(support.names), header[which]["arrays"]
    rows, _ = archive.shape(which, Expected(np.float64, (up_to(2**31), axes)))
    shapes: Any = {"points": (rows, axes), "widths": (up_to(max(rows, 1)), axes)}
    expected = {_name_of(which, k): Expected(EVENT_TYPES[k], shapes.get(k, (rows,))) for k in keys}
    columns = dict(zip(keys, archive.take_all(expected).values(), strict=True))
    events = Events.from_record(header[which], columns)
    require([type(one) is str for one in events.type_names])
    require(bool(events.type_names) == (events.types is not None))
    support.check(events)
    return events
