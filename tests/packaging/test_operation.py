"""Resuming and the profiles, in brief. tests/opt_in has ten kills, a full disk and a real Slurm."""

import os
import re
import subprocess
from types import SimpleNamespace

import pytest
import yaml
from doc_examples import ROOT
from small_run import RESUME, WAVE, SmallRun


@pytest.mark.slow
@pytest.mark.long
def test_a_killed_run_resumes_to_the_same_tables(tmp_path):
    whole, killed = (SmallRun(tmp_path / name, wave=WAVE) for name in ("whole", "killed"))
    whole.run("snakemake --cores 1 numbers")
    killed.kill_on("mes*/scenarios/wave/fits/*.npz")
    killed.assert_files_are_whole(whole.tables())
    # Snakemake objects first to a job that was cut short, if there is one, and else to its lock.
    assert re.search("--rerun-incomplete|--unlock", killed.run(fails=True))
    killed.run(f"{RESUME.strip()} numbers")
    assert list(killed.tables()) == ["scenarios/wave/numbers.csv"]
    assert killed.tables() == whole.tables()


@pytest.mark.parametrize("name", ["slurm", "generic"])
def test_each_profile_is_accepted_and_bundles_every_group(name, tmp_path):
    folder = f"workflow/profiles/{name}"
    rules = "".join(file.read_text() for file in (ROOT / "workflow/rules").glob("*.smk"))
    profile = yaml.safe_load((ROOT / folder / "config.yaml").read_text())
    assert set(profile["group-components"]) == set(re.findall(r'group:\s+"(\w+)"', rules))
    command = f"snakemake --profile {folder} --cluster-generic-submit-cmd false --dry-run"
    assert "Group job fits" in SmallRun(tmp_path, wave=WAVE).run(command)


def test_a_folder_that_cannot_be_written_stops_the_run_before_any_job(tmp_path):
    run = SmallRun(tmp_path, wave=WAVE)
    # Unlike a folder's permissions, this binds root too.
    run.results.write_text("a file in the folder's place")
    output = run.run(fails=True)
    assert "mes résultats: cannot write there: Not a directory" in output
    assert "Traceback" not in output and "Execute" not in output


# Each takes the script as its last word and answers as its scheduler's manual says.
STAND_INS = {
    "PBS Pro": ("qsub", "echo 71.server", "71.server"),
    "Grid Engine": (
        "qsub",
        'case "$*" in *"-S /bin/sh"*) ;; *) exit 1;; esac\n'
        'case "$*" in *-terse*) echo 71;; *) echo Your job 71 has been submitted;; esac',
        "71",
    ),
    "LSF": ("bsub", "echo 'Job <71> is submitted to default queue <normal>.'", "71"),
}


@pytest.mark.parametrize("scheduler", STAND_INS)
def test_each_schedulers_command_prints_an_id_alone_or_fails(scheduler, tmp_path):
    (command,) = re.findall(rf"\| {scheduler} \| `(.*)`", (ROOT / "docs/clusters.md").read_text())
    command = command.format(threads=1, resources=SimpleNamespace(mem_mb=100, runtime=5))
    name, answer, job = STAND_INS[scheduler]

    def submit(script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
        words = ["env", f"PATH={tmp_path}:{os.defpath}", *command.split(), "job.sh"]
        return subprocess.run(words, cwd=ROOT, capture_output=True, text=True)

    assert submit(answer).stdout == f"{job}\n"
    assert submit("exit 255").returncode
