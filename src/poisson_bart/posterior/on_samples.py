"""The posterior of presences against a background, whose points are rows of covariates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from poisson_bart.base.archive import Expected
from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.domain.events import Events
from poisson_bart.domain.samples import Samples
from poisson_bart.domain.window import Window
from poisson_bart.posterior.forests import products_at
from poisson_bart.posterior.gathering import gather
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.posterior.records import (
    ANY_LENGTH,
    feature_from_record,
    feature_to_record,
    is_sound,
)
from poisson_bart.sampler.background import bins_of
from poisson_bart.sampler.chain import KeptDraws
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.sites.features import COVARIATE, Feature


@dataclass(frozen=True, eq=False, kw_only=True)
class SamplePosterior(Posterior):
    """Each draw's rate averages 1 over the background.

    There is no place, so the `window` is a unit length and the `events` are one count in it.
    """

    samples: Samples
    features: tuple[Feature, ...]
    level: Floats  # (chain, draw)

    @property
    def points(self) -> Floats:
        return self.samples.presences

    @property
    def point_names(self) -> tuple[str, ...]:
        return self.samples.names

    @property
    def weights(self) -> Ints:
        return np.ones(len(self.points), np.int64)

    def select(self, draws: slice = slice(None), chains: slice = slice(None)) -> Self:
        return replace(super().select(draws, chains), level=self.level[chains, draws])

    def anywhere(self, tries: int, rng: np.random.Generator) -> Floats:
        """Rows of the background."""
        return rng.choice(self.samples.background, tries)

    def keys(self, points: Floats) -> Ints:
        return bins_of(points, self.samples.names, self.features)

    def values(self, keys: Ints) -> Floats:
        values = products_at(self.forests, keys)
        return np.multiply(values, self.level, out=values)

    def to_record(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The header's key `samples`, and the arrays that it promises."""
        names, classes, presences, background, *_ = self.samples
        meta: dict[str, Any] = {"names": names, "classes": classes}
        meta["features"] = tuple(map(feature_to_record, self.features))
        return meta, {"presences": presences, "background": background, "level": self.level}


def gather_samples(
    kept: list[list[tuple[KeptDraws, float]]],
    settings: Settings,
    samples: Samples,
    features: tuple[Feature, ...],
) -> SamplePosterior:
    """From each chain's trees and their means over the background."""
    events = Events(np.array([[0.5]]), np.array([len(samples.presences)]))
    return SamplePosterior(
        **gather([trees for chain in kept for trees, _ in chain], settings),
        window=Window.box(np.array([[0.0, 1.0]])),
        events=events,
        exact=events,
        notes=(*samples.notes, *samples.doubts),
        samples=samples,
        features=features,
        level=1 / np.array([[mean for _, mean in chain] for chain in kept]),
    )


def expected_of_samples(meta: Mapping[str, Any], draws: tuple[int, int]) -> dict[str, Expected]:
    rows = Expected(np.float64, (ANY_LENGTH, len(meta["names"])))
    return {"presences": rows, "background": rows, "level": Expected(np.float64, draws)}


def samples_from_record(meta: Mapping[str, Any], arrays: Mapping[str, Any]) -> dict[str, Any]:
    """What this posterior adds to a plain one; ValueError if the parts do not agree."""
    classes = tuple(None if own is None else tuple(map(str, own)) for own in meta["classes"])
    samples = Samples(tuple(meta["names"]), classes, arrays["presences"], arrays["background"])
    features, level = tuple(map(feature_from_record, meta["features"])), arrays["level"]
    rows = np.concatenate([samples.presences, samples.background])
    classed = [(one.at(rows), one.classes) for one in samples.columns if one.classes is not None]
    if not (
        features
        and all(isinstance(name, str) for name in samples.names)
        and len(set(samples.names)) == len(classes)
        and all(one.kind == COVARIATE and is_sound(one, 0, meta["names"]) for one in features)
        and np.isfinite(rows).all()
        and all(np.isin(codes, range(len(labels))).all() for codes, labels in classed)
        and (np.isfinite(level) & (level > 0)).all()
    ):
        raise ValueError("the samples contradict each other")
    return {"samples": samples, "features": features, "level": level}
