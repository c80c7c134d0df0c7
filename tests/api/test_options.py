"""Keywords, flags and scenario keys all follow from the declared options, with the same checks."""

import inspect
import pickle

import pytest

import poisson_bart
from poisson_bart.cli.arguments import parse
from poisson_bart.cli.main import main
from poisson_bart.options.fit import FitOptions
from poisson_bart.options.settings import Settings
from poisson_bart.pipeline.scenarios.scenario_file import load_scenario

# As released: programs rely on each of these.
OPEN = """window columns counts types rounding covariates background categorical cycles exposure crs
area_unit time_unit timezone date_order decimal sheet layer trees iterations burn_in thin chains
jobs grid alpha beta gamma delta smooth budget"""
RELEASED = {
    **dict.fromkeys(OPEN.split()),
    **{"replicates": 1, "drop": False, "seed": 0, "prior": "learned", "moves": "fast"},
    **{"binning": "fixed", "progress": True},
}
BOUNDED = {
    name: one
    for name, one in FitOptions.declared().items()
    if (one.choices or one.kind in (int, float)) and name not in ("seed", "jobs")
}


def test_fit_keeps_its_released_arguments_and_explains_each():
    parameters = inspect.signature(poisson_bart.fit).parameters
    assert {name: parameters[name].default for name in RELEASED} == RELEASED
    positional = [name for name, one in parameters.items() if one.kind != one.KEYWORD_ONLY]
    assert positional == ["points", "window"]
    assert all(f"\n    {name}: " in poisson_bart.fit.__doc__ for name in parameters)
    assert pickle.loads(pickle.dumps(poisson_bart.fit)) is poisson_bart.fit
    with pytest.raises(TypeError, match="tress"):
        poisson_bart.fit([0.5], tress=3)


def test_flags_give_the_values_of_their_keywords():
    line = "fit e.csv --out o --burn-in 3 --gamma .5 --no-smooth --drop --cycles day --cycles week"
    assert parse([*line.split(), "--covariates", "a,b.tif", "c.tif"]) == {
        **{"command": "fit", "events": "e.csv", "out": "o", "burn_in": 3, "gamma": 0.5},
        **{"smooth": False, "drop": True, "cycles": "day,week", "covariates": ["a,b.tif", "c.tif"]},
    }


@pytest.mark.parametrize("name", BOUNDED)
def test_a_wrong_value_is_refused_by_name_in_all_three_ways(name, tmp_path, capsys):
    wrong, events = "nonsense" if BOUNDED[name].choices else -1, tmp_path / "events.csv"
    events.write_text("x\n0.5\n0.7\n")
    with pytest.raises(poisson_bart.InputError, match=f"^{name} must be"):
        poisson_bart.fit(events, **{name: wrong})
    flag = f"--{name.replace('_', '-')}={wrong}"
    assert main(["fit", str(events), "--out", str(tmp_path / "out"), flag]) == 2
    assert capsys.readouterr().err.startswith(f"error: {name} must be")
    key = f"bart: {{{name}: {wrong}}}" if name in Settings.declared() else f"{name}: {wrong}"
    (tmp_path / "a.yaml").write_text(f"events: events.csv\n{key}\n")
    with pytest.raises(poisson_bart.InputError, match=rf"line 2: (bart\.)?{name}: "):
        load_scenario(tmp_path / "a.yaml")
