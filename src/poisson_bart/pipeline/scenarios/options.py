"""The options of `fit` that a scenario file passes on, read from the code that takes them.

So a new keyword of `load_pattern` is a key of observed scenarios, and a new field of `Settings` a
key under `bart` and `fits`. Their values are checked by that code, and sooner if the schema has a
rule for them.
"""

import inspect
from collections.abc import Callable, Container
from dataclasses import fields
from typing import Any

from poisson_bart.readers import load_pattern
from poisson_bart.sampler.settings import Settings

DATA_OPTIONS = (*inspect.signature(load_pattern).parameters, "background")
# A job's seed comes from the run's.
BART_OPTIONS = tuple(field.name for field in fields(Settings) if field.name != "seed")
# Text in these names a file, from the scenario's folder.
FILE_OPTIONS = ("events", "window", "exposure", "covariates", "background")


def add_options(schema: dict[str, Any]) -> None:
    """Allow in the scenario schema each option that it has no rule for."""
    keys = schema["properties"]
    bart, fits = keys["bart"]["properties"], keys["fits"]["items"]["properties"]
    for name in DATA_OPTIONS:
        keys.setdefault(name, {})
    for name in BART_OPTIONS:
        fits.setdefault(name, bart.setdefault(name, {}))


def own_options(settings: Container[str]) -> list[str]:
    """The options, beside trees and iterations, that tell a fit from the others of its scenario."""
    return [n for n in BART_OPTIONS if n in settings and n not in ("trees", "iterations")]


def with_files(value: Any, change: Callable[[str], Any]) -> Any:
    """A file option's value with each file changed: text, or text in a list or under a name."""
    if isinstance(value, str):
        return change(value)
    if isinstance(value, dict):
        return {name: change(it) if isinstance(it, str) else it for name, it in value.items()}
    if isinstance(value, list):
        return [change(item) if isinstance(item, str) else item for item in value]
    return value
