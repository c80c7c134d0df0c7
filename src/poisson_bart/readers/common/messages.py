"""What the readers say: errors, notes on how an input was read, and doubts about the estimate.

As with logging, any reader can speak, and the way in gathers what was said.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from poisson_bart.base import InputError

_GATHERING: ContextVar["Remarks | None"] = ContextVar("gathering", default=None)
_SOURCE = ContextVar("source", default="")


def option(name: str) -> str:
    """An option's name as in Python and scenario files, and as on the command line."""
    return f"{name} (--{name.replace('_', '-')})"


def counted(count: int, noun: str) -> str:
    """Such as "1 event" or "1,200 events"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(low: float, high: float) -> str:
    """Such as "1.5 to 20", with more digits if six would make the ends look alike."""
    digits = 15 if 0 < high - low < 1e-5 * abs(high) else 6
    return f"{low:.{digits}g} to {high:.{digits}g}"


def quoted(text: object) -> str:
    """A user's text, cut short and with control characters made visible."""
    whole = str(text)
    return repr(whole if len(whole) <= 40 else whole[:37] + "...")


def listed(items: Iterable[object], most: int = 5, between: str = ", ") -> str:
    """The first few items, with a sign that there are more."""
    texts = [str(item) for item in items]
    return between.join([*texts[:most], "..."][: len(texts)])


def named(names: Iterable[object], most: int = 25) -> str:
    """Such as "'x', 'y'"."""
    return listed(map(quoted, names), most)


def percent(share: float) -> str:
    """Such as "2.5%"."""
    return f"{100 * share:.3g}%"


def name_key(name: str) -> str:
    """What is left of a name without its case and spacing."""
    return re.sub(r"[\s_\ufeff\u200b]+", "", unicodedata.normalize("NFKC", name).casefold())


class Remarks(dict[tuple[bool, str], dict[str, None]]):
    """Whether each is a doubt, and its text, with the sources that it was made of."""

    def texts(self, doubts: bool = False) -> tuple[str, ...]:
        own = ((listed(filter(None, at), 25), it[1]) for it, at in self.items() if it[0] == doubts)
        return tuple(f"{sources}: {text}" if sources else text for sources, text in own)

    def pass_on(self) -> None:
        """Say it all again, if it was a trial that is now adopted."""
        for key, sources in self.items():
            _say(key, sources)


@contextmanager
def gathered() -> Iterator[Remarks]:
    token = _GATHERING.set(remarks := Remarks())
    try:
        yield remarks
    finally:
        _GATHERING.reset(token)


def note(text: str) -> None:
    _say((False, text), {_SOURCE.get(): None})


def doubt(text: str) -> None:
    _say((True, text), {_SOURCE.get(): None})


def _say(key: tuple[bool, str], sources: dict[str, None]) -> None:
    if (remarks := _GATHERING.get()) is not None:
        remarks.setdefault(key, {}).update(sources)


@contextmanager
def refusing(errors: type[Exception] | tuple[type[Exception], ...], cause: str) -> Iterator[None]:
    """Turn a library's errors into ours."""
    try:
        yield
    except errors as error:
        raise (error if isinstance(error, InputError) else InputError(cause)) from None


@contextmanager
def about(source: object, in_remarks: bool = False) -> Iterator[None]:
    """Name `source` at the start of any InputError, and perhaps of any remark."""
    token = _SOURCE.set(str(source) if in_remarks else _SOURCE.get())
    try:
        yield
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None
    finally:
        _SOURCE.reset(token)
