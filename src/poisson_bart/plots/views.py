"""The planes on which a fit of two or more axes is shown: the whole, and its tight clusters."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from poisson_bart.base import Floats
from poisson_bart.domain import Window
from poisson_bart.measures.clusters import close_ups
from poisson_bart.posterior.posterior import Posterior
from .coordinates import coordinate_text
from .maps import Colouring, MapBand, MapPanel, colour_scale
from .marginals import slice_planes
from .planes import Plane, plane_of, sharp

DRAWS = 400  # are enough for the eye
_MAP_CELLS, _CLOSE_UP_CELLS = 280, 100


class Views(NamedTuple):
    """Panels that have no values yet."""

    whole: list[MapPanel]  # the plane of two axes, or slices of more
    close: list[MapPanel]

    def bands(
        self, evaluate: Callable[[Floats], Floats], title: str, colouring: Colouring | None = None
    ) -> list[MapBand]:
        """A row of the whole, and one of the close-ups if there are any."""
        whole = [replace(one, values=one.plane.fill(evaluate)) for one in self.whole]
        return [MapBand(title, whole, len(whole), colouring), *self.closer(evaluate, colouring)]

    def closer(
        self, evaluate: Callable[[Floats], Floats], colouring: Colouring | None = None
    ) -> list[MapBand]:
        maps = [replace(one, values=one.plane.fill(evaluate)) for one in self.close]
        if not maps:
            return []
        scale = colouring or colour_scale(maps, logarithmic=True)
        return [MapBand("", maps, max(len(maps), 2), scale)]


def views_of(posterior: Posterior) -> Views:
    window = posterior.window
    if window.dimension == 2:
        titled, stepped = [("", sharp(plane_of(posterior), posterior, _MAP_CELLS))], None
    else:
        planes, stepped = slice_planes(posterior)
        titled = [(coordinate_text(window, stepped, it.points[0, stepped]), it) for it in planes]
    axes, close = titled[0][1].axes, []
    marks: list[tuple[str, Window]] = []
    for number, view in enumerate(close_ups(posterior, tuple(sorted(axes))), 1):
        title = f"Close-up {number}: {view.events:,} events"
        if stepped is not None:
            title += f"\nslice at {coordinate_text(window, stepped, view.middle[stepped])}"
        plane = Plane(view.window, _CLOSE_UP_CELLS, axes, view.middle)
        close.append(MapPanel(title, plane, is_part=True))
        if not any(part.contains(view.middle[None])[0] for _, part in marks):
            marks.append((str(number), view.window))
    return Views([MapPanel(title, plane, marks=marks) for title, plane in titled], close)
