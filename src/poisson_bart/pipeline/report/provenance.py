"""What made a run's results: seed, commit, versions and time."""

import platform
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from ..commit import commit_of
from ..results import Results

_PACKAGES = (
    *("poisson-bart", "snakemake", "numpy", "scipy", "numba", "pandas", "matplotlib"),
    *("PyWavelets", "shapely", "cmdstanpy", "pystan"),
)


def provenance(results: Results, names: Sequence[str], checkout: Path) -> dict[str, str]:
    """Labelled facts about the jobs of these scenarios; `checkout` is any folder of the code's."""
    versions = [f"Python {platform.python_version()}"]
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions.append(f"{package} {version(package)}")
    run = results.run()
    minutes, seconds = divmod(round(sum(map(results.seconds, names))), 60)
    return {
        "Seed": str(run["seed"]),
        "Test points": f"{run['test_points']:,}",
        "Commit": commit_of(checkout),
        "Run time": f"{minutes} min {seconds} s of processor time, in the jobs of the scenarios",
        "Machine": f"{platform.system()} on {platform.machine()}",
        "Versions": ", ".join(versions),
    }
