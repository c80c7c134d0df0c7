"""Which edits to the package change which jobs."""

import shutil

import pytest

from poisson_bart.pipeline import code_hash as hashing
from poisson_bart.pipeline.plan import make_task

JOBS = {
    **{job: {} for job in ("simulate", "read", "measure_fits", "measure_baselines")},
    **{job: {"method": "bart"} for job in ("fit", "lpo")},
    "lgcp": {"method": "lgcp"},
    "trials": {"method": "baseline"},
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    copy = tmp_path / "poisson_bart"
    shutil.copytree(hashing.PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(hashing, "PACKAGE", copy)
    yield copy
    hashing.code_hash.cache_clear()


def hashes():
    hashing.code_hash.cache_clear()
    return {job: make_task(job, **values) for job, values in JOBS.items()}


@pytest.mark.parametrize(
    ("pattern", "changed"),
    [
        ("sampler/trees/moves/[a-z]*.py", {"fit", "lpo", "measure_fits"}),
        ("plots/*.py", set()),
        ("pipeline/report/**/*.py", set()),
        ("baselines/kernel.py", {"measure_baselines", "trials"}),
        ("baselines/*.stan", {"lgcp"}),
        ("measures/variation.py", {"measure_fits"}),
    ],
)
def test_an_edit_reaches_only_the_jobs_that_use_the_file(package, pattern, changed):
    before = hashes()
    files = list(package.glob(pattern))
    assert files
    for file in files:
        file.write_text(file.read_text() + "\n")
    after = hashes()
    assert {job for job in JOBS if before[job] != after[job]} == changed


def test_a_mistyped_module_is_an_error():
    with pytest.raises(ModuleNotFoundError):
        hashing.code_hash("poisson_bart.samplr")
