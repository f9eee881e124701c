"""Settings to a validated config, with errors that name the file, the line, the key and the mend."""

import typing
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ipm.config.layers import Settings, locate
from ipm.config.schema import Config
from ipm.config.section import Key
from ipm.errors import InputError, suggest

C = TypeVar("C", bound=Config)

_MOST_SHOWN = 8


def validate(settings: Settings, config_class: type[C]) -> C:
    """The config, with its data files as absolute paths."""
    values = {key: value for key, value in settings.values.items() if value is not None}
    try:
        config = config_class.model_validate(values)
    except ValidationError as error:
        explained: dict[str, InputError] = {}
        for fault in error.errors():
            problem = _explain(fault, settings, config_class)
            explained.setdefault(problem.where, problem)
        first, *others = list(explained.values())[:_MOST_SHOWN]
        mend = "\n".join([first.mend, *map(str, others)])
        raise InputError(first.problem, first.where, mend) from None
    paths = {}
    for name, path in config.data.files().items():
        key = ("data", *config.data.file_keys()[name])
        paths[name] = locate(str(path), settings.origin(key).folders, settings.where(key))
    config._notes = tuple(settings.notes)
    return config.model_copy(update={"data": config.data.with_files(paths)})


def _explain(fault: Any, settings: Settings, config_class: type[Config]) -> InputError:
    kind = fault["type"]
    given = fault["input"]
    key = _written_key(fault["loc"], settings.values)
    if kind == "extra_forbidden":
        known = [name for section in _sections_at(config_class, key[:-1]) for name in section.model_fields]
        known += ["extends"] if len(key) == 1 else []
        return InputError("unknown key", settings.where(key), suggest(key[-1], known))
    if kind == "missing":
        return InputError("is missing", settings.where((*key, str(fault["loc"][-1]))), "Add it.")
    where = settings.where(key)
    if kind == "value_error":
        error = fault["ctx"]["error"]
        return InputError(str(error), where)
    if kind == "literal_error":
        choices = [choice.strip("' ") for choice in fault["ctx"]["expected"].replace(" or ", ",").split(",")]
        return InputError(f"cannot be {_shown(given)}", where, suggest(str(given), choices))
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return InputError(f"cannot be {_shown(given)}", where, "It takes keys, written {key: value, ...}.")
    if kind == "tuple_type":
        return InputError(f"cannot be {_shown(given)}", where, "It takes a list, written [a, b, ...].")
    if kind == "string_type":
        return InputError(f"cannot be {_shown(given)}", where, "It takes text: put that in quotes.")
    if kind == "path_type":
        return InputError(
            f"cannot be {_shown(given)}", where, "It takes the name of a file, in quotes if need be."
        )
    return InputError(f"cannot be {_shown(given)}", where, fault["msg"].replace("Input", "It", 1) + ".")


def _shown(value: Any) -> str:
    return "empty" if value is None else repr(value)[:80]


def _written_key(location: tuple[Any, ...], values: Any) -> Key:
    """The parts of a Pydantic location that the user wrote, without the names of union members."""
    key = []
    for part in location:
        if (isinstance(values, dict) and part in values) or (
            isinstance(values, list) and isinstance(part, int)
        ):
            if isinstance(values, list) and part >= len(values):
                break
            values = values[part]
            key.append(str(part))
    return tuple(key)


def _sections_at(annotation: Any, key: Key) -> Iterator[type[BaseModel]]:
    """The section classes that may stand at a key."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if not key:
            yield annotation
        elif key[0] in annotation.model_fields:
            yield from _sections_at(annotation.model_fields[key[0]].annotation, key[1:])
        return
    is_container = typing.get_origin(annotation) in (dict, tuple, list)
    for inner in typing.get_args(annotation):
        yield from _sections_at(inner, key[1:] if is_container else key)
