"""The `simulate` section of each kind, which holds the truth: the values under which data are drawn."""

from abc import abstractmethod
from typing import Annotated

from pydantic import Field

from ipm.config import Section, Year

Probability = Annotated[float, Field(ge=0, le=1)]


class Truth(Section):
    """Data are drawn under the config's own formulas, groups, intervals and covariates."""

    first_year: Year = Field(2001, description="The first year.")
    detection: Probability = Field(0.5, description="True detection.")
    groups: dict[str, tuple[str, ...]] = Field(
        {}, description="Groups of equal size, as in {sex: [F, M]}. Left out, those of `data.groups`."
    )
    effects: dict[str, float] = Field(
        {},
        description="True effects, named as in parameters.csv: logits added to the rates above (otherwise 0), and "
        "SDs (otherwise 0.5), as in {survival:weight: 0.4, detection_id_sd: 1}.",
    )
    mixture_share: float = Field(
        0.5, gt=0, lt=1, description="The true share in the class of `mixture` with the lower rate."
    )

    @property
    @abstractmethod
    def length(self) -> int:
        """Return the number of occasions, which holds unless the lists under `data` imply another."""

    @abstractmethod
    def starting(self, occasions: int) -> list[int]:
        """Return, by occasion, the number of animals that the simulation starts to follow then."""


class OpenTruth(Truth):
    years: int = Field(10, ge=2, le=200, description="Occasions, unless the lists under `data` tell.")
    survival: Probability = Field(0.9, description="The survival to simulate, over one `data.time_unit`.")

    @property
    def length(self) -> int:
        return self.years


class MarkedTruth(OpenTruth):
    marked: int = Field(40, ge=1, le=5000, description="Animals first seen each year.")

    def starting(self, occasions: int) -> list[int]:
        return [self.marked] * occasions


class MultistateTruth(MarkedTruth):
    transition: float = Field(
        0.3, gt=0, lt=1, description="The true chance of leaving a state, for any other."
    )


class LiveDeadTruth(MarkedTruth):
    recovery: Probability = Field(0.3, description="True recovery.")
    fidelity: Probability = Field(0.9, description="True fidelity.")


class PopanTruth(OpenTruth):
    superpopulation: int = Field(400, ge=2, le=100_000, description="Animals alive at some occasion.")
    entry: float = Field(0.5, gt=0, lt=1, description="The true share that arrives after the first occasion.")

    def starting(self, occasions: int) -> list[int]:
        """Start all animals at the first occasion, since the chain of states decides when each one enters."""
        return [self.superpopulation] + [0] * (occasions - 1)


class RobustTruth(OpenTruth):
    initial: int = Field(200, ge=2, le=50_000, description="Animals present at the first primary occasion.")
    recruits: int = Field(20, ge=0, le=5000, description="Animals that join at each later one.")
    recapture: Probability = Field(0.5, description="True recapture, if it has a formula of its own.")
    leave: Probability = Field(0.2, description="The true chance of leaving.")
    stay_away: Probability = Field(0.4, description="The true chance of staying away.")

    def starting(self, occasions: int) -> list[int]:
        return [self.initial] + [self.recruits] * (occasions - 1)


class ClosedTruth(Truth):
    occasions: int = Field(6, ge=2, le=200, description="Occasions, unless the lists under `data` tell.")
    abundance: int = Field(200, ge=2, le=100_000, description="Animals in the population.")
    recapture: Probability = Field(0.5, description="True recapture, if it has a formula of its own.")

    @property
    def length(self) -> int:
        return self.occasions

    def starting(self, occasions: int) -> list[int]:
        return [self.abundance] + [0] * (occasions - 1)
