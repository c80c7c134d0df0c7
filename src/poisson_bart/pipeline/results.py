"""Reading a run's results, for tables, figures and the report."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from poisson_bart.base import PathLike
from poisson_bart.domain import Estimate
from poisson_bart.simulation.truth import TrueIntensity
from .archive import Dataset, load_archive
from .layout import Layout
from .scenarios.scenario import BaselineSpec, Scenario
from .scenarios.truth import make_truth

if TYPE_CHECKING:
    import pandas as pd

    from poisson_bart.posterior.posterior import Posterior

_SECONDS = rb"(?m)^processor seconds: ([\d.]+)$"
_TYPES = {"trees": "Int64", "iterations": "Int64", "bins": "Int64", "lcv": bool}
# Python's own float reads back every digit, and str keeps a scenario named "NA" or "2020".
_CONVERTERS = {
    **dict.fromkeys(("scenario", "estimate", "method", "edge", "setting", "metric"), str),
    **dict.fromkeys(("bandwidth", "value"), lambda text: float(text or "nan")),
}


class Results:
    """The folder of a run; `name` is a scenario's name, `key` that of a fit or a baseline."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self.layout = Layout(str(folder))

    def run(self) -> dict[str, Any]:
        """The run's seed, quick, shorten, test_points, scenarios and left_out."""
        return json.loads(Path(self.layout.run).read_bytes())

    def scenario(self, name: str) -> Scenario:
        return Scenario.from_record(json.loads(Path(self.layout.scenario(name)).read_bytes()))

    def pattern(self, name: str) -> Dataset:
        """The events; the notes also say which baselines were left out, and why."""
        events, scenario = Dataset.load(self.layout.events(name)), self.scenario(name)
        notes = [*events.notes, *scenario.notes]
        if scenario.baselines:
            rows = json.loads(Path(self.layout.measured(name, "baselines")).read_bytes())
            notes += [row["note"] for row in rows if "note" in row]
        return replace(events, notes=tuple(dict.fromkeys(notes)))

    def truth(self, name: str) -> TrueIntensity | None:
        return make_truth(self.scenario(name).source)

    def posterior(self, name: str, key: str) -> "Posterior":
        from poisson_bart.posterior.storage import load_posterior

        return load_posterior(self.layout.fit(name, key))

    def estimate(self, name: str, key: str) -> Estimate | None:
        """A fit or a baseline; None if the scenario has no such one, or it was left out."""
        from poisson_bart.baselines.grid import GridEstimate
        from .methods.baseline import fit_baseline

        spec = self.scenario(name).spec(key)
        if not isinstance(spec, BaselineSpec):
            return self.posterior(name, key) if spec else None
        if spec.method == "lgcp":
            window, _, arrays = load_archive(self.layout.lgcp(name, key))
            return GridEstimate(window, arrays["values"])
        numbers = self.numbers(name)
        bandwidths = numbers.bandwidth[numbers.estimate == key]
        if bandwidths.empty:
            return None
        events = Dataset.load(self.layout.events(name))
        return fit_baseline(spec, events.points, events.window, float(bandwidths.iloc[0]))

    def numbers(self, *names: str) -> "pd.DataFrame":
        """The tidy numbers of these scenarios, or of all; config/README.md has the columns."""
        import pandas as pd

        blanks = {"keep_default_na": False, "na_values": {column: [""] for column in _TYPES}}
        tables = [
            pd.read_csv(self.layout.numbers(name), dtype=_TYPES, converters=_CONVERTERS, **blanks)
            for name in names or self.run()["scenarios"]
        ]
        return pd.concat(tables, ignore_index=True)

    def seconds(self, name: str) -> float:
        """The processor time of a scenario's jobs, as their logs give it."""
        logs = Path(self.layout.log(name, "events")).parent.glob("*.log")
        return sum(float(text) for log in logs for text in re.findall(_SECONDS, log.read_bytes()))
