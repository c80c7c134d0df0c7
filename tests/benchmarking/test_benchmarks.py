"""The benchmark's patterns and its page. No test here depends on a time."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from doc_examples import ROOT
from scipy import special, stats

from benchmarks.__main__ import PARTS
from benchmarks.cases import Options, gaussian_pattern
from benchmarks.child import measure_apart
from benchmarks.page import write_page
from benchmarks.parts import peers, updates

FULL = Options(quick=False, peers=ROOT)


def benchmark(folder, *words):
    command = [sys.executable, "-m", "benchmarks", *words, "--quick", "--out", str(folder)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_gaussian_patterns_vary_along_the_relevant_axes_alone():
    first, second = gaussian_pattern(20_000, 2, relevant=1).points.T
    assert stats.kstest(first, lambda x: special.erfi(x) / special.erfi(1)).pvalue > 0.001
    assert stats.kstest(second, "uniform").pvalue > 0.001


@pytest.mark.slow
@pytest.mark.long
def test_parts_run_apart_and_share_one_page(tmp_path):
    for parts in (["updates"], ["mixing", "defaults", "held_out"]):
        done = benchmark(tmp_path, *parts)
        assert done.returncode == 0, done.stderr
    page = (tmp_path / "benchmarks.md").read_text(encoding="utf-8")
    for text in (
        "## Cost of an update",
        "## The whole command",
        "## Held-out scores on real patterns",
        "quick run",
    ):
        assert text in page
    rest = [part for part in PARTS if part not in ("updates", "mixing", "defaults", "held_out")]
    assert f"Not measured: {', '.join(f'`{part}`' for part in rest)}." in page
    assert len(json.loads((tmp_path / "mixing.json").read_bytes())["rows"]) == 14


def test_the_peers_are_not_installed_unasked(tmp_path):
    done = benchmark(tmp_path, "peers", "--peers", str(tmp_path / "peers"))
    assert done.returncode == 1 and "--install-peers" in done.stderr
    assert not list(tmp_path.iterdir())


def test_the_kept_page_shows_the_kept_figures(tmp_path):
    measured = shutil.copytree(ROOT / "benchmarks/measured", tmp_path / "benchmarks/measured")
    write_page(tmp_path / "docs/page.md", {part: measured / f"{part}.json" for part in PARTS})
    kept = (ROOT / "docs/benchmarks.md").read_bytes()
    assert (tmp_path / "docs/page.md").read_bytes() == kept and b"from a quick run" not in kept


def test_a_childs_memory_is_its_own():
    held = np.ones(2**26)
    usage = measure_apart(gaussian_pattern(50, 2), 600, 10, trees=2, iterations=10)
    assert usage.finished and usage.megabytes > 20
    assert sys.platform != "linux" or usage.megabytes < held.nbytes / 2**20


def test_the_cost_of_an_update_is_the_time_over_iterations_and_trees(monkeypatch):
    def a_microsecond_each(events, iterations, trees, **others):
        return None, 1e-6 * iterations * trees

    monkeypatch.setattr(updates, "timed_fit", a_microsecond_each)
    assert {text for row in updates.measure(FULL).rows for text in row[1:]} == {"1.00"}


def test_a_peer_that_knows_the_truth_has_no_error(monkeypatch):
    def oracle(folder, requests):
        levels = np.repeat(np.repeat(peers.LEVELS, [10, 12, 10], 0), [13, 13, 6], 1)
        answer = {"expected": (levels / 32**2).ravel().tolist(), "seconds": 1, "version": "0"}
        return [answer] * len(requests)

    monkeypatch.setattr(peers, "ask_peers", oracle)
    section = peers.measure(Options(True, ROOT))
    exact = [row[:2] for row in section.rows if float(row[-1].replace(",", "")) == 0]
    assert len(exact) == 5 and all("edges" in name and who != peers.OURS for name, who in exact)
    assert [len(panel.lines) for panel in peers.draw(section).axes if panel.lines] == [6]
