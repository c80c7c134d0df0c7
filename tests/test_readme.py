import json

from doc_examples import ROOT, examples, run_page


def test_the_examples_run(tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    names = run_page("README.md", tmp_path, iterations=300)
    assert (names["low"] < names["rate"]).all() and (names["rate"] < names["high"]).all()
    assert names["rate"][0] > 2 * names["rate"][1]
    assert json.loads((tmp_path / "results/gorillas/summary.json").read_text())["events"] == 647


def test_ci_calls_the_test_command():
    assert "make test" in examples("README.md", "console")[0].text
    assert "make test" in (ROOT / ".ci" / "run").read_text()
