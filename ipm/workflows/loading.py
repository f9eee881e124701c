"""Read a config and its data, and say what was understood."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ipm.cautions import Caution
from ipm.config import Config
from ipm.config.layers import Overrides, Settings
from ipm.errors import InputError
from ipm.models.configs import config_from, model_of, settings_of
from ipm.review.inputs import input_cautions


@dataclass(frozen=True)
class Checked:
    """What `ipm check` found."""

    name: str
    kind: str
    files: dict[str, Path]
    data: list[str]
    simulated: dict[str, str]
    assumed: dict[str, str]
    cautions: list[Caution]
    accepted: dict[str, str]


def check(config: str | Path, *, overrides: Overrides = ()) -> Checked:
    """Validate a config and its data. Raises `InputError` at the first fault."""
    return checked(*load_inputs(config, overrides))


def checked(config: Config, data: object) -> Checked:
    """The label of a data source that has been left out lapses with it."""
    reading = model_of(config).describe(config, data)
    absent = {key for key, value in config.data if value is None}
    simulated, assumed = (
        {key: why for key, why in labels.items() if key.removeprefix("data.") not in absent}
        for labels in (config.simulated, config.assumed)
    )
    cautions = input_cautions(config, reading)
    return Checked(
        name=config.name,
        kind=config.model.kind,
        files=config.data.files(),
        data=config.notes + reading.notes,
        simulated=simulated,
        assumed=reading.assumed | assumed,
        cautions=cautions,
        accepted=accepted_of(config, cautions),
    )


def accepted_of(config: Config, cautions: list[Caution]) -> dict[str, str]:
    return {caution.id: config.accept[caution.id] for caution in cautions if caution.id in config.accept}


def load_inputs(path: str | Path, overrides: Overrides) -> tuple[Config, Any]:
    settings = settings_of(path, overrides)
    config = config_from(settings)
    return config, load_data(config, settings)


def load_data(config: Config, settings: Settings) -> Any:
    """Errors that name only a config key gain the file and line where it was written."""
    from ipm.data import missing_file_mend

    for key, path in config.data.files().items():
        if not path.is_file():
            mend = missing_file_mend(path, key)
            where = settings.where(("data", *config.data.file_keys()[key]))
            raise InputError(f"there is no file {path}", where, mend)
    try:
        return model_of(config).load(config)
    except InputError as error:
        parts = error.where.split(".")
        if not error.where or (parts[0] in type(config).model_fields and " " not in error.where):
            raise InputError(error.problem, settings.where(tuple(filter(None, parts))), error.mend) from None
        raise
