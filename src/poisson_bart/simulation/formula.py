"""An intensity written as arithmetic in x1..xd.

Python's parser gives the syntax tree. Each node is then looked up in a fixed table of numeric
operations, and anything else is refused: the text is never compiled or run.
"""

import ast
import difflib
import math
import re
import warnings
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from poisson_bart.base import Floats, InputError, LimitError
from .operations import FUNCTIONS, OPERATORS, Operation, Range, comparison

MAX_CHARACTERS = 10_000
MAX_DEPTH = 200

_CONSTANTS = {"pi": math.pi, "e": math.e}
_FOREIGN_CHARACTER = re.compile(r"[^A-Za-z0-9_.,()+\-*/^<>=! ]")
# Minus, times, the two inequalities and pi, as a word processor writes them.
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u00d7": "*", "\u2264": "<=", "\u2265": ">=", "\u03c0": "pi"}
)
_COMPARISONS: dict[type, np.ufunc] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_TOO_DEEP = f"the formula nests or chains more than {MAX_DEPTH} operations"


@dataclass(frozen=True)
class _Coordinate:
    axis: int


@dataclass(frozen=True)
class _Application:
    operation: Operation
    operands: tuple["_Term", ...]


_Term = float | _Coordinate | _Application


class Formula:
    """A function of (n, d) points, from text such as "500 * exp(-x1^2) * (x2 < 0.5)"."""

    def __init__(self, text: str, dimension: int) -> None:
        if not isinstance(text, str):
            raise InputError(f"a formula must be text, not {type(text).__name__}")
        self.dimension = dimension
        reader = _Reader(text, dimension)
        self._root = reader.term(reader.syntax(), depth=0)
        self.axes = tuple(sorted(reader.axes))

    def __call__(self, points: Floats) -> Floats:
        points = np.asarray(points, dtype=np.float64)
        if points.ndim != 2 or points.shape[1] != self.dimension:
            raise InputError(
                f"the formula takes points of shape (n, {self.dimension}), not {points.shape}"
            )
        with np.errstate(all="ignore"):
            return _value(self._root, points) + np.zeros(len(points))

    def range(self, boxes: Floats) -> Range:
        """Limits that the formula's finite values cannot pass in each of the (B, d, 2) boxes."""
        with np.errstate(all="ignore"):
            low, high = _range(self._root, boxes)
        return low + np.zeros(len(boxes)), high + np.zeros(len(boxes))


def _value(term: _Term, points: Floats) -> Floats:
    if isinstance(term, _Application):
        return term.operation.value(*[_value(operand, points) for operand in term.operands])
    return points[:, term.axis] if isinstance(term, _Coordinate) else np.asarray(term)


def _range(term: _Term, boxes: Floats) -> Range:
    if isinstance(term, _Application):
        low, high = term.operation.range(*[_range(operand, boxes) for operand in term.operands])
        return np.fmax(low, -np.inf), np.fmin(high, np.inf)
    if isinstance(term, _Coordinate):
        return boxes[:, term.axis, 0], boxes[:, term.axis, 1]
    return np.asarray(term), np.asarray(term)


class _Reader:
    """Turns text into terms, or says what in it is not arithmetic."""

    def __init__(self, text: str, dimension: int) -> None:
        if len(text) > MAX_CHARACTERS:
            raise LimitError(
                f"the formula has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}"
            )
        self.source = " ".join(text.translate(_TYPOGRAPHY).split()).replace("^", "**")
        self.coordinates = {f"x{axis + 1}": axis for axis in range(dimension)}
        if dimension == 1:
            self.coordinates["x"] = 0
        self.axes: set[int] = set()

    def refuse(self, position: int, cause: str) -> NoReturn:
        excerpt = self.source[max(0, position - 10) : position + 20].replace("**", "^")
        raise InputError(f"in the formula, near {excerpt!r}: {cause}") from None

    def syntax(self) -> ast.expr:
        if not self.source:
            raise InputError("the formula is empty")
        if foreign := _FOREIGN_CHARACTER.search(self.source):
            self.refuse(foreign.start(), f"{foreign.group()!r} has no meaning in arithmetic")
        if self.source.count("(") != self.source.count(")"):
            raise InputError("the formula's brackets do not pair up")
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(self.source, mode="eval").body
        except (RecursionError, MemoryError):
            raise LimitError(_TOO_DEEP) from None
        except SyntaxError as error:
            if "nested" in error.msg:
                raise LimitError(_TOO_DEEP) from None
            position = (error.offset or len(self.source)) - 1
            self.refuse(position, "this is not arithmetic (a product needs its *, as in 2*x1)")

    def term(self, node: ast.expr, depth: int) -> _Term:
        if depth > MAX_DEPTH:
            raise LimitError(_TOO_DEEP)
        if isinstance(node, ast.Name):
            return self.name(node)
        if isinstance(node, ast.Constant):
            return self.number(node)
        operation, operands = self.application(node)
        return _Application(operation, tuple([self.term(part, depth + 1) for part in operands]))

    def number(self, node: ast.Constant) -> float:
        written = self.source[node.col_offset : node.end_col_offset]
        try:
            value = float(written)
        except ValueError:
            self.refuse(node.col_offset, "this is not a decimal number")
        if not math.isfinite(value):
            self.refuse(node.col_offset, "this number is too large")
        return value

    def name(self, node: ast.Name) -> _Term:
        if node.id in self.coordinates:
            self.axes.add(self.coordinates[node.id])
            return _Coordinate(self.coordinates[node.id])
        if node.id in _CONSTANTS:
            return _CONSTANTS[node.id]
        if node.id in FUNCTIONS:
            self.refuse(node.col_offset, f"{node.id} needs brackets, as in {node.id}(x1)")
        known = ", ".join([*self.coordinates, *_CONSTANTS])
        self.refuse(node.col_offset, f"{node.id[:30]!r} is not one of {known}")

    def application(self, node: ast.expr) -> tuple[Operation, list[ast.expr]]:
        match node:
            case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
                return OPERATORS[type(sign)], [left, right]
            case ast.UnaryOp(prefix, operand) if type(prefix) in OPERATORS:
                return OPERATORS[type(prefix)], [operand]
            case ast.BoolOp(word, values):
                return OPERATORS[type(word)], values
            case ast.Compare(left, links, rest) if all(type(x) in _COMPARISONS for x in links):
                return comparison([_COMPARISONS[type(x)] for x in links]), [left, *rest]
            case ast.Call(ast.Name(name), arguments, []):
                return self.function(name, len(arguments), node.col_offset), arguments
            case ast.Call(keywords=[]):
                self.refuse(node.col_offset, "only a function goes before a bracket; is a * lost?")
            case ast.Tuple():
                self.refuse(node.col_offset, "a comma only parts arguments; decimals take a point")
        self.refuse(node.col_offset, "this is not arithmetic")

    def function(self, name: str, given: int, position: int) -> Operation:
        if name not in FUNCTIONS:
            nearest = difflib.get_close_matches(name.lower(), FUNCTIONS, n=1)
            hint = f"did you mean {nearest[0]}?" if nearest else f"use {', '.join(FUNCTIONS)}"
            self.refuse(position, f"there is no function {name[:30]!r}; {hint}")
        wanted = FUNCTIONS[name].arguments
        if given != (wanted or max(given, 2)):
            self.refuse(position, f"{name} takes {wanted or '2 or more'} argument(s), not {given}")
        return FUNCTIONS[name]
