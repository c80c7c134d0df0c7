"""A made-up year of daily counts."""

import numpy as np
import pandas as pd

from poisson_bart.domain import box_weights

RNG = np.random.default_rng(0)
DAYS = pd.date_range("2023-01-01", periods=365)
DAILY = pd.DataFrame(
    {"date": DAYS, "calls": RNG.poisson(20, 365), "temp": RNG.normal(size=365).round(2)}
)
HOLIDAYS = DAYS[[5, 40, 41, 96, 120, 148, 185, 239, 300, 326, 358, 359, 360]]
YEAR = {"columns": "date", "counts": "calls"}


def observed(pattern):
    return round(box_weights(pattern.window, pattern.window.bounds[None]).item(), 6)
