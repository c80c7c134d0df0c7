"""One scenario's numbers, with the words that must go with them."""

import math
from typing import Any

from ..results import Results
from ..scenarios.options import own_options
from ..scenarios.scenario import BASELINES, BaselineSpec, FitSpec
from .plans import Spec

STAND_IN = "Stand-in intensity: agreement with the paper is no evidence of reproduction."
_EDGES = {"none": "uncorrected", "uniform": "edge-corrected", "diggle": "Diggle-corrected"}


def quick_caveat(shorten: int) -> list[str]:
    """What every output of a quick run says; nothing in the full run."""
    if shorten == 1:
        return []
    return [f"QUICK RUN, not the full run: chains are up to {shorten} times shorter than stated."]


def _option_text(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return name if value else f"not {name}"
    return f"{value} {name}" if isinstance(value, str) else f"{name} {value}"


class Findings:
    """`shorten` is the factor by which the run cut its chains."""

    def __init__(self, results: Results, name: str, shorten: int) -> None:
        self.results = results
        self.name = name
        self.scenario = results.scenario(name)
        self.caveats = quick_caveat(shorten) + [STAND_IN] * self.scenario.stand_in
        records = results.numbers(name).to_dict("records")
        self._records = {(r["estimate"], r["setting"], r["metric"]): r for r in records}

    def value(self, estimate: str, metric: str, setting: str = "") -> float | None:
        """A number, if the run has it. BART's `aae` and `rise` are those of its posterior mean."""
        for name in (metric, f"{metric}_mean"):
            if record := self._records.get((estimate, setting, name)):
                return None if math.isnan(record["value"]) else float(record["value"])
        return None

    def used(self, spec: Spec, option: str) -> Any:
        """The trees, iterations or bandwidth of an estimate, with defaults and choices made."""
        # Refits on training events may be shorter and have other bandwidths; errors never are.
        for (estimate, _, metric), record in self._records.items():
            if estimate == spec.key and metric in ("aae", "aae_mean"):
                if option == "iterations" and record[option] is None:
                    # Only the fit itself knows when a run of open length stopped.
                    return self.results.posterior(self.name, spec.key).settings.iterations
                return record[option]
        return getattr(spec, option)

    def bandwidth_text(self, spec: BaselineSpec) -> str:
        used = self.used(spec, "bandwidth")
        if spec.bandwidth == "lcv" and spec.search == "axes":
            return "LCV on each axis"
        if isinstance(used, str):
            return "LCV"
        return f"{used:.3g} (LCV)" if isinstance(spec.bandwidth, str) else f"{used:g}"

    def describe(self, spec: Spec, length: bool = False) -> str:
        """An estimate in a few words; with `length`, a fit's iterations too."""
        if isinstance(spec, FitSpec):
            trees = int(self.used(spec, "trees"))
            words = ["BART", f"{trees} tree" + "s" * (trees != 1)]
            words += [f"{int(self.used(spec, 'iterations')):,} iterations"] * length
            # Only fits that differ in these have them in their keys.
            own = [name for name in own_options(spec.settings) if f"_{name}" in spec.key]
            words += [_option_text(name, spec.settings[name]) for name in own]
        elif spec.bandwidth is not None:
            bandwidth = f"h = {self.bandwidth_text(spec)}"
            words = [BASELINES[spec.method], bandwidth, _EDGES[str(spec.edge)]]
        else:
            cells = f"{spec.bins} \N{MULTIPLICATION SIGN} {spec.bins}"
            size = {"haar_fisz": [f"{spec.bins} bins"], "lgcp": [cells]}
            words = [BASELINES[spec.method], *size.get(spec.method, [])]
        return ", ".join(words)
