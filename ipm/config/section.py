"""The base of every config section."""

import copy
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

Key = tuple[str, ...]
"""The keys that lead to a value, from the outermost in."""

SHORTHAND = "<<"
"""When keys are laid over a word that stands for a whole section, the word is kept under this key."""


class Section(BaseModel):
    """Immutable, and strict about keys. Hashable as long as it holds tuples, not lists or dicts."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_a_number(cls, given: Any, info: ValidationInfo) -> Any:
        field = cls.model_fields[str(info.field_name)]
        if isinstance(given, bool) and field.annotation in (int, float, int | None, float | None):
            raise ValueError(f"cannot be {str(given).lower()}. It takes a number.")
        return given


def with_default(section: type[Section], name: str, default: Any) -> Any:
    """A field of a parent section, with its limits and description but another default."""
    parent = section.model_fields[name]
    field = Field(default, description=parent.description)
    field.metadata = copy.copy(parent.metadata)
    return field


def value_at(holder: Any, key: Key) -> Any:
    """Return the value that the keys lead to, through sections and dicts."""
    for part in key:
        holder = holder[part] if isinstance(holder, dict) else getattr(holder, part)
    return holder


def replaced_at(holder: Any, key: Key, value: object) -> Any:
    """Return a copy of nested sections and dicts, with a new value where the keys lead. Nothing is validated."""
    first, *rest = key
    if rest:
        value = replaced_at(value_at(holder, (first,)), tuple(rest), value)
    if isinstance(holder, dict):
        return holder | {first: value}
    return holder.model_copy(update={first: value})
