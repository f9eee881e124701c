"""A YAML file to the validated config of the model it names."""

from pathlib import Path
from typing import TypeVar

import numpy as np

from ipm.config import Config
from ipm.config.layers import Overrides, Settings, read_settings
from ipm.config.validation import validate
from ipm.data import plain_name
from ipm.errors import InputError, nearest, suggest
from ipm.models import get_model, kinds
from ipm.models.protocol import AnyModel
from ipm.results import Simulation

T = TypeVar("T")


def settings_of(path: str | Path, overrides: Overrides) -> Settings:
    settings = read_settings(Path(path))
    settings.override(overrides)
    return settings


def load_config(path: str | Path, overrides: Overrides = ()) -> Config:
    return config_from(settings_of(path, overrides))


def config_from(settings: Settings) -> Config:
    section = settings.values.get("model")
    kind = section.get("kind") if isinstance(section, dict) else None
    if kind is None:
        mend = f"Write 'model: {{kind: ...}}' with one of: {', '.join(kinds())}."
        written = section if isinstance(section, dict) else settings.values
        wanted = "kind" if isinstance(section, dict) else "model"
        for key in written:
            if key != wanted and nearest(key, [wanted]):
                at = ("model", key) if wanted == "kind" else (key,)
                raise InputError("unknown key", settings.where(at), suggest(key, [wanted]))
        raise InputError("is missing", settings.where(("model", "kind")), mend)
    spelt = plain_name(str(kind))
    settings.values["model"] = {**settings.values["model"], "kind": spelt}
    try:
        config_class = get_model(spelt).config_class
    except KeyError:
        where = settings.where(("model", "kind"))
        raise InputError(f"there is no model {kind!r}", where, suggest(str(kind), kinds())) from None
    if settings.stored:
        config_class.restore(settings.values)
    return validate(settings, config_class)


def model_of(config: Config) -> AnyModel:
    return get_model(config.model.kind)


def offered(part: T | None, config: Config, lack: str, mend: str) -> T:
    """An optional part of the config's model, or else an error that says what the model lacks."""
    if part is None:
        raise InputError(f"a {config.model.kind} run has {lack}", config.name, mend)
    return part


def simulate_from(config: Config, rng: np.random.Generator) -> Simulation:
    return offered(model_of(config).simulate, config, "no simulator", "Use a model that has one.")(
        config, rng
    )
