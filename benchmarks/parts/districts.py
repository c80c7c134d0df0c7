"""What a map made from counts by district foretells, on real data."""

import shutil
import subprocess
import warnings
from typing import Any

import geopandas
import numpy as np
import shapely
from scipy import stats

import poisson_bart
from benchmarks.cases import ROOT, Options, seed_for
from benchmarks.page import Section
from benchmarks.parts.covariates import REAL
from poisson_bart.base.arrays import Floats
from poisson_bart.domain import shape_of
from poisson_bart.measures.splits import thinning_split
from poisson_bart.readers import load_pattern

DISTRICTS, SPLITS, BUDGET = 40, 2, 30
WINDOWS = {"maples": [(0, 1), (0, 1)], **{name: window for name, (window, _) in REAL.items()}}
MARKOV_FIELD = """
suppressMessages(library(mgcv))
rows <- strsplit(readLines(file("stdin")), " ")
d <- data.frame(county = factor(seq_along(rows)))
d$deaths <- sapply(rows, function(row) as.numeric(row[1]))
d$births <- sapply(rows, function(row) as.numeric(row[2]))
nb <- setNames(lapply(rows, function(row) as.integer(row[-(1:2)])), levels(d$county))
fit <- gam(deaths ~ s(county, bs = "mrf", xt = list(nb = nb)) + offset(log(births)),
           poisson, d, method = "REML")
cat(fitted(fit) / d$births)
"""


def made_up_districts(region: Any, events: Floats, count: int) -> Any:
    """Voronoi cells, half of them around events, so that they are small where those crowd."""
    rng = np.random.default_rng(seed_for("districts", count))
    tried = rng.uniform(region.bounds[:2], region.bounds[2:], (50 * count, 2))
    centres = tried[shapely.contains_xy(region, *tried.T)][: count // 2]
    centres = np.r_[centres, rng.choice(np.unique(events, axis=0), count - len(centres), False)]
    cells = shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=region)
    return shapely.intersection(shapely.get_parts(cells), region)


def _fit(options: Options, table: Any, **others: Any) -> poisson_bart.Fit:
    with warnings.catch_warnings(action="ignore"):
        return poisson_bart.fit(table, progress=False, **options.length, **others)


def _lead(options: Options, name: str, **rasters: Any) -> list[str]:
    data = load_pattern(ROOT / f"data/{name}.csv", WINDOWS[name], columns="x,y", rounding="none")
    shapes = made_up_districts(shape_of(data.window, (0, 1)), data.points, DISTRICTS)
    tree, leads, converged = shapely.STRtree(shapes), [], 0
    for seed in range(SPLITS):
        split = thinning_split(data.points, 0.5, seed)
        fitted, held = (tree.nearest(shapely.points(part)) for part in split[:2])
        counts = np.bincount(fitted, minlength=DISTRICTS)
        table = geopandas.GeoDataFrame({"n": counts}, geometry=shapes)
        fit = _fit(options, table, counts="n", budget=BUDGET, **rasters)
        flat = (counts + 0.5) / (counts + 0.5).sum() / shapely.area(shapes)
        leads.append(np.log(fit.mean(split.test) / fit.expected_count().mean() / flat[held]).mean())
        converged += fit._convergence.converged
    each = ", ".join(f"{lead:+.3f}" for lead in leads)
    label = f"{name}{', with its rasters' * bool(rasters)}: lead over a flat rate"
    return [label, f"{np.mean(leads):+.3f}", each, f"{converged} of {SPLITS}"]


def _markov_field(counties: Any) -> Floats:
    beside = [
        np.flatnonzero(counties.touches(shape) | counties.overlaps(shape)) + 1
        for shape in counties.geometry
    ]
    rows = zip(counties["SID74"], counties["BIR74"], beside, strict=True)
    text = "".join(f"{deaths} {births} {' '.join(map(str, own))}\n" for deaths, births, own in rows)
    return np.array(
        subprocess.check_output(["Rscript", "-e", MARKOV_FIELD], input=text.encode()).split(), float
    )


def _sids(options: Options) -> list[list[str]]:
    counties = geopandas.read_file(ROOT / "data/sids.gpkg")
    fits = [
        _fit(options, counties, counts="SID74", exposure="BIR74", seed=seed) for seed in range(3)
    ]
    deaths, births = counties["SID74"].to_numpy(), counties["BIR74"].to_numpy()

    def scores(rates: Any) -> Floats:
        return stats.poisson.logpmf(counties["SID79"], rates * counties["BIR79"].to_numpy())

    ours = np.array([scores(fit.districts()["rate"].to_numpy()) for fit in fits])
    each = ", ".join(f"{own.sum():.1f}" for own in ours)
    converged = f"{sum(fit._convergence.converged for fit in fits)} of {len(fits)}"
    rows = [["sids: log score of the fit", f"{ours.mean(axis=0).sum():.1f}", each, converged]]
    rivals = {"raw rates, with half a death added": (deaths + 0.5) / births}
    rivals["one rate for the state"] = deaths.sum() / births.sum()
    if shutil.which("Rscript"):
        rivals["mgcv's Markov random field"] = _markov_field(counties)
    for name, rates in rivals.items():
        leads = ours.mean(axis=0) - scores(rates)
        error = leads.std(ddof=1) * len(leads) ** 0.5
        lead = f"our lead {leads.sum():+.1f}, standard error {error:.1f}"
        rows.append([f"sids: {name}", f"{scores(rates).sum():.1f}", lead, ""])
    return rows


def measure(options: Options) -> Section:
    rows = []
    for name in WINDOWS:
        rows.append(_lead(options, name))
        if name in REAL:
            rasters = ROOT / f"data/{name}_covariates"
            rows.append(_lead(options, name, covariates=rasters, categorical=REAL[name][1]))
    method = (
        f"A fit with a budget of {BUDGET} s sees only the counts of half the events in {DISTRICTS} "
        "made-up districts. Its lead is the mean log density of the other half's places, less that "
        "under a flat rate in each district. For sids, the rates fitted to the deaths from 1974 "
        "are multiplied by the births from 1979, and scored by the Poisson log probability of "
        "the deaths from 1979; higher is better. "
        "mgcv has a full-rank field on neighbouring counties, by REML."
    )
    header = ["Case", "Mean", "Each split or seed", "Converged"]
    return Section("Counts by district", method, header, rows + _sids(options))
