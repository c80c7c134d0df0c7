"""One sheet on whether a fit's chains can be trusted."""

import textwrap
from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import gammaincinv, gammaln, xlogy

from poisson_bart.base import Floats
from poisson_bart.diagnostics.convergence import autocorrelation
from poisson_bart.measures.errors import away_from_jumps
from poisson_bart.measures.variation import axes_by_use
from poisson_bart.posterior.posterior import Posterior
from . import style
from .convergence import RhatField, draw_rhat
from .coordinates import coordinate_text

_LAGS = 40
_DENSITY_BINS = 35
_PRIOR_DRAWS = 300
# The points shown are chosen by their R-hat, so that the sheet cannot flatter the fit.
_PROBES = {"Best point": 0.0, "Median point": 0.5, "Worst point": 1.0}


@style.styled
def diagnostics_sheet(
    posterior: Posterior, title: str = "", breaks: Mapping[int, Floats] | None = None
) -> Figure:
    """R-hat, leaves and the prior; then trace, autocorrelation and density at three points.

    `breaks` are the true intensity's jumps on each axis, where they are known.
    """
    figure = style.new_figure(9.8)
    upper, *rows = style.bands(figure, [1.4, 1, 1, 1])
    rhat_panel, leaves_panel, prior_panel = upper.subplots(1, 3, width_ratios=[1.7, 1, 1])
    field = RhatField.of(posterior)
    draw_rhat(upper, [rhat_panel], [field])
    rhat_panel.set_title(_rhat_title(field, breaks))
    _draw_traces(leaves_panel, posterior, posterior.leaves().mean(axis=2), "Mean leaves a tree")
    leaves_panel.set_title("Size of the trees")
    _draw_prior(prior_panel, posterior)

    probes = _probes(field)
    draws = posterior.draws(field.points[list(probes.values())])
    for place, (name, index) in enumerate(probes.items()):
        panels = rows[place].subplots(1, 3, width_ratios=[1.5, 1, 1])
        rows[place].suptitle(_probe_title(name, field, index), x=0.01, ha="left", fontsize=9)
        _draw_traces(panels[0], posterior, draws[:, :, place], "Intensity")
        _draw_autocorrelation(panels[1], draws[:, :, place])
        _draw_densities(panels[2], draws[:, :, place])
    style.add_legend(upper, [leaves_panel] + ([] if field.plane else [rhat_panel]))
    for handle in upper.legends[0].get_lines():
        handle.set(linewidth=1.5, alpha=1)
    lines = [*textwrap.wrap(title, 95), f"Intensities in {posterior.window.rate_unit}"]
    figure.suptitle("\n".join(lines), fontsize=10)
    return figure


def _rhat_title(field: RhatField, breaks: Mapping[int, Floats] | None) -> str:
    if field.posterior.chains < 2:
        return "R-hat needs two chains or more"
    title = f"R-hat under {field.limit}\nat {field.share_text()} of the window"
    if breaks:
        window = field.posterior.window
        sides = window.high - window.low
        scaled = {axis: places / sides[axis] for axis, places in breaks.items()}
        away = away_from_jumps(field.points / sides, scaled)
        title += f"\n({field.share_text(away)} away from jumps)"
    return title


def _probes(field: RhatField) -> dict[str, int]:
    inside = np.flatnonzero(field.posterior.window.contains(field.points))
    if not len(inside):
        inside = np.arange(len(field.points))
    ranked = inside[np.argsort(field.rhat[inside], kind="stable")]
    names = _PROBES if field.posterior.chains > 1 else ("Point 1", "Point 2", "Point 3")
    places = [round(share * (len(ranked) - 1)) for share in _PROBES.values()]
    return {name: int(ranked[place]) for name, place in zip(names, places, strict=True)}


def _probe_title(name: str, field: RhatField, index: int) -> str:
    window = field.posterior.window
    axes = sorted(axes_by_use(field.posterior)[:3])
    where = ", ".join(coordinate_text(window, axis, field.points[index, axis]) for axis in axes)
    where += ", …" if len(axes) < window.dimension else ""
    rhat = field.rhat[index]
    return f"{name}: {where}" + ("" if np.isnan(rhat) else f" (R-hat {rhat:.3f})")


def _draw_traces(panel: Axes, posterior: Posterior, values: Floats, label: str) -> None:
    for chain, (trace, colour) in enumerate(zip(values, cycle(style.CHAIN_COLOURS))):
        name = f"Chain {chain + 1}" if chain < len(style.CHAIN_COLOURS) else None
        panel.plot(posterior.sweeps, trace, color=colour, lw=0.35, alpha=0.8, label=name)
    panel.locator_params(axis="x", nbins=3)
    panel.set(xlabel="Iteration", ylabel=label)


def _draw_autocorrelation(panel: Axes, draws: Floats) -> None:
    lags = min(_LAGS, draws.shape[1] - 1)
    panel.axhline(0, color=style.GREY, lw=0.5)
    for chain, colour in zip(autocorrelation(draws, lags), cycle(style.CHAIN_COLOURS)):
        panel.plot(chain, color=colour, lw=1)
    panel.set(xlabel="Lag (kept draws)", ylabel="Autocorrelation")


def _draw_densities(panel: Axes, draws: Floats) -> None:
    edges = np.histogram_bin_edges(draws, _DENSITY_BINS)
    for chain, colour in zip(draws, cycle(style.CHAIN_COLOURS)):
        panel.stairs(np.histogram(chain, edges, density=True)[0], edges, color=colour, lw=0.9)
    panel.locator_params(axis="x", nbins=4)
    panel.set(xlabel="Intensity", ylabel="Posterior density")


def _draw_prior(panel: Axes, posterior: Posterior) -> None:
    """The leaves' Gamma(alpha, beta) density, averaged over the draws where those are learned."""
    alpha, beta = (posterior.trees.trace[name].ravel() for name in ("alpha", "beta"))
    step = max(1, len(alpha) // _PRIOR_DRAWS)
    alpha, beta = alpha[::step, None], beta[::step, None]
    low, high = np.median(gammaincinv(alpha, [0.001, 0.999]) / beta, axis=0)
    values = np.linspace(low, high, 201)[1:]  # the density may be infinite at zero
    log_density = alpha * np.log(beta) - gammaln(alpha) + xlogy(alpha - 1, values) - beta * values
    density = np.exp(log_density).mean(axis=0)
    panel.fill_between(values, density, facecolor=style.SKY, edgecolor=style.BLUE, alpha=0.6)
    fixed = not (np.ptp(alpha) or np.ptp(beta))
    kind = f"Gamma({alpha.mean():.3g}, {beta.mean():.3g})" if fixed else "learned"
    panel.set_title(f"Prior of a leaf:\n{kind}")
    panel.set(xlabel="Leaf value (unit cube)", ylabel="Prior density", ylim=(0, None))
