"""Kills, a full disk and a read-only folder. Run it with `make check-recovery`."""

import contextlib
import shutil
import subprocess

import pytest
from small_run import MINES, RESUME, TREES, WAVE, SmallRun

MOMENTS = [
    ".snakemake/locks/*.lock",
    "mes*/logs/wave/events.log",
    "mes*/scenarios/wave/events.npz",
    "mes*/logs/wave/fit-*.log",
    "mes*/scenarios/wave/fits/*.npz",
    "mes*/scenarios/wave/measures/fits.json",
    "mes*/scenarios/wave/numbers.csv",
    "mes*/scenarios/wave/tables/*.csv",
    "mes*/scenarios/wave/figures/.partial-*",
    "mes*/logs/page.log",
]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    run = SmallRun(tmp_path_factory.mktemp("finished"), wave=WAVE)
    run.run()
    assert "scenarios/wave/tables/errors.tex" in run.tables()
    return run


@pytest.mark.parametrize("moment", MOMENTS)
def test_a_killed_run_resumes_to_the_same_tables(moment, finished, tmp_path):
    run = SmallRun(tmp_path, wave=WAVE)
    # Every third time the jobs outlive Snakemake, and still write while the next run starts.
    run.kill_on(moment, jobs_too=MOMENTS.index(moment) % 3 != 0)
    run.assert_files_are_whole(finished.tables())
    run.run(RESUME)
    assert run.tables() == finished.tables()
    run.assert_files_are_whole(finished.tables())


def test_a_run_with_covariates_that_is_killed_among_its_outputs_resumes(tmp_path):
    whole, run = (SmallRun(tmp_path / name, trees=TREES) for name in ("whole", "killed"))
    whole.run()
    assert "scenarios/trees/outputs/effects.csv" in whole.tables()
    run.kill_on("mes*/scenarios/trees/outputs/intensity.csv")
    run.assert_files_are_whole(whole.tables())
    run.run(RESUME)
    assert run.tables() == whole.tables()


@contextlib.contextmanager
def small_disk(folder):
    folder.mkdir(exist_ok=True)
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", folder], check=True)
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextlib.contextmanager
def nearly_full(disk, kilobytes):
    filler = disk / "filler"
    filler.write_bytes(bytes(shutil.disk_usage(disk).free - 1024 * kilobytes))
    yield
    filler.unlink()


@contextlib.contextmanager
def read_only(disk):
    subprocess.run(["mount", "-o", "remount,ro", disk], check=True)
    yield
    subprocess.run(["mount", "-o", "remount,rw", disk], check=True)


@pytest.mark.parametrize("holds", ["results", "checkout"])
def test_a_full_or_read_only_disk_is_named_and_spoils_nothing(holds, finished, tmp_path):
    with contextlib.ExitStack() as mounts:
        if holds == "checkout":
            disk = mounts.enter_context(small_disk(tmp_path))
        run = SmallRun(tmp_path, wave=WAVE)
        if holds == "results":
            disk = mounts.enter_context(small_disk(run.results))
        for name in (run.results.name, ".snakemake"):
            shutil.copytree(finished.folder / name, run.folder / name, dirs_exist_ok=True)
        wave = run.results / "scenarios/wave"
        before = {file: file.read_bytes() for file in wave.rglob("*.*")}
        run.add(mines=MINES)
        for trouble, cause in [
            (read_only(disk), "Read-only file system"),
            (nearly_full(disk, 0), "No space left on device"),
            (nearly_full(disk, 100), "No space left on device"),
        ]:
            with trouble:
                output = run.run(RESUME, fails=True)
            assert cause in output and "Traceback" not in output
            assert {file: file.read_bytes() for file in wave.rglob("*.*")} == before
            run.assert_files_are_whole(run.tables())
        run.run(RESUME)
        assert "scenarios/mines/tables/errors.csv" in run.tables()
        assert {file: file.read_bytes() for file in wave.rglob("*.*")} == before
