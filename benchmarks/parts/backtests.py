"""Forecasts of real counts, each from the time before it, against the usual season."""

import warnings

from benchmarks.cases import Options
from benchmarks.page import Section, figure
from poisson_bart.api.comparing import comparison_of
from poisson_bart.api.fitting import read_data
from poisson_bart.base import usable_cores
from poisson_bart.options.fit import FitOptions
from poisson_bart.options.outputs import Outputs

BUDGET = 30
WEEKS, QUARTERS = {"counts": "cases"}, Outputs(last=8, period="13 weeks")
FIRES = {"window": ["data/nbfires_window.csv", ("1989-01-01", "2004-01-01")], "drop": True}
CASES = {
    "campylobacter": ("Campylobacter cases by week, 8 quarters", WEEKS, QUARTERS),
    "deaths": ("Deaths by week, 8 quarters", WEEKS, QUARTERS),
    "nbfires": ("Fires by month and block, 3 years", FIRES, Outputs(last=3)),
}


def measure(options: Options) -> Section:
    rows = []
    for name, (label, data, asked) in CASES.items():
        given = FitOptions(
            f"data/{name}.csv", cycles="year", budget=BUDGET, **data, **options.length
        )
        with warnings.catch_warnings(record=True, action="always") as told:
            table = comparison_of(*read_data(given)[:3], given, asked).table(usable_cores(), False)
        ours, usual = table.itertuples()
        failed = sum("not converged" in str(one.message) for one in told)
        scores = [f"{figure(one.crps)}; {one.coverage:.2f}" for one in (ours, usual)]
        lead = f"{figure(usual.lead)} ({figure(usual.lead_se)})"
        rows.append([label, *scores, lead, f"{asked.last - failed} of {asked.last}"])
    method = (
        f"`compare --last` with a yearly cycle and a budget of {BUDGET} s, at one seed. Each cell "
        "has the mean CRPS, which is better when lower, and the coverage of 90% prediction "
        "intervals. The lead has its standard error. The weekly series have holidays, on which "
        "[chains often disagree](model.md#limits)."
    )
    header = ["Held out", "poisson-bart", "Seasonal mean", "Lead", "Converged"]
    return Section("Forecasts of real counts", method, header, rows)
