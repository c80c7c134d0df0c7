"""Short fits of made-up events over four years, of each kind that can be forecast."""

import functools
import warnings

import geopandas
import numpy as np
import pandas as pd
import shapely

import poisson_bart

SHORT = {"iterations": 240, "chains": 2, "thin": 2, "progress": False, "jobs": 1}
START, END, UNTIL = map(pd.Timestamp, ("2019-01-01", "2023-01-01", "2024-01-01"))
YEARS, TRIANGLE = (START, END), shapely.Polygon([(0, 0), (1, 0), (0, 1)])
HALVES = [shapely.box(0, 0, 0.5, 1), shapely.box(0.5, 0, 1, 1)]
WEEKS = pd.date_range("2019-01-07", periods=208, freq="7D")
MONTHS = pd.date_range(START, periods=48, freq="MS")


def season(days):
    return np.exp(0.8 * np.cos(2 * np.pi * days / 365.25))


def events(count, seed=0):
    """They rise 2.7-fold over the four years, peak each New Year, and move east."""
    rng = np.random.default_rng(seed)
    days = rng.uniform(0, 1461, 20 * count)
    days = days[rng.random(len(days)) * 6.1 < season(days) * np.exp(days / 1461)][:count]
    x = rng.beta(1.5 + 2 * days / 1461, 3.5 - 2 * days / 1461)
    return pd.DataFrame(
        {"x": x, "y": rng.random(count), "date": START + pd.to_timedelta(days, "D")}
    )


def weekly(seed=0):
    rng, means = np.random.default_rng(seed), 60 * season(7.0 * np.arange(len(WEEKS)) + 9)
    return pd.DataFrame({"date": WEEKS, "n": rng.negative_binomial(12, 12 / (12 + means))})


def by_district():
    people = np.outer([1000, 3000], np.r_[np.ones(24), np.full(24, 2)]).ravel()
    cases = np.random.default_rng(0).poisson(0.01 * people).astype(float)
    cases[-1] = np.nan
    columns = {"name": np.repeat(["west", "east"], 48), "month": np.tile(MONTHS, 2)}
    columns |= {"n": cases, "people": people}
    return geopandas.GeoDataFrame(columns, geometry=np.repeat(HALVES, 48), crs=32632)


def _options(kind):
    table = events(900)
    if kind == "line":
        return {"points": table[["date"]], "window": [YEARS], "cycles": "year"}
    if kind == "weeks":
        return {"points": weekly(), "counts": "n", "cycles": "year"}
    if kind == "strip":
        return {
            "points": table[["x", "date"]],
            "window": [(0, 1), YEARS],
            "grid": 16,
            "cycles": "year",
        }
    if kind == "districts":
        return {"points": by_district(), "counts": "n", "exposure": "people", "grid": 16}
    shared = {"window": [TRIANGLE, YEARS], "grid": 32, "drop": True, "cycles": "year"}
    if kind == "map":
        return {"points": table, **shared}
    if kind == "repeats":
        again = pd.concat([table[:60]] * 5).assign(date=events(300, 1)["date"].to_numpy())
        return {"points": pd.concat([table[:200], again]), **shared}
    effort = {"date": np.tile(MONTHS, 2), "kind": np.repeat(["a", "b"], 48)}
    effort["exposure"] = np.r_[np.ones(40), np.full(7, 3), 0, np.full(48, 2)]
    table = table[table["date"] < MONTHS[-1]].assign(kind=lambda it: np.resize(["a", "b"], len(it)))
    return {"points": table, "types": "kind", "exposure": pd.DataFrame(effort), **shared}


KINDS = ("line", "weeks", "strip", "map", "districts", "repeats", "types")


@functools.cache
def fitted(kind):
    with warnings.catch_warnings(action="ignore"):
        return poisson_bart.fit(**_options(kind), **SHORT)


@functools.cache
def ahead(kind):
    return fitted(kind).forecast(UNTIL)
