"""The public surface of the installed `ipm`, a line for each thing that a user can name.

`python -m tests.release.surface KIND... > tests/release/COMMIT.txt` records that of a release.
"""

import dataclasses
import inspect
import sys
import typing

import typer
from ipm.cli.app import app
from pydantic import BaseModel

import ipm
from ipm.models import get_model


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield from (f"command {name} argument {i} takes {p.nargs}" for i, p in enumerate(arguments))
        yield from (f"command {name} {flag}" for p in command.params if p not in arguments for flag in p.opts)
        yield f"command {name} needs {sum(p.required for p in command.params)}"


def functions():
    for name in ipm.__all__:
        public = getattr(ipm, name)
        parameters = inspect.signature(public).parameters.values()
        yield f"python {name} needs {[p.name for p in parameters if p.default is p.empty]}"
        for i, p in enumerate(parameters):
            place = "keyword" if p.kind == p.KEYWORD_ONLY else f"{p.kind.name.lower()} {i}"
            default = "" if p.default is p.empty or callable(p.default) else f" = {p.default!r}"
            yield f"python {name} {place} {p.name}{default}"
        result = public if inspect.isclass(public) else inspect.signature(public).return_annotation
        if (
            inspect.isclass(result)
            and result.__module__.startswith("ipm")
            and result.__name__ != "InputError"
        ):
            fields = (
                [field.name for field in dataclasses.fields(result)]
                if dataclasses.is_dataclass(result)
                else []
            )
            if fields or result is public:
                members = {*fields, *(member for member in dir(result) if not member.startswith("_"))}
                yield from (f"python {name} gives {member}" for member in members)


def keys(annotation, path=""):
    """Dotted keys, with * for a name of the user's own, and each word that a key accepts."""
    origin, inner = typing.get_origin(annotation), typing.get_args(annotation)
    if inspect.isclass(annotation) and origin is None and issubclass(annotation, BaseModel):
        if annotation.__name__ == "Prior" and path:
            return
        for name, field in annotation.model_fields.items():
            yield f"{path}.{name}"
            yield from keys(field.annotation, f"{path}.{name}")
    elif origin is typing.Literal:
        yield from (f"{path}: {word}" for word in inner)
    else:
        for part in inner:
            yield from keys(part, f"{path}.*" if origin in (dict, tuple, list) else path)


def surface(kinds):
    from ipm.config import Prior

    lines = {*commands(), *functions(), *(f"prior {key[1:]}" for key in keys(Prior))}
    return lines | {
        f"config {kind} {key[1:]}" for kind in kinds for key in keys(get_model(kind).config_class)
    }


if __name__ == "__main__":
    print("\n".join(sorted(surface(sys.argv[1:]))))
