"""The table inside a compressed file or a zip archive."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import Any

from poisson_bart.base import InputError
from poisson_bart.domain import MAX_ARCHIVE_MEMBERS, MAX_FILE_BYTES, check_limit
from ..wording import listed, option, quoted

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ\x00": lzma}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
_TABLES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".parquet")
_PAPERS = "read.?me|licen[cs]e|citation|rights|terms|meta|codebook|dictionary"
_ADVICE = "unpack it, and keep only the rows and columns that you need"


def unpack(content: bytes, member: str | None) -> tuple[bytes, str | None]:
    """A file's own bytes, and its name if it is in a zip archive, where `member` may choose it."""
    name = None
    try:
        for start, library in _STREAMS.items():
            if re.match(start, content):
                content = _inflate(content, library)
                break
        else:
            if content.startswith((ZIP, b"PK\x05\x06")):
                content, name = _from_zip(content, member)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("this archive or workbook is cut short or damaged") from None
    except RuntimeError:  # zipfile's word for a password, or for a method that it lacks
        raise InputError("this archive is encrypted or packed unusually; unpack it first") from None
    if not content.strip():
        raise InputError("the file is empty")
    return content, name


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


def _from_zip(content: bytes, member: str | None) -> tuple[bytes, str | None]:
    with checked_zip(content) as archive:
        names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MAC)", name)]
        if "[Content_Types].xml" in names:
            return content, None
        if "mimetype" in names:
            raise InputError("this is an OpenDocument file; save it as .xlsx or CSV")
        name = _choose(names, member)
        with archive.open(name) as stream:
            return stream.read(archive.getinfo(name).file_size), name


def _choose(names: list[str], member: str | None) -> str:
    suited = [name for name in names if member in (name, PurePosixPath(name).name)]
    if not suited and {"meta.xml", "occurrence.txt"} <= set(names):  # Darwin Core, as from GBIF
        return "occurrence.txt"
    tables = [name for name in names if name.lower().endswith(_TABLES)] or names
    plain = [name for name in tables if not re.search(_PAPERS, PurePosixPath(name).name, re.I)]
    suited = suited or plain or tables
    if not suited:
        raise InputError("the archive is empty")
    if len(suited) > 1:
        raise InputError(
            f"the archive holds several files ({listed(map(quoted, suited), most=25)}); "
            f"choose one with {option('sheet')}"
        )
    return suited[0]
