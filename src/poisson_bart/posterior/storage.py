"""The saved fit: a NumPy archive of plain arrays with a JSON header. See docs/saved-format.md."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.base.archive import DAMAGE, CheckedArchive, Expected, up_to, write_archive
from poisson_bart.base.errors import InputError
from poisson_bart.base.files import PathLike
from poisson_bart.domain.events import Events
from poisson_bart.domain.record import expected_arrays, window_from_record, window_to_record
from poisson_bart.domain.window import Window
from poisson_bart.posterior.factored import FactoredPosterior
from poisson_bart.posterior.forests import Forests, all_consistent
from poisson_bart.posterior.gathering import factored
from poisson_bart.posterior.on_samples import (
    SamplePosterior,
    expected_of_samples,
    samples_from_record,
)
from poisson_bart.posterior.posterior import PARAMETERS, Posterior
from poisson_bart.posterior.records import (
    check_factors,
    expected_of_factors,
    factors_from_record,
    factors_to_record,
)
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.trees import LEAF

FORMAT = "poisson-bart fit"
VERSION = 2
EVENT_TYPES = {"points": np.float64, "counts": np.int64, "widths": np.float64, "types": np.int8}
EVENT_ARRAYS = ("events", "exact")
HEADER = Expected(np.uint8, (up_to(2**24),))


def save_posterior(posterior: Posterior, path: PathLike) -> None:
    """Write atomically, to exactly this path. The same fit always gives the same bytes."""
    window, window_arrays = window_to_record(posterior.window)
    header: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "settings": asdict(posterior.settings),
        "window": window,
        "notes": list(posterior.notes),
    }
    more: dict[str, Any] = {}
    # Rounded events keep the places that were fitted, which another release might draw otherwise.
    for which in ("events",) if posterior.events.widths is None else EVENT_ARRAYS:
        meta, columns = getattr(posterior, which).to_record()
        header[which] = {**meta, "arrays": list(columns)}
        more |= {_name_of(which, k): rows.astype(EVENT_TYPES[k]) for k, rows in columns.items()}
    if isinstance(posterior, FactoredPosterior):
        factors, factor_arrays = factors_to_record(posterior)
        header, more = header | factors, more | factor_arrays
    elif isinstance(posterior, SamplePosterior):
        header["samples"], tables = posterior.to_record()
        more |= tables
    forests, nodes = posterior.forests, posterior.forests.nodes()
    dim = forests.dim[nodes]
    arrays = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "sweeps": posterior.sweeps,
        "node_dimension": dim,
        "rule_cut": forests.cut[nodes[dim != LEAF]],
        "leaf_value": forests.value[nodes[dim == LEAF]],
        **posterior.trace,
        **{f"window_{name}": array for name, array in window_arrays.items()},
        **more,
    }
    write_archive(path, arrays)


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
                    header = _migrated(header)
                    return _restore(header, archive.read_all(_expected(header, archive)))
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
    text = archive.read("header", HEADER).tobytes()
    return json.loads(text) if FORMAT.encode() in text else None


def _migrated(header: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had no field, and a row for each exact event."""
    if header["version"] > 1:
        return header
    settings = {**header["settings"], "smooth": False}
    return {**header, "settings": settings, "events": {"type_names": [], "arrays": ["points"]}}


