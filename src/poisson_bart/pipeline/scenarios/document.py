"""YAML files read strictly, with the line of every key kept for messages."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from poisson_bart.base import InputError

MAX_BYTES = 2_000_000
MAX_VALUES = 300_000

Place = tuple[str | int, ...]

_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}


@dataclass
class Document:
    """The values of a file, or of some other `origin` that has no lines."""

    origin: str
    values: Any = None
    lines: dict[Place, int] = field(default_factory=dict)

    def error(self, place: Place, cause: object) -> InputError:
        """An error that names the file, the line and the key."""
        line = f", line {self.lines[place]}" if place and place in self.lines else ""
        keys = ".".join(step for step in place if isinstance(step, str))
        return InputError(": ".join(filter(None, [self.origin + line, keys, str(cause)])))

    @contextmanager
    def blame(self, *place: str | int) -> Iterator[None]:
        """Give this place to an InputError raised within."""
        try:
            yield
        except InputError as error:
            raise self.error(place, error) from None


def read_document(path: Path) -> Document:
    """Read YAML without its traps: `no` and `1:30` stay text, `010` is ten, `1e5` is a number."""
    document = Document(str(path))
    try:
        root = yaml.compose(_read_text(path), Loader=yaml.BaseLoader)
        document.values = {} if root is None else _convert(root, (), document)
    except yaml.MarkedYAMLError as error:
        marks = [mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark]
        lines = " to ".join(map(str, dict.fromkeys(marks)))
        cause = ", ".join(filter(None, [error.context, error.problem]))
        hint = "; indent with spaces, not tabs" if "'\\t'" in cause else ""
        raise InputError(f"{path}, line {lines}: this is not valid YAML: {cause}{hint}") from None
    except yaml.YAMLError:
        raise InputError(f"{path}: it holds control characters; save it as UTF-8 text") from None
    except RecursionError:
        raise InputError(f"{path}: its values are nested too deeply") from None
    return document


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: it is larger than the limit of {MAX_BYTES:,} bytes")
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8; save it as UTF-8") from None
    # Editors leave tabs at the ends of lines, and pasted text brings no-break spaces.
    return re.sub(r"[ \t]+(?=\r|\n|\Z)", "", text.replace("\N{NO-BREAK SPACE}", " "))


def _convert(node: yaml.Node, place: Place, document: Document) -> Any:
    document.lines.setdefault(place, node.start_mark.line + 1)
    if len(document.lines) > MAX_VALUES:
        raise document.error((), f"it holds more than the limit of {MAX_VALUES:,} values")
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*place, i), document) for i, item in enumerate(node.value)]
    if isinstance(node, yaml.ScalarNode):
        return node.value if node.style else _plain(node.value)
    mapping = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise document.error(place, "a key must be a single word")
        inner = (*place, key.value)
        first = document.lines.get(inner)
        document.lines[inner] = key.start_mark.line + 1
        if first:
            raise document.error(inner, f"this key is repeated; it is on line {first} too")
        mapping[key.value] = _convert(value, inner, document)
    return mapping


def _plain(text: str) -> Any:
    if not _NUMBER.fullmatch(text) or abs(number := float(text)) > 1e300:
        return _WORDS.get(text.lower(), text)
    if text.isdecimal() and len(text) < 40:
        return int(text)
    # 10.000 stays a float, so that it is refused as a count: some write ten thousand that way.
    whole = number.is_integer() and abs(number) < 2**53 and ("." not in text or "e" in text.lower())
    return int(number) if whole else number
