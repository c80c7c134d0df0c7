"""What a scenario is: where its events come from, what is fitted and what is measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

BASELINES = {
    "haar_fisz": "Haar-Fisz",
    "kernel": "Kernel",
    "adaptive": "Adaptive kernel",
    "lgcp": "LGCP",
    "linear": "Linear",
}


def with_iterations(options: Mapping[str, Any], iterations: int | None) -> dict[str, Any]:
    """Options for another run length, which brings its own burn-in and thinning."""
    if iterations is None:
        return dict(options)
    return {**options, "iterations": iterations, "burn_in": None, "thin": None}


@dataclass(frozen=True)
class FitSpec:
    """One BART fit. `settings` are arguments of Settings, at the full run's length."""

    key: str
    settings: dict[str, Any]
    diagnostics: bool = False
    lpo: bool = False
    thinning: bool = False

    @property
    def trees(self) -> int | None:
        return self.settings.get("trees")

    @property
    def iterations(self) -> int | None:
        return self.settings.get("iterations")


@dataclass(frozen=True)
class BaselineSpec:
    """One baseline. `bins` counts Haar-Fisz's bins, or the cells on a side of the LGCP's grid."""

    key: str
    method: str
    bandwidth: float | str | None = None
    search: str | None = None
    edge: str | None = None
    bins: int | None = None


@dataclass(frozen=True)
class Thinning:
    """p-thinning: each split keeps a share p for training and is scored on the rest."""

    splits: int
    keep: float
    quadrats: list[int]
    iterations: int | None = None


@dataclass(frozen=True)
class Measures:
    """Quadrats for in-sample errors, the parts N_p of D_LPO, and the splits of p-thinning."""

    quadrats: list[int]
    parts: int
    thinning: Thinning


@dataclass(frozen=True)
class Scenario:
    """A checked scenario file. `source` holds the keys that decide the events, and no others."""

    name: str
    title: str
    source: dict[str, Any]
    fits: tuple[FitSpec, ...]
    baselines: tuple[BaselineSpec, ...]
    measures: Measures
    description: str = ""
    credit: str = ""
    stand_in: bool = False
    labels: tuple[str, ...] = ()
    unit: str = ""
    notes: tuple[str, ...] = ()
    usgs: dict[str, Any] = field(default_factory=dict)
    outputs: dict[str, Any] = field(default_factory=dict)

    @property
    def simulated(self) -> bool:
        return "events" not in self.source

    @property
    def headline(self) -> FitSpec:
        """The fit that stands for BART where only one is shown: the first."""
        return self.fits[0]

    def spec(self, key: str) -> FitSpec | BaselineSpec | None:
        """The fit or baseline with this key."""
        specs: list[FitSpec | BaselineSpec] = [*self.fits, *self.baselines]
        return next((spec for spec in specs if spec.key == key), None)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Scenario":
        """The inverse of `dataclasses.asdict`, after a trip through JSON."""
        measures = record["measures"]
        rebuilt = {
            "fits": tuple(FitSpec(**fit) for fit in record["fits"]),
            "baselines": tuple(BaselineSpec(**baseline) for baseline in record["baselines"]),
            "measures": Measures(**{**measures, "thinning": Thinning(**measures["thinning"])}),
            "labels": tuple(record["labels"]),
            "notes": tuple(record["notes"]),
        }
        return cls(**{**record, **rebuilt})
