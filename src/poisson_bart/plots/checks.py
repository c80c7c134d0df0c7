"""Residuals, and the curves that check the Poisson model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from poisson_bart.checks.outcome import PATTERNS, Curve
from poisson_bart.checks.residuals import Residuals
from poisson_bart.checks.verdict import Findings
from poisson_bart.domain import Window
from . import style
from .coordinates import positions, show_axis
from .maps import MapPanel, draw_map
from .planes import Plane, north_up
from .recorded import areas_of

_RESIDUAL = "(Observed - expected) / standard deviation"


@style.styled
def checks_figure(findings: Findings) -> Figure:
    """A panel for each check."""
    figure, window = style.new_figure(3.3), findings.window
    count = max(1, len(findings.residuals) + (findings.curve is not None))
    panels = style.panel_grid(figure, count, count)
    if not (findings.residuals or findings.curve):
        panels[0].set_axis_off()
        panels[0].text(0.5, 0.5, findings.outcomes[0].message, ha="center")
        return figure
    for panel, residuals in zip(panels, findings.residuals, strict=False):
        (_draw_bars if len(residuals.axes) == 1 else _draw_parts)(panel, window, residuals)
    if findings.curve is not None:
        (_draw_gaps if window.dimension == 1 else _draw_pairs)(panels[-1], window, findings.curve)
        panels[-1].legend()
    made = [one for one in findings.outcomes if one.passed is not None]
    titles = style.lettered(outcome.name[:40] for outcome in made[:count])
    for panel, title in zip(panels, titles, strict=True):
        panel.set_title(title)
    return figure


def _draw_bars(panel: Axes, window: Window, residuals: Residuals) -> None:
    (axis,), heights = residuals.axes, residuals.standardised
    left, right = (positions(window, axis, ends) for ends in residuals.boxes[:, axis].T)
    panel.axhspan(-2, 2, color=style.SKY, alpha=0.25, lw=0)
    colours = np.where(heights > 0, style.VERMILION, style.BLUE)
    panel.vlines((left + right) / 2, 0, heights, list(colours), lw=np.clip(120 / len(left), 0.4, 6))
    show_axis(panel, window, axis)
    reach = 1.1 * max(3, np.abs(heights).max())
    panel.set(ylabel=_RESIDUAL, ylim=(-reach, reach))


def _draw_parts(panel: Axes, window: Window, residuals: Residuals) -> None:
    plane = Plane(window, axes=north_up(window, (residuals.axes[0], residuals.axes[1])))
    areas = areas_of(window, residuals.boxes, residuals.districts, residuals.standardised)
    content = MapPanel("", plane, areas=areas)
    image = draw_map(panel, content, Normalize(-4, 4), "RdBu_r")
    assert image is not None
    panel.figure.colorbar(image, ax=panel, label=_RESIDUAL, extend="both", shrink=0.8)


def _draw_curve(panel: Axes, curve: Curve, band: str) -> None:
    ends = curve.low, curve.high
    panel.fill_between(curve.across, *ends, color=style.SKY, alpha=0.4, lw=0, label=band)
    panel.plot(curve.across, curve.expected, color=style.BLUE, ls="--", lw=0.8)
    panel.plot(curve.across, curve.observed, color=style.BLACK, label="The events")


def _draw_gaps(panel: Axes, window: Window, curve: Curve) -> None:
    _draw_curve(panel, curve, "Poisson, 95% band")
    panel.set(xlabel="1 - exp(-events expected in a gap)", ylabel="Share of gaps below this")


def _draw_pairs(panel: Axes, window: Window, curve: Curve) -> None:
    usual = np.sqrt(curve.expected / np.pi) if window.network else curve.across
    lines = (np.sqrt(line / np.pi) - usual for line in curve[1:])
    _draw_curve(panel, Curve(curve.across, *lines), f"{PATTERNS} patterns from the fit")
    unit = ", as a share of each side" if any(window.times) else ""
    unit = ", in degrees" if window.degree_axes else unit
    label = f"√(K / π) - {'the fit' if window.network else 'r'}:  even below, clumped above"
    panel.set(xlabel=f"Distance r{unit}", ylabel=label)
    panel.locator_params(axis="x", nbins=5)
