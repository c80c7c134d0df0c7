"""The K function, against spatstat and against its definition."""

import numpy as np
import pandas as pd
import pytest
import shapely
from doc_examples import ROOT
from scipy.spatial.distance import cdist

from poisson_bart.measures.k_function import KFunction

SHAPES = {
    "square": shapely.box(0, 0, 1, 1),
    "holed": shapely.Polygon(
        [(0, 0), (1, 0), (1, 0.7), (0.4, 1), (0, 0.8)], [[(0.4, 0.3), (0.5, 0.5), (0.6, 0.3)]]
    ),
}


@pytest.mark.parametrize("name", SHAPES)
def test_the_values_are_spatstats(name):
    said = pd.read_csv(ROOT / "tests/reference/kinhom_maples.csv").query("window == @name")[1:]
    points = pd.read_csv(ROOT / "data/maples.csv").to_numpy()
    points = points[shapely.intersects_xy(SHAPES[name], *points.T)]
    assert len(points) == said["events"].iloc[0]
    rates = 100 + 400 * points.prod(axis=1)
    ours = KFunction(SHAPES[name], said["r"].to_numpy())(points, rates[None])[0]
    assert ours == pytest.approx(said["K"].to_numpy(), rel=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_the_definition_holds_for_rates_of_any_size_and_for_ties(seed):
    rng = np.random.default_rng(seed)
    points, radii = rng.integers(0, 40, (150, 2)) / 40, np.array([0.011, 0.06, 0.13, 0.61])
    rates, sparse = 10 ** rng.uniform(-12, 12, len(points)), seed % 2
    weights = np.where(rates < sparse, rates, 1 / rates)
    clearance, distances = np.minimum(points, 1 - points).min(axis=1), cdist(points, points)
    np.fill_diagonal(distances, np.inf)
    literal = [
        np.average(((distances <= r) @ (1 / rates))[inner], weights=weights[inner])
        if (inner := clearance > r).any()
        else 0
        for r in radii
    ]
    assert KFunction(SHAPES["square"], radii, sparse)(points, rates[None])[0] == pytest.approx(
        literal
    )
