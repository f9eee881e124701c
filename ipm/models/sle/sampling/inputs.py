"""The two arguments of the sampled density: the data as arrays, and the settings that are compiled into it."""

import math
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.models.sle.config import SleConfig, SleModel
from ipm.models.sle.config.priors import SlePriors
from ipm.models.sle.data.sources import SleObservations, SourceSeries


class SleInputs(NamedTuple):
    """The data. They can change, as in a retrospective fit, without a new compilation.

    covariates: (year, covariate), standardised, for the years from t_c on.
    climate: the value of each covariate at which current K is taken.
    catches: for each year of harvest, the recorded catch plus a half, or 0 if there is no record. The half tells a
        record of no animals from no record. These only shape coordinates: the likelihood uses `sources`.
    """

    covariates: Array
    climate: Array
    catches: Array
    sources: dict[str, SourceSeries]

    @classmethod
    def of(cls, config: SleConfig, data: SleObservations) -> "SleInputs":
        """Lay out the checked data as arrays."""
        catches = np.zeros(config.model.hunting_years)
        if "harvest" in data.sources:
            harvest = data.sources["harvest"]
            catches[harvest.years - config.model.first_year - 1] = harvest.values + 0.5
        covariates = data.covariates(config)
        return cls(covariates.values, covariates.usual, catches, data.sources)


class SleSpec(NamedTuple):
    """The settings that decide which coordinates are used.

    years_before_record: the years of harvest before the first recorded catch, or all of them if there is none.
    has_mortality_ratio: whether equation 24 applies.
    any_positive: those of γ0, α, φ and N_0 whose priors allow every positive value. The best coordinates for these
        four cannot follow any other bound, so a prior that has one gets a plainer coordinate.
    """

    model: SleModel
    priors: SlePriors
    years_before_record: int
    has_mortality_ratio: bool
    any_positive: tuple[str, ...]

    @classmethod
    def of(cls, config: SleConfig, inputs: SleInputs) -> "SleSpec":
        """Read the settings from the config and from the years that have a recorded catch."""
        recorded = np.flatnonzero(inputs.catches)
        years_before_record = int(recorded[0]) if len(recorded) else len(inputs.catches)
        priors = config.priors.by_name()
        candidates = ("gamma_0", "alpha", "phi", "N_initial")
        any_positive = tuple(name for name in candidates if priors[name].limits == (0, math.inf))
        has_mortality_ratio = config.model.ties_rises(config.priors)
        return cls(config.model, config.priors, years_before_record, has_mortality_ratio, any_positive)

    @property
    def sampled_and_solved(self) -> tuple[str, str]:
        """Of φ and N_0, the one that is sampled, and the one that then follows from equation 22.

        The one that follows cannot be kept within bounds. So it is φ, unless φ is bounded or fixed and N_0 is free.
        """
        if "phi" in self.any_positive or self.priors.N_initial.is_fixed:
            return "N_initial", "phi"
        return "phi", "N_initial"

    @property
    def anchored(self) -> bool:
        """Whether NUTS samples the abundance just before the first recorded catch, and both φ and N_0 follow."""
        return "phi" in self.any_positive and "N_initial" in self.any_positive
