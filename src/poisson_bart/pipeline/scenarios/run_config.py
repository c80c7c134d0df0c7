"""A run: its checked config and the scenarios that it covers."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from poisson_bart.base import InputError
from .document import Document, read_document
from .scenario import Scenario
from .scenario_file import load_scenario
from .source_keys import as_list, plain_path, stands_alone
from .validation import validate


@dataclass(frozen=True)
class Run:
    """`left_out` says why a scenario cannot run; `usgs` is the query for `earthquakes`."""

    results: str
    seed: int
    test_points: int
    shorten: int
    earthquakes: str
    usgs_service: str
    usgs: dict[str, Any]
    scenarios: dict[str, Scenario]
    alone: dict[str, Scenario]  # those with a fit and no more: districts, lines or a background
    left_out: dict[str, str]

    @property
    def quick(self) -> bool:
        return self.shorten > 1


def load_run(
    config: Mapping[str, Any], root: Path, files: Sequence[Path] = (), downloading: bool = False
) -> Run:
    """Check the merged `config` and the files behind it, the default one first.

    Scenarios are looked for from the working folder, then from the checkout `root`. One that needs
    the earthquake catalogue is left out without it, unless this run is `downloading` it.
    """
    written: dict[str, Any] = {}
    default_file = (root / "config" / "config.yaml").resolve()
    others = [path for path in dict.fromkeys(map(Path.resolve, files)) if path != default_file]
    for path in [default_file, *others]:
        document = read_document(path)
        validate(document, "run")
        written |= document.values
    validate(Document("--config", dict(config)), "run")
    if set(config["results"]) & set("{}"):
        raise InputError("results: Snakemake cannot write to a folder with { or } in its name")

    catalogue = plain_path(Path(config["earthquakes"]).expanduser())
    named = [*as_list(config["scenarios"]), *as_list(config["extra_scenarios"])]
    scenarios = _load_all(list(_scenario_files(named, root)), catalogue)
    queries = {name: scenario.usgs for name, scenario in scenarios.items() if scenario.usgs}
    left_out = {}
    if not downloading and not Path(catalogue).is_file():
        changed = {key: value for key, value in config.items() if value != written.get(key)}
        left_out = {
            name: f"The experiment '{name}' was left out, because there is no earthquake "
            f"catalogue at {catalogue}. This command downloads it from the USGS and adds it: "
            + _download_command(others, changed)
            for name in queries
        }
    alone = {name: one for name, one in scenarios.items() if stands_alone(one.source)}
    apart = {*alone, *left_out}
    return Run(
        results=str(Path(config["results"]).expanduser()),
        earthquakes=catalogue,
        usgs=next(iter(queries.values()), {}),
        scenarios={name: one for name, one in scenarios.items() if name not in apart},
        alone=alone,
        left_out=left_out,
        **{key: config[key] for key in ("seed", "test_points", "shorten", "usgs_service")},
    )


def _download_command(files: Sequence[Path], changed: Mapping[str, Any]) -> str:
    words = ["snakemake", "download_earthquakes", "all", "--cores", "all"]
    if files:
        words += ["--configfile", *map(plain_path, files)]
    if changed:
        words += ["--config", *(f"{key}={value}" for key, value in sorted(changed.items()))]
    return shlex.join(words)


def _scenario_files(named: Sequence[str], root: Path) -> Iterator[Path]:
    for name in named:
        path = Path(name).expanduser()
        path = path if path.exists() else root / path
        if not path.exists():
            raise InputError(f"scenarios: there is no file or folder {name}")
        if not path.is_dir():
            yield path
            continue
        inside = [file for file in sorted(path.iterdir()) if not file.name.startswith(".")]
        files = [file for file in inside if file.suffix.lower() in (".yaml", ".yml")]
        if not files:
            raise InputError(f"scenarios: the folder {name} holds no .yaml file")
        yield from files


def _load_all(paths: Sequence[Path], catalogue: str) -> dict[str, Scenario]:
    if not paths:
        raise InputError("scenarios: name at least one file or folder")
    scenarios: dict[str, Scenario] = {}
    origins: dict[str, Path] = {}
    for path in paths:
        scenario = load_scenario(path, catalogue)
        # Names become folders, and some file systems ignore case.
        if first := origins.get(scenario.name.lower()):
            raise InputError(
                f"{path}: name: '{scenario.name}' is repeated; {first} has that name too"
            )
        origins[scenario.name.lower()] = path
        scenarios[scenario.name] = scenario
    return scenarios
