"""The projection settings of a run, changed by a scenarios file and by `--set`."""

from pathlib import Path

from ipm.config import Config
from ipm.config.layers import Overrides, parse_overrides, read_settings
from ipm.errors import InputError, suggest
from ipm.models.configs import config_from
from ipm.runs.run import Run


def projection_config(run: Run, scenarios: Path | None, overrides: Overrides) -> Config:
    """The file may hold a config, a `projection` section, its content, or only scenarios by name."""
    settings = read_settings(run.checked("config.yaml"))
    if scenarios is not None:
        given, known = read_settings(scenarios), type(run.config.projection).model_fields
        if "model" in given.values and "projection" not in given.values:
            raise InputError("is a config with no projection section", scenarios, "Add one, with scenarios.")
        if "projection" in given.values:
            around: tuple[str, ...] = ()
            for key in given.values.keys() - {*type(run.config).model_fields}:
                raise InputError("unknown key", given.where((key,)), "Indent it under 'projection'.")
            section = given.values["projection"]
        elif given.values.keys() & known.keys():
            around, section = ("projection",), given.values
        else:
            around, section = ("projection", "scenarios"), {"scenarios": given.values}
        if isinstance(section, dict) and "scenarios" in section:
            settings.values["projection"].pop("scenarios", None)
        settings.add({"projection": section}, str(scenarios), given.base.folders)
        settings.origins |= {(*around, *key): origin for key, origin in given.origins.items()}
    for key in parse_overrides(overrides):
        if key.split(".")[0] != "projection":
            mend = f"Other keys need a new fit. {suggest(key, [f'projection.{k}' for k, _ in run.config.projection])}"
            raise InputError("only projection keys can be set here", f"--set {key}", mend)
    settings.override(overrides)
    return config_from(settings)
