"""From a file to its bytes and its text, however it was packed and encoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from poisson_bart.base import InputError, PathLike
from poisson_bart.domain import MAX_ARCHIVE_MEMBERS, MAX_FILE_BYTES, check_limit
from ..common import name_key, named, option, refusing
from .catalogue import ARCHIVE, refuse_unread, starts_as

_MARKS = {"utf-32": rb"\xff\xfe\0\0|\0\0\xfe\xff", "utf-16": rb"\xff\xfe|\xfe\xff"}
_LEGACY = "utf-8 cp1252 cp1250 cp1251 cp1253 mac_roman gbk cp932 cp949 cp950"
_STREAMS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ\x00": lzma}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
_TABLES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".parquet")
CHOOSE_ONE = f"save one by itself or, for the events, name it with {option('sheet')}"
COMPANIONS: dict[str, tuple[str, ...]] = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".gpkg": (".gpkg-wal",),
    **dict.fromkeys((".fgb", ".geojson", ".kml"), ()),
}
_PAPERS = "read.?me|licen[cs]e|citation|rights|terms|meta|codebook|dictionary"
_ADVICE = "keep only the rows and columns that you need"


def read_bytes(path: PathLike) -> bytes:
    """The whole of a file that is neither empty nor past the limit."""
    try:
        check_limit(Path(path).stat().st_size, MAX_FILE_BYTES, "bytes", _ADVICE)
        with Path(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)  # A pipe has no size to check beforehand.
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None
    check_limit(len(content), MAX_FILE_BYTES, "bytes", _ADVICE)
    if not content.strip():
        raise InputError("the file is empty")
    return content


def decode(content: bytes, expected: Sequence[str] = ()) -> str:
    """Text with plain line ends.

    Digits are the same in every legacy code page, so the choice of one matters only for the
    `expected` column names, and they make it.
    """
    if wide := _wide_encoding(content):
        with refusing(UnicodeDecodeError, f"the file is {wide.upper()}, but cut short or damaged"):
            text = content.decode(wide)
    else:
        content = content.removeprefix(codecs.BOM_UTF8)
        try:
            text = content.decode("utf-8")
        except UnicodeDecodeError:
            names = [name_key(name) for name in expected if not name.isascii()]
            some = content[: 10**5]
            starts = {it: name_key(some.decode(it, "replace")) for it in _LEGACY.split()}
            suited = (it for it, start in starts.items() if all(name in start for name in names))
            text = content.decode(next(suited, "cp1252") if names else "cp1252", "replace")
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:2000])) > 20:
        raise InputError("the file is not text, nor of any format that is known")
    # NUL pads fixed-width exports, and Ctrl-Z ends DOS files.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", " ").removesuffix("\x1a")
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text


def _wide_encoding(content: bytes) -> str | None:
    if marked := [encoding for encoding, mark in _MARKS.items() if re.match(mark, content)]:
        return marked[0]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        high, low = content[offset:400:2], content[1 - offset : 400 : 2]
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


@contextmanager
def _unpacking() -> Iterator[None]:
    # RuntimeError is zipfile's word for a password, or for a method that it lacks.
    locked = refusing(RuntimeError, "this archive is encrypted or packed unusually; unpack it")
    with locked, refusing(_DAMAGE, "this archive or workbook is cut short or damaged"):
        yield


def unpack(content: bytes, member: str | None) -> tuple[bytes, str | None]:
    """A file's own bytes, and its name if it is in a zip archive, where `member` may choose it."""
    name, library = None, next((it for at, it in _STREAMS.items() if re.match(at, content)), None)
    with _unpacking():
        if library:
            content = _inflate(content, library)
        elif starts_as(content, ARCHIVE):
            with checked_zip(content) as archive:
                if "[Content_Types].xml" not in (names := _members(archive)):
                    content = archive.read(name := _choose(names, member))
    if not content.strip():
        raise InputError("the file is empty")
    return content, name


def gis_members(content: bytes, member: str | None) -> list[PurePosixPath]:
    """The files of shapes in a zip archive; if it has the named `member`, only that counts."""
    with _unpacking(), checked_zip(content) as archive:
        names = _members(archive)
    paths = [PurePosixPath(it) for it in _named(names, member) or names]
    found = [it for it in paths if it.suffix.lower() in COMPANIONS and it.suffix.lower() != ".kml"]
    if found or any(it.suffix.lower() in _TABLES for it in paths):
        return found  # KML is mostly a copy of those, to look at.
    return [it for it in paths if it.suffix.lower() == ".kml"]


def unpack_members(content: bytes, member: str | None, folder: Path) -> list[tuple[str, Path]]:
    """The name of each file of shapes, and its copy in the folder."""
    files = []
    with _unpacking(), checked_zip(content) as archive:
        entries = {str(PurePosixPath(name)).lower(): name for name in archive.namelist()}
        for number, path in enumerate(gis_members(content, member)):
            files.append((path.stem, folder / f"{number}{path.suffix.lower()}"))
            for end in (path.suffix.lower(), *COMPANIONS[path.suffix.lower()]):
                if entry := entries.get(str(path.with_suffix(end)).lower()):
                    (folder / f"{number}{end}").write_bytes(archive.read(entry))
    return files


def checked_zip(content: bytes) -> zipfile.ZipFile:
    """An archive that is within the limits. zipfile never unpacks more than a member declares."""
    entries = content.count(b"PK\x01\x02")  # Listing millions of them would itself take long.
    check_limit(entries, MAX_ARCHIVE_MEMBERS, "files in an archive", _ADVICE)
    archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(member.file_size for member in archive.infolist())
    check_limit(size, MAX_FILE_BYTES, "unpacked bytes", _ADVICE)
    return archive


def _inflate(content: bytes, library: Any) -> bytes:
    # gzip ends with its size. In a file that is cut short that is noise, and mostly impossible.
    declared = int.from_bytes(content[-4:], "little")
    if library is gzip and declared < 1032 * len(content):
        check_limit(declared, MAX_FILE_BYTES, "unpacked bytes", _ADVICE)
    with library.open(io.BytesIO(content)) as stream:
        size = stream.seek(MAX_FILE_BYTES + 1)  # This measures it and keeps nothing.
        check_limit(size, MAX_FILE_BYTES, "or more unpacked bytes", _ADVICE)
        stream.seek(0)
        return stream.read()


def _members(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.[^/]|__MAC)", name)]


def _named(names: list[str], member: str | None) -> list[str]:
    return [name for name in names if member in (name, PurePosixPath(name).name)]


def _choose(names: list[str], member: str | None) -> str:
    if not (suited := _named(names, member)) and {"meta.xml", "occurrence.txt"} <= set(names):
        return "occurrence.txt"  # Darwin Core, as from GBIF
    tables = [name for name in names if name.lower().endswith(_TABLES)]
    for name in () if suited or tables else names:
        refuse_unread(b"", name)
    tables = tables or names
    plain = [name for name in tables if not re.search(_PAPERS, PurePosixPath(name).name, re.I)]
    if not (suited := suited or plain or tables):
        raise InputError("the archive is empty")
    if len(suited) > 1:
        raise InputError(f"it holds several files ({named(suited)}); {CHOOSE_ONE}")
    return suited[0]
