"""From a file's bytes to its text, in whatever encoding it was saved."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

from poisson_bart.base import InputError, PathLike
from poisson_bart.domain import MAX_FILE_BYTES, check_limit
from ..common import name_key

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = ("cp1252", "cp1250", "cp1251", "cp1253", "mac_roman", "gbk", "cp932", "cp949", "cp950")


def read_bytes(path: PathLike) -> bytes:
    """The whole of a file that is neither empty nor past the limit."""
    advice = "keep only the rows and columns that you need"
    try:
        check_limit(Path(path).stat().st_size, MAX_FILE_BYTES, "bytes", advice)
        with Path(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)  # A pipe has no size to check beforehand.
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None
    check_limit(len(content), MAX_FILE_BYTES, "bytes", advice)
    if not content.strip():
        raise InputError("the file is empty")
    return content


def decode(content: bytes, expected: Sequence[str] = ()) -> str:
    """Text with plain line ends.

    Digits are the same in every legacy code page, so the choice of one matters only for the
    `expected` column names, and they make it.
    """
    if wide := _wide_encoding(content):
        try:
            text = content.decode(wide)
        except UnicodeDecodeError:
            raise InputError(f"the file is {wide.upper()}, but cut short or damaged") from None
    else:
        content = content.removeprefix(codecs.BOM_UTF8)
        try:
            text = content.decode("utf-8")
        except UnicodeDecodeError:
            text = content.decode(_legacy_encoding(content[:100_000], expected), "replace")
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:2000])) > 20:
        raise InputError("the file is not text, nor of any format that is known")
    # NUL pads fixed-width exports, and Ctrl-Z ends DOS files.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", " ").removesuffix("\x1a")
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        high, low = content[offset:400:2], content[1 - offset : 400 : 2]
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _legacy_encoding(start: bytes, expected: Sequence[str]) -> str:
    names = [name_key(name) for name in expected if not name.isascii()]
    for encoding in ("utf-8", *_LEGACY) if names else ():
        text = name_key(start.decode(encoding, "replace"))
        if all(name in text for name in names):
            return encoding
    return "cp1252"
