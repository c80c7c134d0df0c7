"""The benchmark's patterns, its verdicts and its page. No test here depends on a time."""

import json
import subprocess
import sys

import numpy as np
import pytest
from doc_examples import ROOT
from scipy import special, stats

from benchmarks.cases import Options, gaussian_pattern
from benchmarks.child import Usage, measure_apart
from benchmarks.page import write_page
from benchmarks.parts import peers, scale, updates
from benchmarks.parts.peers import Result, first_to_match, standing

FULL = Options(quick=False, peers=ROOT)


def benchmark(folder, *words):
    command = [sys.executable, "-m", "benchmarks", *words, "--quick", "--out", str(folder)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_gaussian_patterns_vary_along_the_relevant_axes_alone():
    first, second = gaussian_pattern(20_000, 2, relevant=1).points.T
    assert stats.kstest(first, lambda x: special.erfi(x) / special.erfi(1)).pvalue > 0.001
    assert stats.kstest(second, "uniform").pvalue > 0.001


def test_parts_run_apart_and_share_one_page(tmp_path):
    for parts in (["updates"], ["mixing", "defaults"]):
        done = benchmark(tmp_path, *parts)
        assert done.returncode == 0, done.stderr
    page = (tmp_path / "benchmarks.md").read_text(encoding="utf-8")
    for text in (
        "## Cost of an update",
        "## The default fit",
        "quick run",
        "measured: `scale`",
    ):
        assert text in page
    assert len(json.loads((tmp_path / "mixing.json").read_bytes())["rows"]) == 14


def test_the_peers_are_not_installed_unasked(tmp_path):
    done = benchmark(tmp_path, "peers", "--peers", str(tmp_path / "peers"))
    assert done.returncode == 1 and "--install-peers" in done.stderr
    assert not list(tmp_path.iterdir())


def test_the_kept_page_shows_the_kept_figures(tmp_path):
    from benchmarks.__main__ import PARTS

    write_page(tmp_path / "page.md", {p: ROOT / f"benchmarks/measured/{p}.json" for p in PARTS})
    kept = (ROOT / "docs/benchmarks.md").read_bytes()
    assert (tmp_path / "page.md").read_bytes() == kept and b"from a quick run" not in kept


def test_a_childs_memory_is_its_own():
    held = np.ones(2**26)
    usage = measure_apart(gaussian_pattern(50, 2), 600, 10, trees=2, iterations=10)
    assert usage.finished and usage.megabytes > 20
    assert sys.platform != "linux" or usage.megabytes < held.nbytes / 2**20


def test_the_cost_of_an_update_is_the_time_over_iterations_and_trees(monkeypatch):
    def a_microsecond_each(events, iterations, trees, **others):
        return None, 1e-6 * iterations * trees

    monkeypatch.setattr(updates, "timed_fit", a_microsecond_each)
    targets = updates.measure(FULL).targets
    assert {target.found for target in targets} == {"1.00 µs"}
    assert [target.met for target in targets] == [False, False, True, False, True]


@pytest.mark.parametrize(
    ("usage", "verdicts"),
    [
        (Usage(10, 500), [True] * 5 + [False]),
        (Usage(10, 2000), [False] + [True] * 4 + [False]),
        (Usage(45, 500), [False] + [True] * 4 + [False]),
        (Usage(1, 500, "too many cells"), [False] * 5 + [True]),
        (Usage(20), [False] * 6),
    ],
)
def test_a_refused_or_stopped_fit_meets_no_target_of_scale(monkeypatch, usage, verdicts):
    monkeypatch.setattr(scale, "measure_apart", lambda *arguments, **options: usage)
    assert [target.met for target in scale.measure(Options(True, ROOT)).targets] == verdicts


def test_a_lucky_short_run_does_not_match_a_peer():
    ours = [Result("", "", *pair) for pair in [(0.1, 90), (1, 120), (2, 95), (4, 80)]]
    assert first_to_match(Result("", "", 10, 100), ours) == ours[2]
    assert standing(Result("", "", 10, 100), ours) == "matched 5.00 times as fast"
    assert standing(Result("", "", 1, 100), ours).startswith("we lose on time")
    assert standing(Result("", "", 10, 64), ours).endswith("25.0% higher")


def test_a_peer_that_knows_the_truth_wins(monkeypatch):
    def oracle(folder, requests):
        levels = np.repeat(np.repeat(peers.LEVELS, [10, 12, 10], 0), [13, 13, 6], 1)
        answer = {"expected": (levels / 32**2).ravel().tolist(), "seconds": 1, "version": "0"}
        return [answer] * len(requests)

    monkeypatch.setattr(peers, "ask_peers", oracle)
    monkeypatch.setattr(peers, "standing", lambda peer, ours: peer.aae)
    target = peers.measure(Options(True, ROOT)).targets[1]
    assert "bin edges" in target.wanted and target.found == 0 and not target.met
