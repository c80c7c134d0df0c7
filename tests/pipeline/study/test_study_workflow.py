"""`snakemake study` end to end, on the manual's example with very short chains."""

import csv
import json
import re
import subprocess
import sys

import pytest
from doc_examples import ROOT, examples

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("study")]


def study(folder, *words):
    design = examples("docs/study.md", "yaml")[0].text.replace("../", f"{ROOT}/config/")
    (folder / "design.yaml").write_text(design)
    command = [sys.executable, "-m", "snakemake", "study", "--cores", "1", *words]
    command += ["--snakefile", str(ROOT / "Snakefile"), "--config", "results=é out"]
    command += ["study=design.yaml", "seed=99", "shorten=100", "test_points=200"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return re.findall(r"(?m)^(?:local)?rule (\w+):", done.stdout + done.stderr)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    study(folder)
    return folder


def read(folder, name):
    with (folder / "é out/study" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_every_method_is_scored_and_shown(folder):
    errors, held_out = read(folder, "errors.csv"), read(folder, "held_out.csv")
    assert len(errors) == len(held_out) == 7
    # The intensity's mean is about 45, and a constant estimate has an AAE of about 25.
    assert all(1 < float(row["AAE"]) < 15 and "not the full run" in row["note"] for row in errors)
    default = [row for row in read(folder, "patterns.csv") if row["method"] == "default"]
    mean = sum(float(row["aae"]) for row in default[:2]) / 2
    assert float(errors[0]["AAE"]) == pytest.approx(mean)
    page = (folder / "é out/study/report.html").read_text(encoding="utf-8")
    items = json.loads((folder / "é out/study/section.json").read_bytes())["items"]
    assert len(items) == 8 and "Held-out log score on real data" in page


def test_an_interrupted_run_resumes_to_the_same_tables(folder):
    summary = folder / "é out/study"
    tables = {path: path.read_bytes() for path in summary.glob("*.csv") if path.stem != "times"}
    assert study(folder, "--dry-run") == []
    for lost in ("trials/cosine_1d/default-0.json", "section.json"):
        (summary / lost).unlink()
    assert study(folder) == ["study_trials", "study_summary", "study"]
    assert tables == {path: path.read_bytes() for path in tables}
