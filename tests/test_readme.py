import json

from doc_examples import ROOT, run_page


def test_the_examples_run(tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    names = run_page("README.md", tmp_path, iterations=300)
    assert (names["low"] < names["rate"]).all() and (names["rate"] < names["high"]).all()
    assert names["rate"][0] > 2 * names["rate"][1]
    assert json.loads((tmp_path / "results/gorillas/summary.json").read_text())["events"] == 647
