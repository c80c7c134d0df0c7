"""Figures show the posterior's own numbers, in the right place."""

from dataclasses import replace
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
import shapely
from matplotlib import dates
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy.stats import gamma

from poisson_bart.diagnostics.convergence import gelman_rubin
from poisson_bart.domain.region import Region
from poisson_bart.domain.times import TimeAxis
from poisson_bart.domain.window import Window
from poisson_bart.options.settings import Settings
from poisson_bart.plots.convergence import RhatField, rhat_figure
from poisson_bart.plots.diagnostics import diagnostics_sheet
from poisson_bart.plots.maps import MapPanel, map_figure
from poisson_bart.plots.marginals import marginal_figure
from poisson_bart.plots.overview import plot_posterior
from poisson_bart.plots.planes import Plane
from poisson_bart.plots.style import save_figure
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.simulation.steps import Steps
from poisson_bart.simulation.truth import TrueIntensity

GRID = 10
RING = shapely.box(0, 0, 4, 2).difference(shapely.box(1, 0.5, 2, 1.5))


def fit(window, events=200, **options):
    """Events crowd toward the low end of the last axis."""
    unit = np.random.default_rng(1).random((events, window.dimension))
    unit[:, -1] **= 4
    points = window.from_unit(unit)
    settings = Settings(**{"trees": 3, "iterations": 200, "chains": 2, "grid": GRID} | options)
    return sample_posterior(points[window.contains(points)], window, settings)


def steps(panel, label):
    (line,) = [line for line in panel.lines if line.get_label() == label]
    return SimpleNamespace(edges=line.get_xdata(), values=line.get_ydata()[:-1])


def colour_at(figure, panel, x, y):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    column, row = panel.transData.transform((x, y)).astype(int)
    return pixels[len(pixels) - 1 - row, column, :3]


def test_a_curve_is_the_posterior_mean_inside_its_band():
    posterior = fit(Window.box([(10, 30)]), smooth=False)
    (panel,) = plot_posterior(posterior, level=0.8).axes
    centres = np.arange(11.0, 30, 2)[:, None]
    mean = steps(panel, "Posterior mean")
    np.testing.assert_allclose(mean.values, posterior.mean(centres))
    np.testing.assert_allclose(mean.edges, np.arange(10, 31, 2))
    (band,) = panel.collections
    heights = np.unique(band.get_paths()[0].vertices[:, 1])
    np.testing.assert_allclose(heights, np.unique(posterior.summarise(centres, 0.8)[2:]))
    assert band.get_label().startswith("80%")


def test_times_are_shown_as_times_in_their_zone():
    time = TimeAxis("hour", "Asia/Tokyo")
    ends = np.array(["2020-03-01T00", "2020-03-01T06"], dtype="datetime64[us]")
    figure = plot_posterior(fit(Window.box([time.to_numbers(ends)], ["when"], [time])))
    FigureCanvasAgg(figure).draw()
    panel = figure.axes[0]
    np.testing.assert_allclose(panel.get_xlim(), dates.date2num(ends), rtol=1e-12)
    assert panel.get_xticklabels()[0].get_text() == "09:00"
    assert "Asia/Tokyo" in panel.get_xlabel()
    assert "per hour" in panel.get_ylabel()


def test_a_map_is_the_right_way_up_and_ends_at_the_polygon():
    plane = Plane(replace(Window.box([(0, 4), (0, 2)]), region=Region(RING, (0, 1))), 4)
    figure = map_figure([MapPanel("", plane, plane.points @ [1.0, 10.0])])
    panel = figure.axes[0]
    (image,) = panel.images
    for x, y in [(0.5, 0.25), (3.5, 0.25), (0.5, 1.75)]:
        expected = image.to_rgba(x + 10 * y, bytes=True)[:3]
        np.testing.assert_allclose(colour_at(figure, panel, x, y), expected, atol=2)
    assert list(colour_at(figure, panel, 1.5, 0.8)) == [255, 255, 255]
    assert panel.get_box_aspect() == 0.5


@pytest.mark.parametrize("names", [["lat", "lon"], ["Northing", "Easting", "depth"]])
def test_north_is_up_whatever_the_order_of_the_columns(names):
    box = Window.box([(0, 4), (0, 2), (0, 1)][: len(names)], names)
    figure = plot_posterior(fit(replace(box, region=Region(RING, (0, 1)))))
    panel = next(panel for panel in figure.axes if panel.images)
    assert (panel.get_xlabel(), panel.get_ylabel()) == (names[1], names[0])
    FigureCanvasAgg(figure).draw()  # Settle the layout.
    assert list(colour_at(figure, panel, 0.8, 1.7)) == [255, 255, 255]
    assert list(colour_at(figure, panel, 1.7, 0.8)) != [255, 255, 255]
    assert list(colour_at(figure, panel, 1.0, 3.0)) != [255, 255, 255]


