"""`ipm init`: copy a shipped config and its data."""

import os
import re
from pathlib import Path

from ipm.config.yaml_file import read_yaml
from ipm.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parent.parent


def _shipped() -> Path:
    """The folder that holds configs/ and data/: inside an installed package, or beside it in a checkout."""
    installed = _PACKAGE / "examples"
    return installed if (installed / "configs").is_dir() else _PACKAGE.parent


def example_names() -> list[str]:
    return sorted(path.stem for path in (_shipped() / "configs").glob("*.yaml"))


def init(example: str, folder: str | Path = ".") -> Path:
    """Copy an example into a folder, overwriting nothing. Returns the path of its config."""
    if example not in example_names():
        raise InputError("there is no such example", example, suggest(example, example_names()))
    folder = Path(folder)
    configs = _shipped() / "configs"
    files = {folder / "schema.json": (configs / "schema.json").read_bytes()}
    name: str | None = f"{example}.yaml"
    while name:
        text = (configs / name).read_text(encoding="utf-8")
        files[folder / name] = text.replace("../data/", "data/").encode()
        for source in set(re.findall(r"\.\./data/(\w+)/", text)):
            for path in (_shipped() / "data" / source).glob("*.*"):
                files[folder / "data" / source / path.name] = path.read_bytes()
        name = read_yaml(configs / name)[0].get("extends")
    for path, content in files.items():
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content):
            raise InputError("already exists, with other content", path, "Choose another folder.")
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return (folder / f"{example}.yaml").absolute()
