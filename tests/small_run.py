"""A copy of the workflow whose default run is tiny, in a folder with an awkward name."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import psutil
import yaml
from doc_examples import ROOT, examples

ON_SLURM, ON_OTHERS, RESUME = (example.text for example in examples("docs/clusters.md", "sh"))
WAVE = """
window: [[0, 6]]
intensity: 30 * (2 + sin(3 * x1))
bart: {chains: 2, iterations: 200}
fits: [{trees: 3, extras: []}, {trees: 2, prior: paper, moves: paper, extras: [lpo]}]
baselines: [haar_fisz]
"""
MINES = """
events: ../data/coal.csv
columns: [date]
window: [[1851, 1963]]
bart: {chains: 2, iterations: 200}
fits: [{trees: 3, extras: [thinning]}]
baselines: [kernel]
"""
TREES = """
events: ../data/bei.csv
columns: [x, y]
window: [[0, 1000], [0, 500]]
covariates: ../data/bei_covariates
bart: {chains: 2, iterations: 40}
fits: [{trees: 3, extras: []}]
baselines: []
outputs: {resolution: 20}
"""


class SmallRun:
    """Runs the manual's commands as they are written."""

    def __init__(self, parent, **scenarios):
        self.folder = Path(parent) / "dépôt à deux"
        self.results = self.folder / "mes résultats"
        for name in ("workflow", "config", "data"):
            shutil.copytree(ROOT / name, self.folder / name)
        for name in ("Snakefile", "environment.yml"):
            shutil.copy(ROOT / name, self.folder)
        # Python's own path has spaces too, as it has after `make setup` in such a folder.
        (self.folder / ".venv").symlink_to(sys.prefix)
        config = self.folder / "config/config.yaml"
        small = {"results": self.results.name, "scenarios": "scénarios", "test_points": 100}
        config.write_text(yaml.safe_dump(yaml.safe_load(config.read_text()) | small))
        (self.folder / "scénarios").mkdir()
        self.add(**scenarios)

    def add(self, **scenarios):
        for name, text in scenarios.items():
            (self.folder / "scénarios" / f"{name}.yaml").write_text(text)

    def start(self, script, **streams):
        snakemake = 'snakemake() { "$PWD/.venv/bin/python3" -m snakemake "$@"; }'
        return subprocess.Popen(
            ["bash", "-euc", f"{snakemake}\n{script}"],
            cwd=self.folder,
            text=True,
            start_new_session=True,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, **streams},
        )

    def run(self, script="snakemake --cores 2", fails=False):
        return finish(self.start(script), fails)

    def kill_on(self, pattern, jobs_too=True):
        """Start a run, and send it SIGKILL as soon as a file matches `pattern`."""
        shell = self.start("snakemake --cores 2", stdout=subprocess.DEVNULL)
        while not any(self.folder.glob(pattern)):
            assert shell.poll() is None, f"the run ended before there was a {pattern}"
            time.sleep(0.005)
        (snakemake,) = psutil.Process(shell.pid).children()
        if jobs_too:
            os.killpg(shell.pid, signal.SIGKILL)
        else:
            snakemake.kill()
        assert shell.wait() in (-signal.SIGKILL, 128 + signal.SIGKILL)

    def tables(self):
        files = [*self.results.rglob("[!.]*.csv"), *self.results.rglob("[!.]*.tex")]
        return {str(file.relative_to(self.results)): file.read_bytes() for file in files}

    def assert_files_are_whole(self, finished_tables):
        assert self.tables().items() <= finished_tables.items()
        for file in self.results.rglob("[!.]*.npz"):
            with zipfile.ZipFile(file) as archive:
                assert archive.testzip() is None
        for pattern, end in [("png", b"IEND"), ("pdf", b"%%EOF"), ("html", b"</html>")]:
            for file in self.results.rglob(f"[!.]*.{pattern}"):
                assert end in file.read_bytes()[-12:], file


def finish(process, fails=False):
    """Wait for a started script, and return what it printed."""
    try:
        output, _ = process.communicate(timeout=1200)
    finally:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    assert bool(process.returncode) == fails, output
    return output
