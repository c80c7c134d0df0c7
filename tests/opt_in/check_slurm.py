"""Both cluster profiles on a real Slurm. Run it with `make check-slurm`."""

import shutil
import socket
import subprocess
import time
from typing import NamedTuple

import pytest
from small_run import MINES, ON_OTHERS, ON_SLURM, TREES, WAVE, SmallRun, finish

HASTE = "--seconds-between-status-checks 2 --slurm-init-seconds-before-status-checks 2"
SCENARIOS = {"wave": WAVE, "mines": MINES, "trees": TREES}
COX = """
window: [[0, 1], [0, 1]]
intensity: 200 * (1 + x1)
bart: {trees: 2, iterations: 200}
baselines: [{method: lgcp, bins: [3, 4]}]
"""

both_profiles = pytest.mark.parametrize(
    "command",
    [f"{command.strip()} {HASTE}" for command in (ON_SLURM, ON_OTHERS)],
    ids=["slurm", "generic"],
)


class Record(NamedTuple):
    jobid: str
    state: str
    account: str
    partition: str
    reqmem: str
    timelimitraw: str


def words_of(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()


def records():
    lines = words_of("sacct", "-XnP", "--noconvert", "--format", ",".join(Record._fields))
    return [Record(*line.split("|")) for line in lines]


@pytest.fixture
def submitted():
    """A function that gives Slurm's records of the jobs that this test submitted."""
    assert socket.gethostname() == "localhost", "run this with `make check-slurm`"
    earlier = len(records())

    def once_ended():
        while any(job.state in ("PENDING", "RUNNING") for job in records()):
            time.sleep(1)
        return records()[earlier:]

    return once_ended


@pytest.fixture(scope="module")
def local_tables(tmp_path_factory):
    runs = [SmallRun(tmp_path_factory.mktemp("local"), **SCENARIOS) for _ in range(2)]
    for cores, run in enumerate(runs, start=1):
        run.run(f"snakemake --cores {cores}")
    assert runs[0].tables() == runs[1].tables()
    assert "scenarios/mines/tables/held_out_scores.csv" in runs[0].tables()
    assert "scenarios/trees/outputs/effects.csv" in runs[0].tables()
    return runs[0].tables()


@both_profiles
def test_tables_are_those_of_local_runs(command, submitted, local_tables, tmp_path):
    run = SmallRun(tmp_path, **SCENARIOS)
    run.run(command)
    assert run.tables() == local_tables
    jobs = submitted()
    assert {job[1:4] for job in jobs} == {("COMPLETED", "project", "other")}
    # Six groups, two compilations, each scenario's drawing, and each observed one's outputs.
    assert len(jobs) == 13
    assert "Nothing to be done" in run.run(command)


@both_profiles
def test_a_failing_job_shows_as_failed_and_retries_ask_for_more(command, submitted, tmp_path):
    run = SmallRun(tmp_path, mines=MINES.replace("1963", "1900"))
    output = run.run(f"{command} --until events", fails=True)
    assert "Error in group events" in output
    assert "outside" in (run.results / "logs/mines/events.log").read_text()
    jobs = submitted()
    assert [job.state for job in jobs] == ["FAILED"] * 3
    for asked in ([job.reqmem.rstrip("Mn") for job in jobs], [job.timelimitraw for job in jobs]):
        first, second, third = map(int, asked)
        assert first < second < third


@both_profiles
def test_a_job_that_the_scheduler_ends_shows_as_failed(command, submitted, tmp_path):
    run = SmallRun(tmp_path, wave=WAVE.replace("iterations: 200", "iterations: 100000000"))
    run.run("snakemake --cores 1 --until events compile_field")
    process = run.start(f"{command} --until fit --retries 0")
    while not any(run.results.glob("logs/wave/fit-*.log")):
        assert process.poll() is None, process.stdout.read()
        time.sleep(0.5)
    words_of("scancel", *words_of("squeue", "--noheader", "--format", "%i"))
    assert "Error in group fits" in finish(process, fails=True)
    assert [job.state.split()[0] for job in submitted()] == ["CANCELLED"]


def test_stan_is_compiled_once_for_all_jobs_and_draws_as_it_does_locally(submitted, tmp_path):
    run = SmallRun(tmp_path, cox=COX)
    target = "--until measure_baselines --config shorten=5"
    run.run(f"{ON_SLURM.strip()} {HASTE} {target}")
    assert {job.state for job in submitted()} == {"COMPLETED"}
    assert len(list(run.results.glob("compiled/**/*stan-*/"))) == 1
    measured = run.results / "scenarios/cox/measures/baselines.json"
    on_slurm = measured.read_text()
    shutil.rmtree(run.results / "scenarios")
    run.run(f"snakemake --cores 2 {target}")
    assert "lgcp" in on_slurm and measured.read_text() == on_slurm
