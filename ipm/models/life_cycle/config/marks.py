"""The config of `model.marks`: the states of marked animals, and their chances of moving and of being met."""

from typing import Any

from pydantic import Field, field_validator

from ipm.config import Section
from ipm.models.life_cycle.config.lines import FormulaText

SEEN_ALIVE = "1"


class MarkedState(Section):
    """One state of a marked animal."""

    to: dict[str, FormulaText] = Field({}, description="The chance of each state a year later. The rest die.")
    seen: dict[str, FormulaText] = Field(
        {}, description='The chance of being seen, by code. One chance alone is that of the code "1".'
    )
    found: dict[str, FormulaText] = Field(
        {}, description="The chance that an animal which dies from this state is found, by code."
    )

    @field_validator("seen", mode="before", json_schema_input_type=FormulaText | dict[str, FormulaText])
    @classmethod
    def _one_chance_or_several(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {SEEN_ALIVE: given}


class MarksSection(Section):
    """The model of marked animals."""

    first: dict[str, str | dict[str, str | dict[str, FormulaText]]] = Field(
        description="For each file of histories, the state at first sighting: one state, or one for each first "
        "code, or for a code the share of each state."
    )
    states: dict[str, MarkedState] = Field(min_length=1, max_length=60, description="The states, by name.")

    @field_validator("states", mode="before")
    @classmethod
    def _allow_empty_states(cls, given: Any) -> Any:
        """Take a state with nothing under it, such as a transient, for one that is never met again."""
        if not isinstance(given, dict):
            return given
        return {name: {} if state is None else state for name, state in given.items()}
