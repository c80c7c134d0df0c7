"""The known intensity of a simulated scenario."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import Window
from poisson_bart.simulation.formula import Formula
from poisson_bart.simulation.steps import StepProduct, Steps
from poisson_bart.simulation.truth import TrueIntensity


def make_window(source: Mapping[str, Any]) -> Window:
    return replace(Window.box(source["window"]), replicates=source.get("replicates", 1))


def make_function(source: Mapping[str, Any]) -> Callable[[Floats], Floats]:
    """The formula, the table of steps, or the product of several tables."""
    dimension = len(source["window"])
    if "intensity" in source:
        return Formula(str(source["intensity"]), dimension)
    tables = []
    for table in source["steps"]:
        breaks = {int(name[1:]) - 1: cuts for name, cuts in table["breaks"].items()}
        for axis, cuts in breaks.items():
            if axis >= dimension:
                raise InputError(f"x{axis + 1} has breaks, but the window ends at x{dimension}")
            low, high = source["window"][axis]
            if not all(low < cut < high for cut in cuts):
                raise InputError(f"the breaks of x{axis + 1} must lie between {low} and {high}")
        tables.append(Steps(breaks, table["levels"]))
    return tables[0] if len(tables) == 1 else StepProduct(tables)


def make_truth(source: Mapping[str, Any]) -> TrueIntensity | None:
    """The intensity behind a scenario's `source`; None if its events were observed."""
    return None if "events" in source else TrueIntensity(make_function(source), make_window(source))
