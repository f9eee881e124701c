"""The sections that only a kind with abundance has: the marked share of its data, and its futures."""

from typing import Any

from pydantic import Field, ValidationError, field_validator

from ipm.config import ProjectionSettings
from ipm.data import RecaptureData
from ipm.parts.futures.scenario import CommonScenario
from ipm.parts.stock.marked_share import MarkedShareData

_BASELINE = {"baseline": CommonScenario(description="Recent growth continues, with no added removals.")}


class AbundanceData(MarkedShareData, RecaptureData):
    """The histories of a kind that estimates how many animals there are."""


class GrowthProjection(ProjectionSettings):
    """The futures of a kind with abundance by year. It knows only their growth, so no birth or death rate is scaled."""

    scenarios: dict[str, CommonScenario] = Field(_BASELINE, description="Futures by name.")

    @field_validator("scenarios")
    @classmethod
    def _baseline_if_there_is_none(cls, scenarios: dict[str, CommonScenario]) -> dict[str, CommonScenario]:
        """Give the baseline to a run of an earlier release, whose stored config has no scenarios."""
        return scenarios or _BASELINE


def drop_invalid_scenarios(projection: dict[str, Any]) -> None:
    """Remove from a stored `projection` section each scenario that has other keys or values than the common ones."""
    scenarios = projection.get("scenarios") or {}
    for name in list(scenarios):
        try:
            CommonScenario.model_validate(scenarios[name])
        except ValidationError:
            del scenarios[name]
