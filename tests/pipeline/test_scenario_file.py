"""Scenario files: their defaults, the forms in which people save them, and their faults."""

import inspect
import json
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import poisson_bart
from poisson_bart.base.errors import InputError
from poisson_bart.pipeline.methods.bart import make_settings
from poisson_bart.pipeline.scenarios.document import Document, read_document
from poisson_bart.pipeline.scenarios.scenario import Scenario
from poisson_bart.pipeline.scenarios.scenario_file import load_scenario
from poisson_bart.pipeline.scenarios.validation import validate, validator

LINE = "window: [[0, 1]]\nintensity: 100 * x1\n"
FILE = "events: events.csv\ncolumns: [x, y]\n"


@pytest.fixture
def load(tmp_path):
    (tmp_path / "events.csv").write_text("x,y\n0.1,0.2\n0.7,0.4\n")
    (tmp_path / "plot.csv").write_text("ring,x,y\n1,0,0\n1,1,0\n1,0,1\n")

    def load(text, name="mine.yaml"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_scenario(tmp_path / name)

    return load


def test_a_new_scenario_gets_the_learned_prior_and_fast_moves(load):
    scenario = load(LINE)
    resolved = make_settings(scenario.headline.settings, 1)
    assert (scenario.name, resolved.prior, resolved.moves) == ("mine", "learned", "fast")
    assert scenario.headline.diagnostics and not scenario.headline.thinning
    assert load(FILE).headline.thinning


@pytest.mark.parametrize(
    ("text", "methods"),
    [
        (LINE, ["haar_fisz", "kernel"]),
        (FILE + "window: plot.csv", ["kernel", "adaptive"]),
        ("window: [[0, 1], [0, 1], [0, 1]]\nintensity: 5", ["kernel", "linear"]),
        (FILE + "baselines: [lgcp]", ["lgcp"]),
        (LINE + "baselines: []", []),
    ],
)
def test_baselines_suit_the_window(load, text, methods):
    assert [spec.method for spec in load(text).baselines] == methods


def test_a_baseline_that_cannot_honour_a_region_says_so(load):
    assert "cannot honour a region" in load(FILE + "window: plot.csv").notes[0]


def test_lists_give_every_combination(load):
    scenario = load(
        LINE + "fits: [{trees: [2, 3], iterations: [1e3, 2_000]}]\n"
        "baselines: [{method: kernel, bandwidth: [0.1, lcv], edge: [none, diggle]}]"
    )
    pairs = [(fit.trees, fit.iterations) for fit in scenario.fits]
    assert pairs == [(2, 1000), (2, 2000), (3, 1000), (3, 2000)]
    assert len({spec.key for spec in scenario.baselines}) == 4


def test_every_option_of_fit_is_a_key():
    keys = validator("scenario").schema["properties"]
    known = {*keys, *keys["bart"]["properties"], "points", "seed", "jobs", "progress"}
    assert set(inspect.signature(poisson_bart.fit).parameters) <= known


def test_fits_that_differ_in_any_option_are_told_apart(load):
    fits = load(LINE + "fits: [{grid: 10}, {grid: 20, prior: paper}, {}]").fits
    assert [fit.key for fit in fits] == ["bart_10_grid", "bart_20_grid_paper_prior", "bart"]
    assert fits[1].settings == {"grid": 20, "prior": "paper"}


def test_a_scenario_survives_json(load):
    scenario = load(LINE + "labels: [depth]")
    assert Scenario.from_record(json.loads(json.dumps(asdict(scenario)))) == scenario


def test_the_name_comes_from_the_file(load):
    assert load(LINE, "Érable à sucre.yaml").name == "Erable_a_sucre"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_mean_the_same(load, encoding):
    text = LINE + "title: Forêt\n"
    assert load(text.replace("\n", "\t\r\n").encode(encoding)) == load(text)


def test_yaml_traps_are_closed(tmp_path):
    (tmp_path / "a.yaml").write_text("[no, on, 1:30, 010, 1e5, -2.5e-1, 2020-01-02, '7', True]")
    expected = ["no", "on", "1:30", 10, 100000, -0.25, "2020-01-02", "7", True]
    assert read_document(tmp_path / "a.yaml").values == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("windw: [[0, 1]]\nintensity: 1", "line 1: windw: unknown key; did you mean 'window'"),
        (LINE + "bart:\n  tress: 3", "line 4: bart.tress: unknown key; did you mean 'trees'"),
        (LINE + "trees: 3", "line 3: trees: .* belongs under 'bart'"),
        (LINE + "window: [[0, 2]]", "line 3: window: this key is repeated; it is on line 1"),
        (LINE + "bart: {trees: many}", "bart.trees: must be a whole number, not 'many'"),
        (LINE + "bart: {iterations: 10.000}", "bart.iterations: must be a whole number"),
        (LINE + "bart: {chains: 0}", "bart.chains: must be at least 1"),
        (LINE + "bart: {prior: papr}", "bart.prior: .*did you mean 'paper'"),
        (LINE + "bart: {iterations: 10, burn_in: 10}", "line 3: bart: burn_in"),
        (LINE + "bound: 0,5", "bound: must be a number.*like 10000 or 0.5"),
        (LINE + "fits: [{trees: 2}, {trees: [2, 3]}]", "the fit bart_m2 is repeated"),
        (LINE + "baselines: [kernal]", "did you mean 'kernel'"),
        (LINE + "baselines: [kernel, kernel]", "is repeated"),
        (LINE + "baselines: [{method: linear, bins: 4}]", "bins: has no meaning for linear"),
        (LINE + "baselines: [{method: haar_fisz, bins: 100}]", "power of two"),
        (LINE + "name: ../up", "name: must be made of letters"),
        (LINE + "labels: [a, b]", "labels: must list 1"),
        (LINE + "events: events.csv", "events: cannot stand beside 'intensity'"),
        (LINE + "drop: true", "drop: has no meaning beside 'intensity'"),
        (LINE + "bart:\n\ttrees: 3", "line 4: .*not tabs"),
        ("", "give one of the keys"),
        ("- a list", "must be keys with values"),
        ("intensity: 1", "'window' is missing"),
        ("window: [[1, 0]]\nintensity: 1", "line 1: window: .*reversed"),
        ("window: [[0, 1]]\nintensity: x2", "line 2: intensity: .*x2"),
        ("window: [[0, 1]]\nintensity: __import__('os')", "line 2: intensity: "),
        ("window: [[0, 1]]\nsteps: {breaks: {x1: [2]}, levels: [1, 2]}", "must lie between"),
        ("window: [[0, 1]]\nsteps: {breaks: {x2: [0.5]}, levels: [1, 2]}", "ends at x1"),
        ("window: [[0, 1]]\nsteps: {breaks: {x1: [0.5]}, levels: [1]}", "line 2: steps: "),
        ("events: gone.csv\ncolumns: [x]", "line 1: events: there is no file"),
        (FILE + "window: [[0, 1]]", "it has 1 axes, but 'columns' names 2"),
        (FILE + "window: [[0, 1], [0, 0, 5]]", "line 3: window: .*cannot have the part"),
        (FILE + "quadrats: 10", "quadrats: 10 equal boxes .* 9 do"),
        ((LINE + "title: Forêt").encode("cp1252"), "line 3: this is not UTF-8"),
        ("a: &a [*a]", "nested too deeply"),
    ],
)
def test_a_fault_names_its_file_place_and_cause(load, text, message):
    with pytest.raises(InputError, match=f"mine.yaml.*{message}"):
        load(text)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from(sorted(validator("scenario").schema["properties"])), st.integers(0, 20))
