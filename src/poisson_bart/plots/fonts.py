"""Installed fonts for the letters of users' names that matplotlib's own font lacks."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def choose_fonts(figure: Figure) -> None:
    """Let each text fall back on fonts that have its letters."""
    for text in figure.findobj(Text):
        if letters := {it for it in text.get_text() if not it.isascii()}:
            own = font_manager.findfont(text.get_fontproperties())
            if families := _families_with(frozenset(map(ord, letters)) - _letters_of(own)):
                text.set_fontfamily([*dict.fromkeys([*text.get_fontfamily(), *families])])


@cache
def _families_with(letters: frozenset[int]) -> tuple[str, ...]:
    families = []
    for font in _installed() if letters else ():
        if found := letters & _letters_of(font.fname):
            families.append(font.name)
            if not (letters := letters - found):
                break
    return tuple(families)


def _installed() -> Iterator[font_manager.FontEntry]:
    """Plain sans-serif ones first; then any that came after matplotlib made its list."""
    manager = font_manager.fontManager
    # The "last resort" has every letter, as a box.
    listed = [it for it in manager.ttflist if not it.name.replace(" ", "").startswith("LastResort")]
    yield from sorted(listed, key=lambda it: ("Sans" not in it.name, it.weight != 400, it.name))
    for path in sorted({*font_manager.findSystemFonts()} - {it.fname for it in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
            yield manager.ttflist[-1]


@cache
def _letters_of(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # It has been removed, or is damaged.
        return frozenset()
