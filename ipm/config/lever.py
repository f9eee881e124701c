"""`projection.solve_for`: the one number of a scenario that a search may move, and its range."""

import typing
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from ipm.errors import suggest

S = TypeVar("S", bound=BaseModel)

_ANY_NAME = "NAME"


class Lever(NamedTuple):
    """A dotted key of a scenario, and the range of its values."""

    key: str
    low: float
    high: float

    def set_in(self, scenario: S, value: float) -> S:
        """Raises ValueError, with the reason, where the scenario cannot take the value."""
        values = section = scenario.model_dump()
        *outer, last = self.key.split(".")
        for part in outer:
            section[part] = section.get(part) or {}
            section = section[part]
        section[last] = value
        try:
            return type(scenario).model_validate(values)
        except ValidationError as error:
            fault = error.errors()[0]
            if fault["type"] == "missing":
                raise ValueError(f"it also needs {'.'.join(map(str, fault['loc']))}") from None
            reason = fault["msg"].removeprefix("Value error, ").replace("Input", self.key, 1)
            raise ValueError(reason.rstrip(".")) from None

    def is_whole(self, scenario: BaseModel) -> bool:
        """Whether the key takes whole numbers only. Raises ValueError if it is no numeric key of the scenario."""
        types = dict(_numeric_keys(type(scenario)))
        named = f"{self.key.rpartition('.')[0]}.{_ANY_NAME}"
        if (found := types.get(self.key, types.get(named))) is None:
            raise ValueError(f"'{self.key}' is not a number that a scenario sets. {suggest(self.key, types)}")
        return found is int

    def refusal(self, scenario: BaseModel) -> str:
        """Why the scenario cannot take both ends of the range, or nothing if it can."""
        try:
            for value in (self.low, self.high):
                self.set_in(scenario, value)
        except ValueError as error:
            return str(error)
        return ""


def dotted(given: dict[str, object], at: str = "") -> Iterator[tuple[str, object]]:
    """Nested keys joined by dots. An empty one is dropped, which removes an inherited key."""
    for key, value in given.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{at}{key}.")
        elif value is not None:
            yield f"{at}{key}", value


def _numeric_keys(annotation: object, key: str = "") -> Iterator[tuple[str, object]]:
    if annotation is int or annotation is float:
        yield key, annotation
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield from _numeric_keys(field.annotation, f"{key}.{name}" if key else name)
    elif typing.get_origin(annotation) is dict:
        yield from _numeric_keys(typing.get_args(annotation)[1], f"{key}.{_ANY_NAME}")
    elif typing.get_origin(annotation) is not tuple:
        for inner in typing.get_args(annotation):
            yield from _numeric_keys(inner, key)
