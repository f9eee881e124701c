"""Write docs/config-reference.md and configs/schema.json from the config classes: `make docs`."""

import json
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema
from pydantic_core import to_jsonable_python

from ipm.config import Config, Prior
from ipm.config.reading import ReadOptions
from ipm.models import get_model, kinds

ROOT = Path(__file__).parent.parent
Row = tuple[str, str, str]


def schema() -> str:
    """Each kind's keys apply once `model.kind` names it. Nothing is required, as `extends` may supply it."""
    classes = {kind: get_model(kind).config_class for kind in kinds()}
    references, whole = models_json_schema([(cls, "validation") for cls in classes.values()])
    definitions = whole["$defs"]
    for name, definition in definitions.items():
        definition.pop("required", None)
        for field in definition.get("properties", {}).values():
            for key in ("title", "within", "bounded_by"):
                field.pop(key, None)
            if "$ref" in field and not field["$ref"].endswith("/Prior"):
                field.pop("default", None)
        if name in (cls.__name__ for cls in classes.values()):
            definition["properties"]["extends"] = {
                "type": "string",
                "description": "A config to inherit from.",
            }
    definitions["Prior"]["properties"]["fixed"] = {"type": "number", "description": "Hold at this value."}
    definitions["Prior"] = {"anyOf": [{"type": "number"}, {"type": "string"}, definitions["Prior"]]}
    branches = [
        {
            "if": {
                "required": ["model"],
                "properties": {"model": {"required": ["kind"], "properties": {"kind": {"const": kind}}}},
            },
            "then": references[cls, "validation"],
        }
        for kind, cls in classes.items()
    ]
    document = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "ipm config",
        "type": "object",
        "properties": {"model": {"properties": {"kind": {"enum": list(kinds())}}}},
        "allOf": branches,
        "$defs": definitions,
    }
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def _nested(annotation: Any, suffix: str = "") -> Iterator[tuple[type[BaseModel], str]]:
    """The sections inside a field's type, each with how its keys are reached."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation, suffix
    step = {dict: ".NAME", tuple: "[]"}.get(typing.get_origin(annotation), "")
    for inner in typing.get_args(annotation):
        yield from _nested(inner, suffix + step)


def _choices(annotation: Any) -> list[str]:
    if typing.get_origin(annotation) is typing.Literal:
        return [f"`{choice}`" for choice in typing.get_args(annotation)]
    return [choice for inner in typing.get_args(annotation) for choice in _choices(inner)]


def _shown(default: Any) -> str:
    if isinstance(default, Prior):
        return str(default)
    value = to_jsonable_python(default)
    if isinstance(value, dict) and len(json.dumps(value)) > 60:
        return ", ".join(value)
    if isinstance(value, list) and len(value) > 14:
        return f"`[{value[0]}, …, {value[-1]}]`"
    return (
        ""
        if value in (None, "", {}, [])
        else f"`{json.dumps(value, ensure_ascii=False).replace(chr(34), '')}`"
    )


def _rows(section: type[BaseModel], prefix: str = "", defaults: Any = None) -> Iterator[Row]:
    for name, field in section.model_fields.items():
        default = getattr(defaults, name, field.get_default(call_default_factory=True))
        inner = [
            (cls, suffix) for cls, suffix in _nested(field.annotation) if cls not in (Prior, ReadOptions)
        ]
        if field.description:
            choices = _choices(field.annotation)
            meaning = field.description + (f" One of {', '.join(choices)}." if len(choices) > 1 else "")
            shown = "" if inner and isinstance(default, BaseModel) else None
            if shown is None:
                shown = "required" if field.is_required() else _shown(default)
            yield prefix + name, shown, meaning
        for cls, suffix in inner:
            yield from _rows(cls, f"{prefix}{name}{suffix}.", default if isinstance(default, cls) else None)


def _table(rows: list[Row]) -> str:
    lines = [
        f"| `{key}` | {default} | {meaning.replace('|', chr(92) + '|')} |" for key, default, meaning in rows
    ]
    return "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *lines])


def reference() -> str:
    common = list(_rows(Config))
    parts = [
        "# Config reference",
        "Every key, generated from the schema by `make docs`. [Configs](config.md) explains how they fit together.",
        "## Every model",
        _table(common),
        "## A prior",
        _table(list(_rows(Prior, "priors.NAME."))),
        "## Reading a file",
        _table(list(_rows(ReadOptions, "data.read.KEY."))),
    ]
    for kind in kinds():
        model = get_model(kind)
        own = [row for row in _rows(model.config_class) if row not in common and row[0] != "model.kind"]
        package = model.config_class.__module__.split(".")[2]
        parts += [f"## `{kind}`", f"[{model.title}](models/{package}.md).", _table(own)]
    return "\n\n".join(parts) + "\n"


GENERATED = {"configs/schema.json": schema, "docs/config-reference.md": reference}

if __name__ == "__main__":
    for path, content in GENERATED.items():
        (ROOT / path).write_text(content(), encoding="utf-8")
