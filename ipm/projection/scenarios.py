"""The projection settings of a run, changed by a scenarios file and by `--set`."""

from pathlib import Path

from ipm.config import Config, Goal
from ipm.config.layers import Overrides, Settings, parse_overrides, read_settings
from ipm.errors import InputError, suggest
from ipm.models.configs import config_from
from ipm.runs.run import Run


def projection_config(run: Run, scenarios: Path | None, overrides: Overrides) -> Config:
    """The file may hold a config, a `projection` section, its content, or only scenarios by name.

    A config may also accept cautions, since those of a projection arise after the fit. The year of a goal
    joins the horizons.
    """
    settings, overrides = read_settings(run.checked("config.yaml")), parse_overrides(overrides)
    if scenarios is not None:
        given, known = read_settings(scenarios), type(run.config.projection).model_fields
        if _accepts_cautions(given.values):
            settings.add({"accept": given.values["accept"]}, str(scenarios), given.base.folders)
            given.values.setdefault("projection", {})
        if "model" in given.values and "projection" not in given.values:
            raise InputError("is a config with no projection section", scenarios, "Add one, with scenarios.")
        if "projection" in given.values:
            around: tuple[str, ...] = ()
            for key in given.values.keys() - {*type(run.config).model_fields}:
                raise InputError("unknown key", given.where((key,)), "Indent it under 'projection'.")
            section = given.values["projection"]
        elif any(key in known and not _is_scenario(key, value) for key, value in given.values.items()):
            around, section = ("projection",), given.values
        else:
            around, section = ("projection", "scenarios"), {"scenarios": given.values}
        if isinstance(section, dict):
            if "scenarios" in section:
                settings.values["projection"].pop("scenarios", None)
            _make_way(settings, section)
        settings.add({"projection": section}, str(scenarios), given.base.folders)
        settings.origins |= {(*around, *key): origin for key, origin in given.origins.items()}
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


def _accepts_cautions(values: dict[str, object]) -> bool:
    """Whether a file has an `accept` section. A scenario may have that name too, but its keys have no colon."""
    section = values.get("accept")
    return isinstance(section, dict) and any(":" in str(key) for key in section)


def _is_scenario(key: str, value: object) -> bool:
    """A scenario may be named "goal"."""
    return key == "goal" and isinstance(value, dict) and not value.keys() & Goal.model_fields.keys()


def _make_way(settings: Settings, section: dict[str, object]) -> None:
    """A new key to solve for, or a new limit, replaces the run's own and does not join it."""
    own, goal = settings.values["projection"], section.get("goal")
    if "solve_for" in section:
        own.pop("solve_for", None)
    if isinstance(goal, dict) and goal.keys() & {"at_most", "at_least"} and isinstance(own.get("goal"), dict):
        own["goal"] |= {"at_most": None, "at_least": None}
