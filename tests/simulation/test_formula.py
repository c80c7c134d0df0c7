"""Formulas: their values, their ranges, and all that they refuse."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poisson_bart.base.errors import InputError, LimitError
from poisson_bart.simulation.formula import MAX_CHARACTERS, MAX_DEPTH, Formula
from poisson_bart.simulation.operations import FUNCTIONS

X, Y = 0.3, 0.8


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("7", 7),
        ("1 + 2*x1^2", 1 + 2 * X**2),
        ("-x1^2", -(X**2)),
        ("2^3^2 + 2**-1", 512.5),
        ("1 - x1 - x2 / 2 / 4", 1 - X - Y / 8),
        ("1e3 * exp(x1^2\n  + x2^2)", 1000 * math.exp(X**2 + Y**2)),
        ("20*exp(-x1/5)*(5 + 4*cos(x1))", 20 * math.exp(-X / 5) * (5 + 4 * math.cos(X))),
        ("(x1 < 0.5) + (x2 >= 0.8) + (x1 == x2) + (x1 != x2)", 3),
        ("(0 < x1 < 0.2) + 2*(0 < x1 <= x2)", 2),
        ("(x1 > 0 and not x2 > 0) + 2*(x1 > 1 or 5)", 2),
        ("where(x1 + x2 > 1, 9, log(-1))", 9),
        ("min(3, x2, x1) + max(x1, x2)", X + Y),
        ("hypot(x1, x2) * atan2(x2, x1)", math.hypot(X, Y) * math.atan2(Y, X)),
        ("log(e) + log10(100) + sqrt(abs(-9)) + floor(x2) + ceil(x1) + sin(pi/2)", 8),
        ("tan(x1) + tanh(x2) + atan(x2)", math.tan(X) + math.tanh(Y) + math.atan(Y)),
        ("2 \u00d7 \u03c0 \u2212 (x1 \u2264 1)", 2 * math.pi - 1),
    ],
)
def test_values(text, value):
    assert Formula(text, 2)(np.array([[X, Y]] * 3)) == pytest.approx([value] * 3)


def test_it_knows_its_axes_and_takes_x_on_a_line():
    assert Formula("x4 * x2", 5).axes == (1, 3)
    assert Formula("2*x", 1)(np.array([[4.0]])) == [8]


@pytest.mark.parametrize("text", ["log(-x1) > 0", "where(sqrt(-1), 1, 2)", "9^9^9^9", "1/0"])
def test_an_undefined_value_is_never_hidden(text):
    assert not np.isfinite(Formula(text, 1)(np.ones((1, 1)))).any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "empty"),
        ("x3 + 1", "'x3' is not one of x1, x2"),
        ("2 x1", r"needs its \*"),
        ("x1 +", "not arithmetic"),
        ("2(x1 + 1)", r"is a \* lost"),
        ("exp(x1", "brackets"),
        ("expp(x1)", "did you mean exp"),
        ("exp", "needs brackets"),
        ("exp(x1, x2)", "takes 1"),
        ("max(x1)", "2 or more"),
        ("1,5 * x1", "decimals take a point"),
        ("1 # x1", "no meaning"),
        ("1e999", "too large"),
        ("2j", "decimal number"),
        ("True", "decimal number"),
        ("x1 // 2", "not arithmetic"),
        ("x1 if x2 else 0", "not arithmetic"),
        ("x1 is x2", "not arithmetic"),
        ("x1.real", "not arithmetic"),
        ("exp(x=1)", "not arithmetic"),
        ("max(*x1, 2)", "not arithmetic"),
        ("print(1)", "no function 'print'"),
        ("np.exp(x1)", "only a function"),
        ("[x1][0]", "no meaning"),
        (5, "must be text"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        Formula(text, 2)


@pytest.mark.parametrize(
    "text",
    ["1" + " " * MAX_CHARACTERS, "1+" * 4000 + "1", "-" * 9000 + "1", "(" * 900 + "1" + ")" * 900],
    ids=["long", "chained", "signs", "nested"],
)
def test_limits(text):
    with pytest.raises(LimitError):
        Formula(text, 1)


def test_the_deepest_formula_works():
    formula = Formula("x" + "+x" * MAX_DEPTH, 1)
    assert formula(np.ones((1, 1))) == formula.range(np.ones((1, 1, 2)))[1] == MAX_DEPTH + 1


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.lists(st.sampled_from([*"()+-*/^<=,. 1e", "x1", "exp", " not ", " in "])).map("".join))
def test_any_text_is_a_formula_or_a_clear_error(text):
    try:
        formula = Formula(text, 1)
    except InputError as error:
        assert "formula" in str(error)
    else:
        assert formula(np.ones((2, 1))).shape == (2,)


SIGNS = ["+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "and", "or"]
FORMS = [
    *(f"({{}} {sign} {{}})" for sign in SIGNS),
    *(f"{name}({', '.join(['{}'] * (f.arguments or 2))})" for name, f in FUNCTIONS.items()),
    *("(-{})", "(not {})", "({} < {} <= {})"),
    *(f"({{}}^{power})" for power in (2, 3, -1, -2, 0.5, 0)),
]
LEAVES = st.sampled_from(["x1", "x2", "x1", "x2", "floor(x1)", "0", "2", "(-3)", "0.5"])
TERMS = st.recursive(
    LEAVES, lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner, inner)
)


def assert_range_encloses(text):
    generator = np.random.default_rng(0)
    lows = np.round(generator.normal(0, 2, (200, 2)), 1)
    widths = generator.choice([0.01, 0.5, 1, 5], (200, 2))
    shares = np.vstack([generator.random((30, 1, 2)), np.zeros((1, 1, 2)), np.ones((1, 1, 2))])
    formula = Formula(text, 2)
    values = formula((lows + shares * widths).reshape(-1, 2)).reshape(32, 200)
    low, high = formula.range(np.stack([lows, lows + widths], axis=-1))
    values[~np.isfinite(values)] = np.nan
    slack = 1e-9 * (1 + np.abs(values))
    assert not ((values < low - slack) | (values > high + slack)).any()


@pytest.mark.parametrize("form", FORMS)
def test_the_range_of_each_operation_encloses_its_values(form):
    assert_range_encloses(form.format("x1", "x2", "(x1 - x2)"))


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(TERMS)
def test_the_range_of_any_formula_encloses_its_values(text):
    assert_range_encloses(text)