def _expected(header: dict[str, Any], archive: CheckedArchive) -> dict[str, Expected]:
    """The arrays that the header promises."""
    dimension = len(header["window"]["names"])
    settings = Settings(**header["settings"])
    most_draws = up_to(settings.number("chains"), 1), up_to(len(settings.kept_sweeps()), 1)
    chains, kept = archive.shape("alpha", Expected(np.float64, most_draws))
    trees = chains * kept * max(settings.number("trees"), 1)
    (rules,) = archive.shape("rule_cut", rule_cut := Expected(np.int16, (up_to(2**40),)))
    of_events = {}
    for which in header.keys() & EVENT_ARRAYS:
        rows, _ = archive.shape(which, Expected(np.float64, (up_to(2**31), dimension)))
        shapes: Any = {"points": (rows, dimension), "widths": (up_to(max(rows, 1)), dimension)}
        for key in header[which]["arrays"]:
            of_events[_name_of(which, key)] = Expected(EVENT_TYPES[key], shapes.get(key, (rows,)))
    return {
        "header": HEADER,
        **of_events,
        **(expected_of_factors(header, archive, (chains, kept)) if "factors" in header else {}),
        **(expected_of_samples(header["samples"], (chains, kept)) if "samples" in header else {}),
        "sweeps": Expected(np.int64, (kept,)),
        "node_dimension": Expected(
            np.int16 if header["version"] > 1 else np.int8, (trees + 2 * rules,)
        ),
        "rule_cut": rule_cut,
        "leaf_value": Expected(np.float64, (trees + rules,)),
        **dict.fromkeys(PARAMETERS, Expected(np.float64, (chains, kept))),
        **{f"window_{name}": one for name, one in expected_arrays(header["window"]).items()},
    }


def _restore(header: dict[str, Any], arrays: dict[str, Any]) -> Posterior:
    window_arrays = {name.removeprefix("window_"): array for name, array in arrays.items()}
    window = window_from_record(header["window"], window_arrays)
    settings = Settings(**header["settings"])
    trace = {name: arrays[name] for name in PARAMETERS}
    chains, kept = trace["alpha"].shape
    dim, values = arrays["node_dimension"].astype(np.int16), arrays["leaf_value"]
    cut, value = np.zeros(len(dim), np.int16), np.zeros(len(dim))
    cut[dim != LEAF], value[dim == LEAF] = arrays["rule_cut"], values
    forests = Forests.parse(dim, cut, value, (chains, kept, max(settings.number("trees"), 1)))
    events = _events(header, arrays, "events", window)
    exact = events if events.widths is None else _events(header, arrays, "exact", window)
    has_factors = settings.has_field or "factors" in header or events.types is not None
    more = factors_from_record(header, arrays) if has_factors else {}
    if has_factors:
        check_factors(more["factors"], forests, window, settings)
    bins = [feature.bins for factor in more.get("factors", ()) for feature in factor.features]
    if "samples" in header:
        more = samples_from_record(header["samples"], arrays)
        bins = [feature.bins for feature in more["features"]]
    segments = np.array(bins or [settings.number("grid")] * window.dimension)
    # Compiled code trusts these arrays, so they are checked before it sees them.
    if not (
        LEAF <= dim.min() <= dim.max() < len(segments)
        and (np.isfinite(values) & (values > 0)).all()
        and exact.widths is None
        and all(np.isfinite(one.at(exact.points)).all() for one in more.get("covariates", ()))
        and (exact.total, exact.type_names) == (events.total, events.type_names)
        and all((np.isfinite(drawn) & (drawn >= 0)).all() for drawn in trace.values())
        and (np.diff(arrays["sweeps"], prepend=0) > 0).all()
        and all(isinstance(note, str) for note in header["notes"])
        and all_consistent(forests, forests.workspace(len(segments), segments))
    ):
        raise ValueError("the arrays contradict each other")
    more |= {"window": window, "settings": settings, "events": events, "exact": exact}
    more |= {"forests": forests, "sweeps": arrays["sweeps"], "trace": trace}
    kind: Any = SamplePosterior if "samples" in header else factored if has_factors else Posterior
    return kind(**more, notes=tuple(header["notes"]))


def _events(header: dict[str, Any], arrays: dict[str, Any], which: str, window: Window) -> Events:
    columns = {key: arrays[_name_of(which, key)] for key in header[which]["arrays"]}
    events = Events.from_record(header[which], columns)
    low, high = (window.to_unit(corner) for corner in events.ends)
    has_names = bool(events.type_names) and all(isinstance(one, str) for one in events.type_names)
    if not ((low < 1.001) & (high > -0.001)).all() or has_names == (events.types is None):
        raise ValueError("the events are not sound")
    return events
