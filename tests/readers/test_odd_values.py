"""Values that do not belong in their column are named."""

import numpy as np
import pandas as pd
import pytest
from daily_counts import RNG
from gis_files import scatter, warned

from poisson_bart.base.errors import InputError
from poisson_bart.readers import load_pattern


@pytest.mark.parametrize(
    ("low", "change"),
    [
        ((-75.2, 39.9), lambda at: (at + (88, -38.8)) * 210_000),  # noqa: RUF005
        ((-75.2, 39.9), lambda at: at[:, ::-1]),
        ((-75.2, 39.9), np.abs),
        ((430.1, 433.2), lambda at: at * 1000),
        ((430_000, 433_000), lambda at: at / 0.3048),
    ],
)
@pytest.mark.parametrize("rows", [100, 200])
def test_rows_in_other_units_are_named(low, change, rows):
    points = scatter(500, low, np.add(low, 0.2))
    points[-rows:] = change(points[-rows:])
    names = ["lon", "lat"] if low[0] < 0 else ["x", "y"]
    (doubt,) = load_pattern(pd.DataFrame(points, columns=names)).doubts
    assert f"{rows} rows (rows {500 - rows}, " in doubt


@pytest.mark.parametrize(
    ("labels", "is_named"),
    [
        (["Burglary", "BURGLARY"], True),
        (["car theft", "Car-theft"], True),
        (["Érable", "Erable"], True),
        (["A+", "A-"], False),
        (["1-2", "12"], False),
    ],
)
def test_spellings_of_one_type_are_named(labels, is_named):
    pattern = load_pattern({"x": RNG.random(20), "kind": labels * 10}, types="kind")
    assert all(repr(it) in warned(pattern) for it in labels) == is_named


@pytest.mark.parametrize("fault", [np.fliplr, np.abs])
def test_degrees_in_another_order_or_sign_are_questioned_under_any_name(fault):
    points = scatter(500, (-75.25, 39.9), (-75.05, 40.1))
    assert "100 rows" in warned(load_pattern(np.r_[points[:400], fault(points[400:])]))


def test_polygons_as_text_are_refused_by_name():
    table = pd.DataFrame({"id": [3, 8], "n": [4, 5], "wkt": "POLYGON ((0 0, 1 0, 1 1, 0 0))"})
    with pytest.raises(InputError, match=r"'wkt' holds shapes as text.*GeoPackage"):
        load_pattern(table, counts="n")
    assert load_pattern(table, columns="id", counts="n").events.total == 9
