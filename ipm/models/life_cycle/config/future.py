"""The config of projections. A scenario changes the user's own names, so only the whole config can check those."""

from collections.abc import Collection, Iterator
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from ipm.config import ProjectionSettings
from ipm.errors import suggest
from ipm.parts.futures.scenario import CommonScenario

_SCALES_OF_OTHER_KINDS = {"mortality_scale": "survival", "fecundity_scale": "calving"}


def _refuse_scales_of_other_kinds(keys: object) -> None:
    for key, rate in _SCALES_OF_OTHER_KINDS.items():
        if isinstance(keys, dict) and key in keys:
            raise ValueError(
                f"{key} has no meaning here, since only you know which of your rates it would change. "
                f"Use scale with the rate's own name, as in scale: {{{rate}: 0.9}}."
            )


class LifeCycleScenario(CommonScenario):
    """One future. Its removals are added together, and are taken from the stages in proportion."""

    set: dict[str, float] = Field({}, description="New values for names of model.year or priors.")
    scale: dict[str, Annotated[float, Field(ge=0)]] = Field({}, description="Multipliers of such names.")

    @model_validator(mode="before")
    @classmethod
    def _no_scale_without_a_name(cls, given: Any) -> Any:
        _refuse_scales_of_other_kinds(given)
        return given

    @field_validator("set", "scale", mode="before")
    @classmethod
    def _numbers_by_name(cls, given: Any) -> Any:
        """Drop a null, which removes an inherited name, and refuse true or false, which would pass for 1 or 0."""
        if not isinstance(given, dict):
            return given
        for name, value in given.items():
            if isinstance(value, bool):
                raise ValueError(f"{name} cannot be {str(value).lower()}. It takes a number.")
        return {name: value for name, value in given.items() if value is not None}

    @model_validator(mode="after")
    def _one_change_to_a_name(self) -> Self:
        for name in self.set:
            if name in self.scale:
                raise ValueError(f"'{name}' is both set and scaled. Keep one.")
        return self

    @property
    def changed(self) -> list[str]:
        return [*self.set, *self.scale]


class LifeCycleProjection(ProjectionSettings):
    """What `ipm project` computes."""

    scenarios: dict[str, LifeCycleScenario] = Field(
        {"baseline": LifeCycleScenario(description="The fitted life cycle continues.")},
        min_length=1,
        description="Futures by name.",
    )

    @field_validator("solve_for", mode="before")
    @classmethod
    def _no_scale_without_a_name(cls, given: Any) -> Any:
        _refuse_scales_of_other_kinds(given)
        return given

    def changes(self) -> Iterator[tuple[str, str]]:
        """Yield each name that is set, scaled or solved for, after its dotted key within this section."""
        for title, scenario in self.scenarios.items():
            yield from ((f"scenarios.{title}.set.{name}", name) for name in scenario.set)
            yield from ((f"scenarios.{title}.scale.{name}", name) for name in scenario.scale)
        if name := self.name_solved_for:
            yield f"solve_for.{self.lever.key}", name

    @property
    def name_solved_for(self) -> str | None:
        """The name in `solve_for: {set.NAME: ...}` or `{scale.NAME: ...}`, if there is one."""
        if self.solve_for is None:
            return None
        how, _, name = self.lever.key.partition(".")
        return name if how in ("set", "scale") else None

    def check_names(self, changeable: Collection[str], stages: Collection[str]) -> None:
        """Raise ValueError if a scenario changes a name that is not among those that it may."""
        for key, name in self.changes():
            if name in stages:
                mend = "Change a rate that leads to it, or take animals with removals."
                raise ValueError(f"{key}: '{name}' is a stage, which a scenario cannot change. {mend}")
            if name not in changeable:
                raise ValueError(
                    f"{key}: '{name}' is no name of model.year or priors. {suggest(name, changeable)}"
                )
