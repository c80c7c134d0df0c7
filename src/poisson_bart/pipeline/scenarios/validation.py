"""Checking a document against its schema, with messages in plain words."""

import difflib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from jsonschema import Draft202012Validator, ValidationError, validators

from .document import Document, read_document
from .options import add_options

_TYPES = {
    "array": "a list",
    "boolean": "true or false",
    "integer": "a whole number",
    "null": "empty",
    "number": "a number",
    "object": "keys with values",
    "string": "text",
}
_BOUNDS = {
    "minimum": "must be at least {}",
    "maximum": "must be at most {}",
    "exclusiveMinimum": "must be above {}",
    "exclusiveMaximum": "must be below {}",
    "minItems": "must list at least {}",
    "maxItems": "must list at most {}",
    "maxLength": "must have at most {} characters",
}


@cache
def validator(kind: str) -> Draft202012Validator:
    """The validator of "scenario" or of "run" files."""
    schema = read_document(Path(__file__).parent / "schemas" / f"{kind}.yaml").values
    if kind == "scenario":
        add_options(schema)
    types = Draft202012Validator.TYPE_CHECKER.redefine("integer", lambda _, it: type(it) is int)
    return validators.extend(Draft202012Validator, type_checker=types)(schema)


def validate(document: Document, kind: str) -> None:
    """Raise InputError for the first fault; a mistyped key goes first, as it explains others."""
    errors = list(validator(kind).iter_errors(document.values))
    if not errors:
        return
    error = min(errors, key=lambda error: error.validator != "additionalProperties")
    place = tuple(error.absolute_path)
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        key = next(key for key in error.instance if key not in known)
        cause = f"unknown key; {suggestion(key, known)}"
        if not place and (section := _section_with(key, known)):
            cause = f"unknown key here; it belongs under '{section}'"
        raise document.error((*place, str(key)), cause)
    raise document.error(place, _explain(error))


def suggestion(word: object, known: Iterable[str]) -> str:
    best = difflib.get_close_matches(str(word).lower(), list(known), n=1, cutoff=0)[0]
    if difflib.SequenceMatcher(None, str(word).lower(), best).ratio() >= 0.6:
        return f"did you mean '{best}'?"
    return f"the nearest is '{best}', of {', '.join(known)}"


def _section_with(key: str, sections: dict[str, dict]) -> str | None:
    return next(
        (name for name, schema in sections.items() if key in schema.get("properties", ())), None
    )


def _explain(error: ValidationError) -> str:
    rule, value = error.validator_value, error.instance
    given = "empty" if value is None else f"{value!r:.60}"
    match error.validator:
        case "type":
            types = [rule] if isinstance(rule, str) else rule
            cause = f"must be {' or '.join(_TYPES[name] for name in types)}, not {given}"
            if isinstance(value, str) and re.fullmatch(r"[-\d., ']+", value):
                return f"{cause}; write numbers like 10000 or 0.5, without quotes"
            return cause
        case "enum":
            return f"cannot be {given}; {suggestion(value, rule)}"
        case "required":
            return f"the key '{next(key for key in rule if key not in value)}' is missing"
        case "pattern":
            return f"must be {error.schema['title']}, not {given}"
        case "uniqueItems":
            return f"{next(item for item in value if value.count(item) > 1)!r} is repeated"
        case "minLength":
            return "must not be empty"
        case bound if bound in _BOUNDS:
            return f"{_BOUNDS[bound].format(rule)}, not {given}"
    return error.message
