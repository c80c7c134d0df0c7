"""The command, as a user runs it."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import poisson_bart
from poisson_bart.cli.main import main

SHORT = ["--trees", "3", "--iterations", "40", "--chains", "2", "--grid", "10"]
FIT = ["fit", "events.csv", "--columns", "x", "--window", "-5:5", *SHORT]
FILES = [
    "fit.npz",
    "hot_spots.png",
    "intensity.csv",
    "intensity.png",
    "report.html",
    "summary.json",
]
COMMAND = str(Path(sys.executable).with_name("poisson-bart"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    generator = np.random.default_rng(0)
    when = pd.Timestamp("2024-03-01") + pd.to_timedelta(generator.integers(0, 240, 80), unit="h")
    x, y = generator.uniform(-5, 5, (2, 80))
    pd.DataFrame({"x": x, "y": y, "when": when}).to_csv("events.csv", index=False)


@pytest.fixture
def saved():
    options = {"trees": 2, "grid": 4, "iterations": 100, "progress": False}
    fit = poisson_bart.fit("events.csv", "-5:5", columns="x", **options)
    fit.save("saved.npz")
    return fit


def contents(name):
    return {path.name: path.read_bytes() for path in Path(name).iterdir()}


def test_fit_writes_files_that_agree(capsys):
    assert main([*FIT, "--out", "new folder/é", "--level", "0.5"]) == 0
    assert "warning: The chains have not converged" in capsys.readouterr().err
    assert sorted(contents("new folder/é")) == FILES
    fit, table = (
        poisson_bart.load("new folder/é/fit.npz"),
        pd.read_csv("new folder/é/intensity.csv"),
    )
    summary = json.loads(Path("new folder/é/summary.json").read_text())
    assert (summary["events"], summary["window"]["bounds"]) == (80, [[-5, 5]])
    assert table["x"].tolist() == list(np.arange(-4.5, 5))
    assert summary["expected_events"] == pytest.approx(fit.expected_count().mean())
    assert table["mean"].to_numpy() == pytest.approx(fit.mean(table))
    assert table["low"].to_numpy() == pytest.approx(fit.hdi(table, 0.5)[0])


def test_times_go_out_as_they_came_in(capsys):
    window = "-5:5,-5:5,2024-03-01T00:00:2024-03-11T00:00"
    options = ["--window", window, "--timezone", "Asia/Tokyo", "--time-unit", "week", *SHORT]
    assert main(["fit", "events.csv", *options, "--out", "o"]) == 0
    first = pd.read_csv("o/intensity.csv").iloc[0]
    assert first["when"] == "2024-03-01T12:00:00+09:00"
    assert first["rate_unit"] == "events per unit area per week"
    assert main(["predict", "o", "o/intensity.csv"]) == 0
    assert capsys.readouterr().out == Path("o/intensity.csv").read_text()
    assert main(["simulate", "o", "--out", "drawn.csv"]) == 0
    assert main(["predict", "o", "drawn.csv"]) == 0


def test_an_earlier_output_is_replaced_only_when_asked(capsys):
    Path("o").mkdir()
    Path("o/summary.json").write_text("earlier")
    Path("o/mine.txt").write_text("mine")
    before = contents("o")
    assert main([*FIT, "--out", "o"]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert contents("o") == before
    assert main([*FIT, "--out", "o", "--overwrite"]) == 0
    assert sorted(contents("o")) == sorted([*FILES, "mine.txt"])


def test_predict_keeps_a_row_for_each_point(saved, capsys):
    Path("at.csv").write_text("place;other\n1,5;a\n9;b\n-2;c\n")
    arguments = ["predict", "saved.npz", "at.csv", "--columns", "place"]
    assert main(arguments) == 2
    assert "line 3" in capsys.readouterr().err
    assert main([*arguments, "--outside", "nan"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert table["mean"].isna().tolist() == [False, True, False]
    assert table["mean"].dropna().to_numpy() == pytest.approx(saved.mean([1.5, -2]))


def test_simulate_draws_from_a_fit_or_a_formula(saved, capsys):
    assert main(["simulate", "saved.npz", "--seed", "4"]) == 0
    assert capsys.readouterr().out == saved.simulate(4).to_csv(index=False)
    formula = ["--formula", "-100 * x1", "--window", "-2:0", "--replicates", "3"]
    assert main(["simulate", *formula, "--patterns", "20", "--columns", "=1+1"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert list(table) == ["'=1+1", "pattern"]
    sizes = table.groupby("pattern").size()
    assert sizes.mean() == pytest.approx(600, abs=4 * np.sqrt(600 / 20))
    assert sizes.nunique() > 10


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fit absent.csv --out o", "absent.csv: cannot read it"),
        ("fit events.csv --columns x,z --out o", "no column 'z'"),
        ("fit events.csv --columns x --window 0:5 --out o", "--drop"),
        ("fit events.csv --trees 0 --no-smooth --out o", "trees must be"),
        ("fit events.csv --level 95 --out o", "level must be"),
        ("fit events.csv --resolution 0 --out o", "resolution must be"),
        ("fit events.csv --columns x,y --resolution 5000 --out o", "lower the resolution"),
        ("fit events.csv --out events.csv", "Not a directory"),
        ("predict events.csv events.csv", "events.csv"),
        ("predict o events.csv --out events.csv --overwrite", "is an input"),
        ("predict o events.csv --out . --overwrite", "not a file"),
        ("simulate", "a saved fit, or --formula"),
        ("simulate o --window 0:1", "belongs to a formula"),
        ("simulate --formula exit() --window 0:1 --out o", "exit"),
        ("simulate --formula 9 --window 0:1 --bound 1 --out o", "above the bound"),
        ("simulate --formula 9 --window 2024-01-01:2024-02-01", "window of numbers"),
    ],
)
def test_a_failure_is_one_line_and_writes_nothing(arguments, cause, capsys):
    assert main(arguments.split()) != 0
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith("error: ") and cause in err
    assert list(contents(".")) == ["events.csv"]


def test_the_version_and_a_wrong_flag(capsys):
    for arguments, status in ((["--version"], 0), ([*FIT, "--out", "o", "--tree", "3"], 2)):
        with pytest.raises(SystemExit, match=str(status)):
            main(arguments)
    out, err = capsys.readouterr()
    assert out == f"poisson-bart {poisson_bart.__version__}\n"
    assert err.startswith("error: unrecognized arguments: --tree")


def failing_with(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


def test_a_read_only_folder_is_found_before_fitting(monkeypatch, capsys):
    # Permissions do not bind the root user, who often runs tests.
    monkeypatch.setattr(tempfile, "mkdtemp", failing_with(errno.EROFS))
    assert main([*FIT, "--out", "o"]) == 1
    assert capsys.readouterr().err == "error: o/fit.npz: cannot write it: Read-only file system\n"


def test_a_full_disk_leaves_the_earlier_output_whole(monkeypatch, capsys):
    assert main([*FIT, "--out", "o"]) == 0
    before = contents("o")
    monkeypatch.setattr(os, "fsync", failing_with(errno.ENOSPC))
    assert main([*FIT, "--seed", "1", "--out", "o", "--overwrite"]) == 1
    assert capsys.readouterr().err.endswith("fit.npz: cannot write it: No space left on device\n")
    assert contents("o") == before


def test_ctrl_c_stops_a_long_fit():
    arguments = [COMMAND, *FIT, "--iterations", "1000000000", "--out", "o"]
    # A shell makes the commands that it runs in the background ignore SIGINT.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE) as process:
        signal.signal(signal.SIGINT, inherited)
        try:
            shown = b""
            while b"Sampling" not in shown and (more := process.stderr.read1()):
                shown += more
            process.send_signal(signal.SIGINT)
            rest = process.communicate(timeout=120)[1].decode()
        finally:
            process.kill()
    assert process.returncode == 130
    assert "error: interrupted" in rest and "Traceback" not in rest
    assert not Path("o").exists()
