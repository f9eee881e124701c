"""The base of every config section."""

import copy
from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    """Immutable, and strict about keys. Hashable as long as it holds tuples, not lists or dicts."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


def with_default(section: type[Section], name: str, default: Any) -> Any:
    """A field of a parent section, with its limits and description but another default."""
    parent = section.model_fields[name]
    field = Field(default, description=parent.description)
    field.metadata = copy.copy(parent.metadata)
    return field
