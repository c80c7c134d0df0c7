"""The saved fit: a NumPy archive of plain arrays with a JSON header. See docs/saved-format.md."""

import json
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.base.errors import InputError
from poisson_bart.base.files import PathLike, atomic_path
from poisson_bart.domain.record import window_from_record, window_to_record
from poisson_bart.posterior.forests import Forests, all_consistent
from poisson_bart.posterior.posterior import PARAMETERS, Posterior
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.trees import LEAF

FORMAT = "poisson-bart fit"
VERSION = 1
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, MemoryError, RuntimeError),
    *(ValueError, LookupError, TypeError, AttributeError, SyntaxError),
)


def save_posterior(posterior: Posterior, path: PathLike) -> None:
    """Write atomically, to exactly this path. The same fit always gives the same bytes."""
    window, window_arrays = window_to_record(posterior.window)
    header = {
        "format": FORMAT,
        "version": VERSION,
        "settings": asdict(posterior.settings),
        "window": window,
        "notes": list(posterior.notes),
    }
    forests, nodes = posterior.forests, posterior.forests.nodes()
    dim = forests.dim[nodes]
    arrays = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "events": posterior.points,
        "sweeps": posterior.sweeps,
        "node_dimension": dim,
        "rule_cut": forests.cut[nodes[dim != LEAF]],
        "leaf_value": forests.value[nodes[dim == LEAF]],
        **posterior.trace,
        **{f"window_{name}": array for name, array in window_arrays.items()},
    }
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.ascontiguousarray(array), allow_pickle=False)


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
            with Path(path).open("rb") as file, np.load(file, allow_pickle=False) as archive:
                header = _header_of(archive)
                if header and header["version"] == VERSION:
                    return _restore(header, dict(archive))
        newer = header and header["version"] > VERSION
    except _DAMAGE:
        raise InputError(f"{path}: this saved fit is cut short or damaged") from None
    if newer:
        raise InputError(
            f"{path}: saved in format {header['version']} by a newer poisson-bart; "
            f"this one reads up to format {VERSION}, so upgrade it"
        )
    raise InputError(f"{path}: {'not a fit saved by poisson-bart' if signature else 'it is empty'}")


def _header_of(archive: Any) -> dict[str, Any] | None:
    if "header" not in archive:
        return None
    text = archive["header"].tobytes()
    return json.loads(text) if FORMAT.encode() in text else None


def _restore(header: dict[str, Any], arrays: dict[str, Any]) -> Posterior:
    window_arrays = {name.removeprefix("window_"): array for name, array in arrays.items()}
    window = window_from_record(header["window"], window_arrays)
    settings = Settings(**header["settings"])
    trace = {name: arrays[name] for name in PARAMETERS}
    chains, kept = trace["alpha"].shape
    dim, values = arrays["node_dimension"].astype(np.int8), arrays["leaf_value"]
    cut, value = np.zeros(len(dim), np.int16), np.zeros(len(dim))
    cut[dim != LEAF], value[dim == LEAF] = arrays["rule_cut"], values
    forests = Forests.parse(dim, cut, value, (chains, kept, settings.number("trees")))
    # Compiled code trusts these arrays, so they are checked before it sees them.
    if not (
        LEAF <= dim.min() <= dim.max() < window.dimension
        and (np.isfinite(values) & (values > 0)).all()
        and arrays["events"].shape[1:] == (window.dimension,)
        and arrays["sweeps"].shape == (kept,)
        and all_consistent(forests, forests.workspace(window.dimension, settings.number("grid")))
    ):
        raise ValueError("the arrays contradict each other")
    notes = tuple(header["notes"])
    return Posterior(window, settings, arrays["events"], forests, arrays["sweeps"], trace, notes)
