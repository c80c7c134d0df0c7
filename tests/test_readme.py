import json

import pytest
from doc_examples import ROOT, examples, run_page, run_shell


@pytest.mark.filterwarnings("error::poisson_bart.PoissonBartWarning")
def test_the_python_runs_as_written_with_no_warning(tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    names = run_page("README.md", tmp_path, skip=lambda example: example.language == "sh")
    assert (names["low"] < names["rate"]).all() and (names["rate"] < names["high"]).all()
    assert names["rate"][0] > 2 * names["rate"][1]


def test_the_commands_run_as_written_with_no_warning(tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    script = "".join(example.text for example in examples("README.md", "sh"))
    said = run_shell(f"exec 2>&1\n{script}", tmp_path)
    assert "warning" not in said.lower(), said
    summary = json.loads((tmp_path / "results/gorillas/summary.json").read_text())
    assert summary["events"] == 647
    assert summary["convergence"]["strictly_converged"]
