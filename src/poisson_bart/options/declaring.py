"""How an option is declared: as a field of a dataclass, with what it means and what it may be.

Keywords, flags, scenario keys and their checks all follow. Neither numba nor pandas is imported,
so that --help is quick.
"""

import operator
from dataclasses import MISSING, dataclass, field, fields
from functools import partial
from numbers import Real
from typing import Any, Self

from poisson_bart.base import InputError, LimitError, check_whole

# Each bound of a number: its test, its wording, and its name in JSON Schema.
_BOUNDS = {
    "least": (operator.ge, "at least", "minimum"),
    "above": (operator.gt, "above", "exclusiveMinimum"),
    "most": (operator.le, "at most", "maximum"),
    "below": (operator.lt, "below", "exclusiveMaximum"),
}
_JSON_TYPES = {int: "integer", float: "number", bool: "boolean", str: "string"}


@dataclass(frozen=True)
class Option:
    """With no `kind` it takes many forms, which its reader checks."""

    meaning: str
    kind: type | None = None
    placeholder: str = ""  # for a flag's value
    choices: tuple[str, ...] = ()
    least: float | None = None
    above: float | None = None
    most: float | None = None
    below: float | None = None
    several: bool = False  # its flag takes several values
    files: bool = False  # text in it names a file
    needs_window: bool = False

    @property
    def help(self) -> str:
        return f"{self.meaning}: {self._listed}" if self.choices else self.meaning

    @property
    def _listed(self) -> str:
        return ", ".join(one if len(one) > 1 else repr(one) for one in self.choices)

    @property
    def _bounds(self) -> list[tuple[Any, ...]]:
        return [(it, *rest) for key, rest in _BOUNDS.items() if (it := vars(self)[key]) is not None]

    def checked(self, name: str, value: Any) -> Any:
        """The value as a plain Python one; InputError if it cannot be used."""
        if self.kind is int:
            if (value := check_whole(name, value, int(self.least or 0))) > (self.most or value):
                raise LimitError(f"{name} is {value:,}, and the limit is {self.most:,}")
            return value
        if self.kind is float:
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            fits = is_number and all(holds(value, it) for it, holds, _, _ in self._bounds)
            wanted = "a number " + " and ".join(f"{w} {it:g}" for it, _, w, _ in self._bounds)
        elif self.kind is bool:
            fits, wanted = type(value).__name__ == "bool", "true or false"  # numpy's too
        elif self.choices:
            fits = isinstance(value, str) and value in self.choices
            wanted = f"one of {self._listed}"
        else:
            return value
        if not fits:
            raise InputError(f"{name} must be {wanted}, not {value!r}")
        return (self.kind or str)(value)

    def schema(self) -> dict[str, Any]:
        """The same rule in JSON Schema."""
        if self.choices or not self.kind:
            return {"enum": list(self.choices)} if self.choices else {}
        bounds = {key: it for it, _, _, key in self._bounds}
        return {"type": _JSON_TYPES[self.kind], "minLength": 1, **bounds}


def option(default: Any, *arguments: Any, positional: bool = False, **rule: Any) -> Any:
    """A field of `Options`; the other arguments are those of `Option`."""
    declared = {"option": Option(*arguments, **rule)}
    return field(default=default, kw_only=not positional, metadata=declared)


window_option = partial(option, needs_window=True)


@dataclass(frozen=True)
class Options:
    """Base of the groups of options, which are checked as they are made."""

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            object.__setattr__(self, name, self.check(name, value))

    @classmethod
    def declared(cls) -> dict[str, Option]:
        return {one.name: one.metadata["option"] for one in fields(cls) if one.metadata}

    @classmethod
    def check(cls, name: str, value: Any) -> Any:
        return cls.declared()[name].checked(name, value)

    @classmethod
    def among(cls, values: dict[str, Any]) -> Self:
        """This group's options, picked from the values of several groups."""
        return cls(**{one.name: values[one.name] for one in fields(cls) if one.name in values})

    def given(self) -> dict[str, Any]:
        """The options that were not left at their defaults."""
        own = (one for one in fields(self) if one.metadata and one.default is not MISSING)
        return {one.name: it for one in own if (it := getattr(self, one.name)) is not one.default}
