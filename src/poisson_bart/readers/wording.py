"""Pieces of the readers' messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from poisson_bart.base import InputError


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


@contextmanager
def about(source: object) -> Iterator[None]:
    """Name `source` at the start of any InputError."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None