def test_the_titles_of_tall_maps_keep_clear_of_the_colour_bar():
    figure = plot_posterior(fit(Window.box([(0, 1), (0, 2)])))
    FigureCanvasAgg(figure).draw()
    *panels, bar = figure.axes
    assert max(panel.title.get_window_extent().x1 for panel in panels) < bar.bbox.x0 - 3


def test_the_maps_of_a_fit_share_one_scale():
    posterior = fit(Window.box([(0, 1), (0, 1)]))
    mean, low, high = (panel.images[0] for panel in plot_posterior(posterior).axes[1:4])
    assert mean.get_clim() == low.get_clim() == high.get_clim()
    assert mean.get_clim() == (low.get_array().min(), high.get_array().max())
    centre = (np.array([[70, 3]]) + 0.5) / len(mean.get_array())
    assert mean.get_array()[3, 70] == pytest.approx(posterior.mean(centre)[0])


def test_a_sharp_peak_leaves_the_rest_of_a_map_visible():
    plane = Plane(Window.box([(0, 1), (0, 1)]), 10)
    values = np.array([0, *np.linspace(1, 10, 98), 1e4])
    figure = map_figure([MapPanel("", plane, values)])
    (image,) = figure.axes[0].images
    assert image.norm(10) - image.norm(1) == pytest.approx(0.2)
    assert list(colour_at(figure, figure.axes[0], 0.05, 0.05)) != [255, 255, 255]
    assert "100" in [label.get_text() for label in figure.axes[1].get_yticklabels()]


def test_marginals_integrate_to_the_expected_events():
    window = Window.box([(0, 2), (0, 3), (0, 5)])
    posterior, truth = fit(window), TrueIntensity(Steps({0: [1.0]}, [1, 3]), window)
    panels = marginal_figure(posterior, truth=truth).axes
    for panel in panels:
        mean = steps(panel, "Posterior mean")
        assert mean.values @ np.diff(mean.edges) == pytest.approx(posterior.expected_count().mean())
    np.testing.assert_allclose(steps(panels[0], "Truth").values, [15] * 5 + [45] * 5)


def test_slices_show_the_axis_that_matters():
    figure = plot_posterior(fit(Window.box([(0, 1)] * 5), events=2000))
    slices = [panel for panel in figure.axes if panel.images]
    assert [panel.get_ylabel() for panel in slices] == ["x5"] * 3


def test_a_sheet_shows_the_worst_point_and_the_prior():
    posterior = fit(Window.box([(0, 1)]), prior="paper", alpha=3.0, beta=0.5)
    draws = posterior.draws(np.arange(0.05, 1, 0.1)[:, None])
    panels = diagnostics_sheet(posterior).axes
    traces = [line.get_ydata() for line in panels[-3].lines]
    np.testing.assert_allclose(traces, draws[:, :, gelman_rubin(draws).argmax()])
    values, density = panels[2].collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose(density[density > 0], gamma.pdf(values[density > 0], 3, scale=2))


def test_a_share_of_converged_points_is_never_rounded_up():
    rhat = np.array([1.0] * 9999 + [1.5, np.nan])
    assert (
        RhatField(SimpleNamespace(settings=Settings(prior="paper")), None, rhat, None).share_text()
        == "99.9%"
    )


@pytest.mark.parametrize(
    ("window", "options"),
    [
        (Window.box([(0, 1)], [r"$\nosuch{x}$"]), {"events": 0, "chains": 1}),
        (Window.box([(5e6, 5e6 + 1), (0, 1e-3)]), {"events": 1, "grid": 2}),
        (
            replace(
                Window.box([(0, 4), (0, 2), (18e3, 18.1e3)], times=[None, None, TimeAxis()]),
                region=Region(RING, (0, 1)),
            ),
            {},
        ),
    ],
)
@pytest.mark.filterwarnings("error")
def test_awkward_fits_are_drawn_without_a_warning(tmp_path, window, options):
    posterior, settings = fit(window, **options), dict(matplotlib.rcParams)
    for figure in (
        plot_posterior(posterior),
        diagnostics_sheet(posterior),
        rhat_figure({"": posterior}),
    ):
        save_figure(figure, tmp_path / "figure.png")
        assert (tmp_path / "figure.png").stat().st_size > 5000
    assert dict(matplotlib.rcParams) == settings


def test_equal_figures_are_equal_files(tmp_path):
    posterior = fit(Window.box([(0, 1)]))
    for name in "ab":
        save_figure(plot_posterior(posterior), tmp_path / f"{name}.png", tmp_path / f"{name}.pdf")
    for suffix in ("png", "pdf"):
        assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
    assert b"CreationDate" not in (tmp_path / "a.pdf").read_bytes()
