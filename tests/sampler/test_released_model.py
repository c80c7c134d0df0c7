"""Without a field, a seed gives the chain that it gave before there were fields."""

import json
from pathlib import Path

import numpy as np
import pytest

import poisson_bart

CASES = json.loads((Path(__file__).parents[1] / "reference" / "trees_alone.json").read_text())


@pytest.mark.filterwarnings("ignore:There are too few draws")
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['axes']} {case['options']}")
def test_the_draws_are_those_of_the_release(case):
    axes = case["axes"]
    points = np.modf(np.arange(1, 201)[:, None] * np.sqrt([2, 3, 5, 7, 11][:axes]))[0] ** 2
    fit = poisson_bart.fit(points, [(0, 1)] * axes, smooth=False, **case["options"])
    found = fit.draws(points[:3]).reshape(-1, 3)
    assert found == pytest.approx(np.array(case["draws"]), rel=1e-6)
