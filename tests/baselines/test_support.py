"""A baseline refuses a window or events that it cannot honour."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import shapely

from poisson_bart.base.errors import InputError
from poisson_bart.baselines.haar_fisz import fit_haar_fisz
from poisson_bart.baselines.kernel import fit_kernel
from poisson_bart.baselines.lgcp import fit_lgcp
from poisson_bart.baselines.linear import fit_linear
from poisson_bart.baselines.support import why_unsuited
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.region import Region
from poisson_bart.domain.window import Window

LINE, SQUARE = Window.box([(0, 1)]), Window.box([(0, 1)] * 2)
BASELINES = {
    "haar_fisz": (fit_haar_fisz, LINE),
    "kernel": (fit_kernel, SQUARE),
    "lgcp": (partial(fit_lgcp, grid=4, seed=0, folder="never-made"), SQUARE),
    "linear": (fit_linear, SQUARE),
}


@pytest.mark.parametrize("method", sorted({*BASELINES} - {"kernel"}))
def test_unsuited_windows_are_named(method):
    fit, box = BASELINES[method]
    assert why_unsuited(method, replace(box, replicates=5)) is None
    unsuited = {"exposure": replace(box, exposure=Exposure((0,), (np.arange(2.0),), np.ones(1)))}
    if box is SQUARE:
        unsuited["polygon"] = replace(box, region=Region(shapely.Polygon([(0, 0), (1, 0), (0, 1)])))
    if method in ("haar_fisz", "lgcp"):
        unsuited["dimension"] = Window.box([(0, 1)] * 3)
    for cause, window in unsuited.items():
        assert cause in why_unsuited(method, window)
        with pytest.raises(InputError, match=cause):
            fit(np.zeros((1, window.dimension)), window)


@pytest.mark.parametrize("method", BASELINES)
@pytest.mark.parametrize("value", [1.5, np.nan])
def test_no_event_is_dropped_or_moved(method, value):
    fit, box = BASELINES[method]
    with pytest.raises(InputError, match="1 of 2 points are missing or outside"):
        fit(np.outer([0.5, value], np.ones(box.dimension)), box)
