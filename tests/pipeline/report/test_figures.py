"""A scenario's figures, from real but very short fits."""

from dataclasses import replace

import numpy as np
import pytest
from docutils.core import publish_doctree
from jinja2 import Template
from pipeline.report.made_up import PAPER, make_run, paper_scenarios

from poisson_bart.options.settings import Settings
from poisson_bart.pipeline.jobs.draw import plain_rst, write_scenario_files
from poisson_bart.pipeline.report.contents import caption_file, outputs_of
from poisson_bart.pipeline.report.figures import Studio
from poisson_bart.pipeline.report.findings import Findings
from poisson_bart.pipeline.scenarios.scenario import FitSpec
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.posterior.storage import save_posterior


def fitted(folder, scenario, shorten=1):
    results = make_run(folder, [scenario])
    events = results.pattern(scenario.name)
    for seed, fit in enumerate(scenario.fits):
        short = Settings(**fit.settings | {"iterations": 40, "grid": 10, "seed": seed})
        posterior = sample_posterior(events.points, events.window, short)
        save_posterior(posterior, results.layout.fit(scenario.name, fit.key))
    return Findings(results, scenario.name, shorten)


def images(figure):
    return [image for panel in figure.axes for image in panel.images]


def test_compared_figures_share_a_scale_and_carry_labels_and_caveats(tmp_path):
    findings = fitted(tmp_path, replace(paper_scenarios()["maples"], stand_in=True), shorten=5)
    plans = [plan for plan in PAPER.figures if plan.scenario == "maples"]
    bart, kernel = map(Studio(findings, plans).draw, plans)
    shown = images(bart) + images(kernel)
    values = np.array([image.get_array() for image in shown])
    assert len(shown) == 5
    assert {image.get_clim() for image in shown} == {(values.min(), values.max())}
    assert not np.allclose(values[0], values[1])  # the mean and the median
    for figure in (bart, kernel):
        footnote = " ".join(figure.get_supxlabel().split())
        assert all(words in footnote for words in ("QUICK RUN", "Stand-in", "Gerrard"))
        assert figure.axes[0].get_xlabel() == findings.scenario.labels[0]
        assert findings.scenario.unit in " ".join(figure.axes[-1].get_ylabel().split())


def test_slices_are_taken_where_the_paper_takes_them(tmp_path):
    plan = PAPER.figures[4]
    figure = Studio(fitted(tmp_path, paper_scenarios()["gaussian_3d"]), [plan]).draw(plan)
    centres = np.arange(0.05, 1, 0.1)
    truth = 500 * np.exp(centres[:, None] ** 2 + centres**2 + 0.8**2)
    np.testing.assert_allclose(images(figure)[0].get_array(), truth)
    assert figure.get_suptitle() == "Slice at x3 = 0.8"


@pytest.mark.parametrize("name", ["cosine_1d", "sparse_5d"])
def test_a_users_scenario_gets_every_planned_file(tmp_path, name):
    given = paper_scenarios()[name]
    scenario = replace(given, name="mine", fits=(replace(given.headline, diagnostics=False),))
    write_scenario_files(fitted(tmp_path, scenario), PAPER)
    starts = {
        ".png": b"\x89PNG",
        ".pdf": b"%PDF",
        ".csv": (b"method,", b"axis,"),
        ".tex": b"% Needs",
    }
    plans = outputs_of(scenario, PAPER)
    assert {"Intensity", "Comparison", "Errors"} <= {plan.title for plan in plans}
    for plan in plans:
        assert (tmp_path / caption_file(plan)).read_text().startswith(plan.title[:4])
        for suffix in plan.suffixes:
            assert (tmp_path / f"{plan.path}{suffix}").read_bytes().startswith(starts[suffix])


def test_a_fit_of_open_length_is_named_by_the_length_it_reached(tmp_path):
    fit = FitSpec("bart", {"trees": 2})
    findings = fitted(tmp_path, replace(paper_scenarios()["coal"], fits=(fit,)))
    assert findings.describe(fit, length=True) == "BART, 2 trees, 40 iterations"


def test_a_caption_survives_snakemakes_template_and_markup():
    text = "1. {{ 6 * 7 }} {% if %} *bold* `code` name_ |x| .. note:: a\\b"
    assert publish_doctree(Template(plain_rst(text)).render()).astext() == text
