"""Reading a YAML file into the validated config of the model that it names.

Each model has a config class of its own, so `model.kind` is read first, and then chooses the class for the rest.
"""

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
    """Read a config file and apply the overrides, without validating the result."""
    settings = read_settings(Path(path))
    settings.override(overrides)
    return settings


def load_config(path: str | Path, overrides: Overrides = ()) -> Config:
    """Read a config file, apply the overrides, and validate the result."""
    return config_from(settings_of(path, overrides))


def config_from(settings: Settings) -> Config:
    """Validate the settings with the config class of the model that they name."""
    section = settings.values.get("model")
    kind = section.get("kind") if isinstance(section, dict) else None
    if kind is None:
        raise _missing_kind_error(settings)
    plain_kind = plain_name(str(kind))
    settings.values["model"] = {**settings.values["model"], "kind": plain_kind}
    try:
        config_class = get_model(plain_kind).config_class
    except KeyError:
        where = settings.where(("model", "kind"))
        raise InputError(f"there is no model {kind!r}", where, suggest(str(kind), kinds())) from None
    if settings.stored:
        config_class.restore(settings.values)
    return validate(settings, config_class)


def _missing_kind_error(settings: Settings) -> InputError:
    """Return the error for settings with no `model.kind`. It points at a key that looks misspelt, if there is one."""
    section = settings.values.get("model")
    if isinstance(section, dict):
        written = section
        wanted = "kind"
        parents = ["model"]
    else:
        written = settings.values
        wanted = "model"
        parents = []
    for key in written:
        if key != wanted and nearest(key, [wanted]):
            return InputError("unknown key", settings.where((*parents, key)), suggest(key, [wanted]))
    mend = f"Write 'model: {{kind: ...}}' with one of: {', '.join(kinds())}."
    return InputError("is missing", settings.where(("model", "kind")), mend)


def model_of(config: Config) -> AnyModel:
    return get_model(config.model.kind)


def offered(part: T | None, config: Config, lack: str, mend: str) -> T:
    """Return an optional part of the config's model or, if it is None, raise an error that says what is lacking."""
    if part is None:
        raise InputError(f"a {config.model.kind} run has {lack}", config.name, mend)
    return part


def simulate_from(config: Config, rng: np.random.Generator) -> Simulation:
    """Simulate a data set with the config's model, or refuse if that has no simulator."""
    simulate = offered(model_of(config).simulate, config, "no simulator", "Use a model that has one.")
    return simulate(config, rng)
