"""Pydantic's errors, reworded as place, cause and remedy."""

import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from monitor.errors import suggest

MAX_SHOWN = 10

_NUMBER = "must be a number. Write it like 12.5, with no unit."
_WHOLE_NUMBER = "must be a whole number. Write it like 12, with no unit."
_SWITCH = "must be true or false."
_TABLE = "must be a section in single brackets, or a table like { key = value }."
_LIST = "must be a list like [1, 2], or sections in double brackets like [[gearbox]]."
_DATE = "must be a date. Write it like 2025-03-31."
_CAUSES = {
    "missing": "is missing. Add it.",
    "finite_number": "must be a finite number, not nan or inf. Leave it out if it is unknown.",
    "float_parsing": _NUMBER,
    "float_type": _NUMBER,
    "int_parsing": _WHOLE_NUMBER,
    "int_type": _WHOLE_NUMBER,
    "int_from_float": _WHOLE_NUMBER,
    "bool_parsing": _SWITCH,
    "bool_type": _SWITCH,
    "string_type": "must be text. Put it in quotes.",
    "model_type": _TABLE,
    "dict_type": _TABLE,
    "tuple_type": _LIST,
    "list_type": _LIST,
    "date_type": _DATE,
    "date_from_datetime_parsing": _DATE,
    "date_from_datetime_inexact": _DATE,
    "greater_than": "is {input}, but must be above {gt:g}.",
    "greater_than_equal": "is {input}, but must be at least {ge:g}.",
    "less_than": "is {input}, but must be below {lt:g}.",
    "less_than_equal": "is {input}, but must be at most {le:g}.",
    "literal_error": "is {input!r}, but must be {expected}.",
    "value_error": "{error}",
}

Location = Sequence[str | int]


def describe(
    errors: Sequence[ErrorDetails], model: type[BaseModel], data: Any, places: Sequence[str]
) -> str:
    """One line for each error; `places` names the file or variable that each came from."""
    lines = list(
        dict.fromkeys(
            f"{', '.join([place, *_steps(error['loc'], data)])}: {_cause(error, model)}"
            for error, place in zip(errors, places, strict=True)
        )
    )
    more = [f"… and {len(lines) - MAX_SHOWN} more."] if len(lines) > MAX_SHOWN else []
    return "\n".join(lines[:MAX_SHOWN] + more)


def _steps(location: Location, data: Any) -> list[str]:
    """
    >>> _steps(("gearbox", 0, "motor", "poles"), {"gearbox": [{"id": "mixer"}]})
    ['gearbox "mixer"', 'motor.poles']
    """
    steps: list[str] = []
    keys: list[str] = []
    for key in location:
        if isinstance(key, int):
            data = data[key] if isinstance(data, list) and key < len(data) else None
            name = data.get("id") or data.get("name") if isinstance(data, Mapping) else None
            label = f'"{name}"' if isinstance(name, str) else f"number {key + 1}"
            steps.append(f"{'.'.join(keys)} {label}".strip())
            keys = []
        # Pydantic also lists validators and a union's members, in brackets.
        elif "[" not in key:
            data = data.get(key) if isinstance(data, Mapping) else None
            keys.append(key)
    return [*steps, ".".join(keys)] if keys else steps


def _cause(error: ErrorDetails, model: type[BaseModel]) -> str:
    if error["type"] == "extra_forbidden":
        return f"no such setting. {_remedy_for_unknown(error['loc'], model)}"
    if template := _CAUSES.get(error["type"]):
        return template.format(input=error["input"], **error.get("ctx", {}))
    return f"{error['msg']}."


def _remedy_for_unknown(location: Location, model: type[BaseModel]) -> str:
    *path, unknown = location
    outer: list[type[BaseModel]] = []
    for key in path:
        if isinstance(key, str) and key in model.model_fields:
            outer.append(model)
            model = next(models_in(model.model_fields[key].annotation), model)
    if any(unknown in parent.model_fields for parent in outer):
        return "A key belongs to the last [section] line above it: move this one further up."
    return suggest(str(unknown), [info.alias or name for name, info in model.model_fields.items()])


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from models_in(inner)
