"""The tables, figures and diagnostics sheets that a scenario gets."""

from collections.abc import Iterator
from typing import Any

from ..scenarios.scenario import Scenario
from ..scenarios.source_keys import dimension_of
from .paper import Paper
from .plans import EVENTS, TRUTH, Column, FigurePlan, Output, Row, TablePlan

SHEET = "sheet"
# From the run's folder.
PAGE = "report.html"
COMPARISON = "comparison.csv"
AGREEMENT = "comparison.png"
CLAIMS = "claims.csv"
TABLES_DOCUMENT = "tables/all_tables.tex"
STUDY_SECTION = "study/section.json"

_CONVERGENCE = ("expected_events", "leaves_per_tree", "rhat", "effective_draws")
_PAPERS_RHAT = ("rhat_share_below_1.1", "rhat_max")
_LIKELIHOOD = ("log_likelihood", "k_g", "k_l", "d_g", "d_l", "d_lpo", "d_lpo_scaled")
_MOST_COMPARED = 4  # baselines in one figure; the tables have them all


def outputs_of(scenario: Scenario, paper: Paper) -> list[Output]:
    """What the paper shows of the scenario, then what every scenario gets."""
    from_paper = paper.outputs_of(scenario)
    drawn = any(isinstance(plan, FigurePlan) for plan in from_paper)
    figures = [] if drawn else list(_figures(scenario))
    return [*from_paper, *figures, *_tables(scenario), *_sheets(scenario)]


def has_fit_outputs(scenario: Scenario, paper: Paper) -> bool:
    """Whether it also gets the files of `poisson-bart fit`, as a user's own events do."""
    return not scenario.simulated and not paper.outputs_of(scenario)


def caption_file(plan: Output) -> str:
    """The caption for Snakemake's own report, from the run's folder."""
    return f"captions/{plan.path}.rst"


def page_file(name: str) -> str:
    """The page of one scenario alone, from the run's folder."""
    return f"scenarios/{name}/report.html"


def _naming(scenario: Scenario, folder: str, title: str, caption: str) -> dict[str, Any]:
    path = f"scenarios/{scenario.name}/{folder}/{title.lower().replace('-', '_').replace(' ', '_')}"
    return {"scenario": scenario.name, "path": path, "title": title, "caption": caption}


def _tables(scenario: Scenario) -> Iterator[TablePlan]:
    def table(title: str, caption: str, rows: list[Row], columns: list[Column]) -> TablePlan:
        naming = _naming(scenario, "tables", title, caption)
        return TablePlan(**naming, rows=tuple(rows), columns=tuple(columns))

    ordered = sorted(scenario.fits, key=lambda fit: (fit.trees or 0, fit.iterations or 0))
    fits = [Row(fit) for fit in ordered]
    every = fits + [Row(spec) for spec in scenario.baselines]
    errors = ["aae", "aae_median", "rise", "rise_median"]
    if scenario.simulated:
        caption = "Errors against the true intensity, and how often BART's 95% intervals hold it."
        columns = [Column(metric) for metric in [*errors, "coverage", "width"]]
    else:
        totals = scenario.measures.quadrats
        caption = f"In-sample errors of the counts in {_quadrats(totals)}. They reward overfitting."
        columns = _by_quadrats(errors, totals)
    yield table("Errors", caption, every, columns)

    if any(fit.thinning for fit in scenario.fits):
        thinning = scenario.measures.thinning
        caption = (
            f"Scores on held-out events, averaged over {thinning.splits} p-thinning splits that "
            f"keep {thinning.keep:.0%} for training. Counts are in {_quadrats(thinning.quadrats)}."
        )
        columns = [Column("heldout_log_score"), *_by_quadrats(["rps", "rsmse"], thinning.quadrats)]
        yield table("Held-out scores", caption, every, columns)

    caption = "The size of each fit, and the agreement of its chains."
    metrics = _CONVERGENCE + _PAPERS_RHAT * (scenario.headline.settings.get("prior") == "paper")
    yield table("Convergence", caption, fits, [Column(metric) for metric in metrics])
    caption = "Scores for choosing the number of trees, with the window mapped onto the unit cube."
    yield table("Likelihood", caption, fits, [Column(metric) for metric in _LIKELIHOOD])

    if (dimension := dimension_of(scenario.source)) > 1:
        rows = [Row(scenario.headline, axis) for axis in range(dimension)]
        columns = [Column("rules_per_tree"), Column("root_share")]
        yield table("Dimensions", "How much the trees use each axis.", rows, columns)


def _quadrats(totals: list[int]) -> str:
    return " or ".join(map(str, totals)) + " equal quadrats"


def _by_quadrats(metrics: list[str], totals: list[int]) -> list[Column]:
    return [Column(metric, f"quadrats={total}") for metric in metrics for total in totals]


def _figures(scenario: Scenario) -> Iterator[FigurePlan]:
    dimension, fit = dimension_of(scenario.source), scenario.headline.key
    shown = {1: "The rug marks the events.", 2: "All maps have one colour scale."}
    caption = "The fitted intensity with its 95% interval. " + shown.get(
        dimension, "Above, its marginal along each axis; below, slices of its mean."
    )
    naming = _naming(scenario, "figures", "Intensity", caption)
    yield FigurePlan(**naming, kind="overview", panels=(fit,))

    # A fixed bandwidth is shown only where none is tuned: a small one would swamp the colour scale.
    tuned = [spec for spec in scenario.baselines if not isinstance(spec.bandwidth, int | float)]
    has_tuned_kernel = any(spec.bandwidth for spec in tuned)
    compared = tuned if has_tuned_kernel else list(scenario.baselines)
    others = tuple(spec.key for spec in compared[:_MOST_COMPARED])
    if not others and not scenario.simulated:
        return
    beside = ["the truth"] * scenario.simulated
    beside += ["any baselines that suit the window"] * bool(others)
    caption = f"BART beside {' and '.join(beside)}" + (", on one slice." if dimension > 2 else ".")
    naming = _naming(scenario, "figures", "Comparison", caption)
    if dimension == 1:
        yield FigurePlan(**naming, kind="curves", panels=(fit,), beside=others)
    else:
        panels = (*[TRUTH] * scenario.simulated, fit, *others)
        panels = (EVENTS, *panels) if dimension == 2 and len(panels) % 2 else panels
        yield FigurePlan(**naming, panels=panels, columns=2 if len(panels) in (2, 4) else 3)


def _sheets(scenario: Scenario) -> Iterator[FigurePlan]:
    wanted = [fit for fit in scenario.fits if fit.diagnostics]
    for fit in sorted(wanted, key=lambda fit: fit.trees or 0):
        yield FigurePlan(
            scenario=scenario.name,
            path=f"diagnostics/{scenario.name}/{fit.key}",
            title="Diagnostics" + (f", {fit.trees} trees" if fit.trees else ""),
            caption="R-hat over the window, the size of the trees and the prior; then each chain's "
            "trace, autocorrelation and density where R-hat is least, median and greatest.",
            kind=SHEET,
            panels=(fit.key,),
        )
