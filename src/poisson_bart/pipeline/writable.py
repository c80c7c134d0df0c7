"""Finding a full or read-only disk before Snakemake deletes the outputs that it means to remake."""

import tempfile
from pathlib import Path

from poisson_bart.base.errors import OutputError
from poisson_bart.base.files import PathLike


def check_writable(folder: PathLike) -> None:
    """Try a write in `folder`, or in its nearest parent that exists, and leave nothing behind."""
    path = Path(folder).absolute()
    try:
        existing = next(place for place in (path, *path.parents) if place.exists())
        with tempfile.TemporaryFile(dir=existing) as probe:
            probe.write(bytes(4096))
    except OSError as error:
        raise OutputError(f"{folder}: cannot write there: {error.strerror or error}") from None
