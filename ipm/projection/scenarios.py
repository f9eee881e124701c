"""The projection settings of a run, changed by a scenarios file and by `--set`."""

from pathlib import Path

from ipm.config import Config, Goal
from ipm.config.layers import Overrides, Settings, parse_overrides, read_settings
from ipm.errors import InputError, suggest
from ipm.models.configs import config_from
from ipm.runs.run import Run


def projection_config(run: Run, scenarios: Path | None, overrides: Overrides) -> Config:
    """Return the run's config, with the projection settings of a scenarios file and of `--set` laid over it.

    The file may hold a config, a `projection` section, the content of that section, or only scenarios by name.
    Any of these may also have an `accept` section, since a projection's cautions arise after the fit. The year of a
    goal joins the horizons.
    """
    settings = read_settings(run.checked("config.yaml"))
    overrides = parse_overrides(overrides)
    if scenarios is not None:
        _add_file(settings, scenarios, run.config)
    for key in overrides:
        if key.split(".")[0] != "projection":
            mend = f"Other keys need a new fit. {suggest(key, [f'projection.{k}' for k, _ in run.config.projection])}"
            raise InputError("only projection keys can be set here", f"--set {key}", mend)
    changes = Settings(settings.base)
    changes.override(overrides)
    if isinstance(section := changes.values.get("projection"), dict):
        _make_way(settings, section)
    settings.override(overrides)
    config = config_from(settings)
    if goal := config.projection.goal:
        horizons = tuple(sorted({*config.projection.horizons, goal.years}))
        return config.model_copy(
            update={"projection": config.projection.model_copy(update={"horizons": horizons})}
        )
    return config


def _add_file(settings: Settings, path: Path, config: Config) -> None:
    """Lay a scenarios file over the settings of the run, whose config is `config`."""
    given = read_settings(path)
    if _accepts_cautions(given.values):
        settings.add({"accept": given.values.pop("accept")}, str(path), given.base.folders)
        if not given.values or "model" in given.values:
            given.values.setdefault("projection", {})
    if "model" in given.values and "projection" not in given.values:
        raise InputError("is a config with no projection section", path, "Add one, with scenarios.")

    projection_keys = type(config.projection).model_fields
    if "projection" in given.values:
        unknown = [key for key in given.values if key not in type(config).model_fields]
        if unknown:
            raise InputError("unknown key", given.where((unknown[0],)), "Indent it under 'projection'.")
        place: tuple[str, ...] = ()
        section = given.values["projection"]
    elif any(key in projection_keys and not _is_scenario(key, value) for key, value in given.values.items()):
        place = ("projection",)
        section = given.values
    else:
        place = ("projection", "scenarios")
        section = {"scenarios": given.values}

    if isinstance(section, dict):
        if "scenarios" in section:
            settings.values["projection"].pop("scenarios", None)
        _make_way(settings, section)
    settings.add({"projection": section}, str(path), given.base.folders)
    settings.origins |= {(*place, *key): origin for key, origin in given.origins.items()}


def _accepts_cautions(values: dict[str, object]) -> bool:
    """Say whether a file has an `accept` section. A scenario may have that name too, but its keys have no colon."""
    section = values.get("accept")
    return isinstance(section, dict) and any(":" in str(key) for key in section)


def _is_scenario(key: str, value: object) -> bool:
    """Say whether an entry under the key "goal" is really a scenario of that name."""
    return key == "goal" and isinstance(value, dict) and not value.keys() & Goal.model_fields.keys()


def _make_way(settings: Settings, section: dict[str, object]) -> None:
    """Remove the run's own key to solve for, and its own limit, if `section` gives new ones. They must not merge."""
    own = settings.values["projection"]
    goal = section.get("goal")
    if "solve_for" in section:
        own.pop("solve_for", None)
    if isinstance(goal, dict) and goal.keys() & {"at_most", "at_least"} and isinstance(own.get("goal"), dict):
        own["goal"] |= {"at_most": None, "at_least": None}
