"""The declared options of `fit`, as keys of a scenario file."""

from collections.abc import Callable, Container
from typing import Any

from poisson_bart.options.data import DataOptions
from poisson_bart.options.outputs import Outputs
from poisson_bart.options.settings import Settings

DATA_OPTIONS = DataOptions.declared()
# A job's seed comes from the run's.
BART_OPTIONS = {name: one for name, one in Settings.declared().items() if name != "seed"}
# Text in these names a file, from the scenario's folder.
FILE_OPTIONS = (
    "events",
    *(k for k, one in (DATA_OPTIONS | Outputs.declared()).items() if one.files),
)


def add_options(schema: dict[str, Any]) -> None:
    """Give the scenario schema the rule of each option that it has none for."""
    keys = schema["properties"]
    sections = [(schema, DATA_OPTIONS), (keys["outputs"], Outputs.declared())]
    sections += [(keys["bart"], BART_OPTIONS), (keys["fits"]["items"], BART_OPTIONS)]
    for section, options in sections:
        for name, one in options.items():
            section["properties"].setdefault(name, one.schema())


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
