"""Ticks of any span of dates, and letters of any script."""

import warnings

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from poisson_bart.domain import TimeAxis, Window
from poisson_bart.plots import fonts
from poisson_bart.plots.coordinates import show_axis
from poisson_bart.plots.style import as_png, new_figure

RARE = "\U000f0041"  # for private use, so no installed font has it


@pytest.mark.parametrize("panels", [1, 3])
def test_every_span_of_dates_has_its_ticks(panels):
    panel = new_figure(2).subplots(1, panels, squeeze=False)[0, 0]
    for days in [*np.geomspace(1e-4, 1e5, 60), 1095.9, 2.99, 2.99 / 24, 91]:
        show_axis(panel, Window.box([(16_801, 16_801 + days)], ["t"], [TimeAxis(zone="UTC")]), 0)
        with warnings.catch_warnings(action="error"):
            assert 2 <= len(panel.get_xticks()) <= 12


def made_font(path):
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    pen.lineTo((0, 700))
    pen.lineTo((700, 0))
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "rare"])
    builder.setupCharacterMap({ord(RARE): "rare"})
    builder.setupGlyf(dict.fromkeys([".notdef", "rare"], pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys([".notdef", "rare"], (800, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Made Up", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def test_a_font_that_has_the_letters_is_found_even_if_it_is_new(tmp_path, monkeypatch):
    def draw():
        fonts._families_with.cache_clear()
        panel = (figure := new_figure(2)).subplots()
        panel.set(xlabel=f"a {RARE}", yticks=[0], yticklabels=[RARE], title="مكتبة")
        as_png(figure)

    with pytest.warns(UserWarning, match="Glyph"):
        draw()
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [made_font(tmp_path / "a.ttf")])
    with warnings.catch_warnings(action="error"):
        draw()
