"""Writing files so that a reader finds the old one or the whole new one, never a part."""

import os
import platform
import re
import tempfile
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import OutputError, PoissonBartError

try:
    import fcntl
except ImportError:  # On Windows an open file cannot be removed, which does as well as a lock.
    fcntl = None  # type: ignore[assignment]

PathLike = str | os.PathLike[str]

_NODE = f"-{zlib.crc32(ascii(platform.node()).encode()):08x}"
_PARTIAL = re.compile(r"(?P<stem>\.partial-[0-9a-f]{32}(?P<node>-[0-9a-f]{8})?)(-lock|\..*)?")
# Some shared file systems keep locks within a node, so another node's file must also be this old.
_FOREIGN_SECONDS = 86_400


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, and move it onto `path` on success."""
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _clear_leftovers(target.parent)
        with _claimed(target.parent, target.suffix) as temporary:
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            temporary.replace(target)
    except PoissonBartError:
        raise
    except OSError as error:
        raise OutputError(f"{target}: cannot write it: {error.strerror or error}") from None


@contextmanager
def _claimed(folder: Path, suffix: str) -> Iterator[Path]:
    """A new name, kept by a lock that ends with the process.

    The lock is on a file beside it, since on an SMB share it would keep the writer out too.
    """
    while True:
        stem = f".partial-{uuid.uuid4().hex}{_NODE}"
        temporary, lock = folder / f"{stem}{suffix}", folder / f"{stem}-lock"
        try:
            with lock.open("xb") as held:
                with suppress(OSError):  # Where there are no locks, nothing is cleared either.
                    if fcntl:
                        fcntl.flock(held, fcntl.LOCK_EX)
                if lock.exists():  # Else it was cleared in the moment before it was locked.
                    yield temporary
                    return
        finally:
            for file in (temporary, lock):
                with suppress(OSError):
                    file.unlink()


def _clear_leftovers(folder: Path) -> None:
    """Remove the temporary files whose writers were killed."""
    for file in folder.glob(".partial-*"):
        if not (name := _PARTIAL.fullmatch(file.name)):
            continue
        with suppress(OSError):  # It is locked, gone, or not ours to remove.
            is_foreign = name["node"] not in (None, _NODE)
            if is_foreign and time.time() - file.stat().st_mtime < _FOREIGN_SECONDS:
                continue
            with suppress(FileNotFoundError):
                _remove_unless_held(folder / f"{name['stem']}-lock")
            file.unlink()


def _remove_unless_held(lock: Path) -> None:
    if not fcntl:
        return lock.unlink()
    with lock.open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        lock.unlink()


def rehearse(path: PathLike) -> None:
    """OSError unless a file could be written there, with any folders. It leaves nothing behind."""
    parts = Path(path).absolute().parts
    there = max(n for n in range(1, len(parts)) if os.path.lexists(Path(*parts[:n])))
    with tempfile.TemporaryDirectory(prefix=".", dir=Path(*parts[:there])) as folder:
        trial = Path(folder, *(part for part in parts[there:] if part != ".."))
        trial.parent.mkdir(parents=True, exist_ok=True)
        trial.write_bytes(bytes(4096))


def check_writable(folder: PathLike) -> None:
    """Find a full or read-only disk before Snakemake deletes the outputs that it will remake."""
    try:
        rehearse(Path(folder, "trial"))
    except OSError as error:
        raise OutputError(f"{folder}: cannot write there: {error.strerror or error}") from None


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically, with the line ends as given."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(text.encode("utf-8"))
