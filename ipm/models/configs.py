"""A YAML file to the validated config of the model it names."""

from pathlib import Path

from ipm.config import Config
from ipm.config.layers import Overrides, Settings, read_settings
from ipm.config.validation import validate
from ipm.errors import InputError, suggest
from ipm.models import KINDS, get_model
from ipm.models.base import AnyModel


def load_config(path: str | Path, overrides: Overrides = ()) -> Config:
    settings = read_settings(Path(path))
    settings.override(overrides)
    return config_from(settings)


def config_from(settings: Settings) -> Config:
    section = settings.values.get("model")
    kind = section.get("kind") if isinstance(section, dict) else None
    if kind is None:
        mend = f"Write 'model: {{kind: ...}}' with one of: {', '.join(KINDS)}."
        written = section if isinstance(section, dict) else settings.values
        wanted = "kind" if isinstance(section, dict) else "model"
        for key in written:
            if key != wanted and suggest(key, [wanted]).startswith("Did"):
                at = ("model", key) if wanted == "kind" else (key,)
                raise InputError("unknown key", settings.where(at), suggest(key, [wanted]))
        raise InputError("is missing", settings.where(("model", "kind")), mend)
    if kind not in KINDS:
        raise InputError(
            f"there is no model {kind!r}", settings.where(("model", "kind")), suggest(str(kind), KINDS)
        )
    return validate(settings, get_model(kind).config_class)


def model_of(config: Config) -> AnyModel:
    return get_model(config.model.kind)
