"""The manual's examples run, and it states the interface and the limits as they are."""

import argparse
import inspect
import json
import re

import numpy as np
import pandas as pd
import pytest
import shapely
from doc_examples import ROOT, run_page

import poisson_bart
from poisson_bart.cli.arguments import build_parser
from poisson_bart.domain import limits
from poisson_bart.options.settings import MAX_GRID
from poisson_bart.simulation.formula import MAX_CHARACTERS

API_PAGE = (ROOT / "docs/api.md").read_text(encoding="utf-8")


@pytest.fixture
def checkout(tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    return tmp_path


def test_the_examples_of_your_data(checkout):
    names = run_page("docs/your-data.md", checkout, iterations=100)
    assert names["nesting"].rate_unit == "events per unit area per week"
    summary = json.loads((checkout / "urkiola/summary.json").read_text())
    assert summary["expected_events"] == pytest.approx(1245, rel=0.01)
    assert all(f"`{key}`" in API_PAGE for key in [*summary, *summary["window"]])


def test_the_examples_of_the_api(checkout):
    names = run_page("docs/api.md", checkout, iterations=400)
    assert names["low"][0] > names["rate"][1] > names["low"][1]
    assert (names["late"] < names["early"]).all()
    assert (checkout / "coal.pdf").read_bytes().startswith(b"%PDF")
    assert (checkout / "envelope.csv").read_text().endswith(",19\n")


def test_the_examples_of_decisions(checkout):
    names = run_page("docs/decisions.md", checkout, iterations=200)
    stands, scores = (pd.read_csv(checkout / name) for name in ("stands.csv", "scores.csv"))
    assert stands["expected"].sum() == pytest.approx(names["fit"].expected_count().mean())
    assert names["chances"][0] > names["chances"][1]
    assert scores["lead"].iloc[-1] > 2 * scores["lead_se"].iloc[-1]


@pytest.mark.slow
@pytest.mark.long
def test_the_examples_of_time(checkout):
    names = run_page("docs/time.md", checkout, iterations=100)
    assert names["years"]["expected"].sum() == pytest.approx(647, rel=0.03)
    assert names["whole"]["chance_of_rise"].item() > 0.95
    assert 30 < np.median(names["autumn"]) < 120


@pytest.mark.slow
def test_the_worked_examples_find_what_was_put_in(checkout):
    names = run_page("docs/examples.md", checkout, iterations=300)
    effect = names["weekdays"].set_index("week")["effect"]
    assert effect[5.2:6.8].mean() / effect[0.2:4.8].mean() == pytest.approx(0.5, abs=0.1)
    assert (names["after"] < names["before"]).mean() > 0.95
    inside = shapely.contains_xy(
        names["zone"], *pd.read_csv(ROOT / "data/gorillas.csv")[["x", "y"]].T.values
    )
    assert names["share"].mean() == pytest.approx(inside.mean(), abs=0.03)
    assert names["counties"]["expected"].sum() == pytest.approx(667, rel=0.03)
    assert names["streets"]["expected"].sum() == pytest.approx(116, rel=0.05)
    assert names["hot"]["observed"].sum() / 116 > 2 * names["hot"]["length"].sum() / 31_150
    ranked = pd.read_csv(checkout / "results/nests/importance.csv")["name"]
    assert len(ranked) == 9
    assert ranked[0] in ("x", "y")
    low, high = np.quantile(names["ratio"], [0.01, 0.99])
    assert 1 < low < 5 < high


def test_the_page_lists_the_whole_interface():
    options = set(inspect.signature(poisson_bart.fit).parameters)
    members = [name for name in dir(poisson_bart.Fit) if not name.startswith("_")]
    assert [n for n in [*poisson_bart.__all__, *members, *options] if f"`{n}" not in API_PAGE] == []
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        flags = {
            flag.dest: flag.option_strings[-1] for flag in parser._actions if flag.option_strings
        }
        if name == "fit":
            assert options - set(flags) == {"points", "progress"}
        if name in ("fit", "compare"):
            flags = {dest: flag for dest, flag in flags.items() if dest not in options}
        assert [flag for flag in flags.values() if flag not in API_PAGE] == []


def test_the_page_states_every_limit():
    table = (ROOT / "docs/your-data.md").read_text(encoding="utf-8").split("## Limits")[1]
    stated = sorted(
        int(size.replace(",", "")) for size in re.findall(r"\| ([\d,]+)(?: bytes)? \|\n", table)
    )
    ours = [value for name, value in vars(limits).items() if name.startswith("MAX_")]
    assert stated == sorted([*ours, MAX_GRID, MAX_CHARACTERS])
