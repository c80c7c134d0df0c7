"""A covariate's values at points, and its record."""

import json

import numpy as np
import pytest

from poisson_bart.base.errors import InputError
from poisson_bart.domain.covariates import Covariate

EDGES = (np.array([0.0, 1, 3]), np.array([10.0, 20, 30]))


@pytest.mark.parametrize("classes", [None, ("bog", "fen", "moor")])
def test_points_take_their_pixel_before_and_after_saving(classes):
    covariate = Covariate("cover", (0, 2), EDGES, np.array([[0, 1], [2, np.nan]]), classes)
    meta, arrays = covariate.to_record()
    points = np.array([[0, 7, 10], [0.5, 7, 30], [1, 7, 15], [2, 7, 25], [3.1, 7, 15]])
    for each in (covariate, Covariate.from_record(json.loads(json.dumps(meta)), arrays)):
        np.testing.assert_array_equal(each.at(points), [0, 1, 2, np.nan, np.nan])
        assert (each.classes, each.values.itemsize) == (classes, 1 if classes else 4)


def test_a_code_without_a_class_is_refused():
    with pytest.raises(InputError, match="none of its classes"):
        Covariate("cover", (0,), EDGES[:1], np.array([0, 2]), ("bog", "fen"))