def test_a_doubled_letter_is_traced_to_its_key(key, position):
    position %= len(key)
    with pytest.raises(InputError, match=f"did you mean '{key}'"):
        validate(Document("a.yaml", {key[: position + 1] + key[position:]: 1}), "scenario")


_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 5) | st.sampled_from([0.5, "x1", "kernel", ""]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["trees", "method", "breaks", "levels", "x1"]), inner)
    ),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.sampled_from(
        [
            {"window": [[0, 1]], "intensity": 5},
            {"window": [[0, 1]], "steps": {"breaks": {"x1": [0.5]}, "levels": [1, 2]}},
            {"events": "odd.yaml", "columns": ["x"]},
        ]
    ),
    st.sampled_from(sorted(validator("scenario").schema["properties"])),
    _VALUES,
)
def test_any_value_gives_a_scenario_or_a_message(tmp_path_factory, base, key, value):
    path = tmp_path_factory.getbasetemp() / "odd.yaml"
    path.write_text(json.dumps({**base, key: value}))
    try:
        assert load_scenario(path).fits
    except InputError as error:
        assert str(error).startswith(str(path))


def test_a_quick_run_shortens_chains_but_keeps_enough_draws():
    kept = [
        make_settings({"iterations": iterations, "burn_in": 10}, 1, shorten=200)
        .resolved(1)
        .kept_sweeps()
        for iterations in (200_000, 10_000, 40)
    ]
    np.testing.assert_array_equal([sweeps[-1] for sweeps in kept], [1000, 100, 40])
    np.testing.assert_array_equal([len(sweeps) for sweeps in kept], [100, 50, 20])
