"""The parameters, with the priors of NOAA's right whale model."""

from typing import Any

from ipm.config import Prior, Priors, parameter, uniform

_COEFFICIENT = uniform(-5, 5)
_LOGISTIC = Prior(dist="logistic", location=0, scale=1)


def _sd(description: str, default: Prior | None = None) -> Any:
    return parameter(default or uniform(0, 10), description, within=(0, None))


class JollySeberPriors(Priors):
    """Survival and detection are on the logit scale."""

    survival_intercept: Prior = parameter(_LOGISTIC, "b0: survival at age 0, or of all without ages.")
    survival_age: Prior = parameter(_COEFFICIENT, "b_age: the change per year of age.")
    survival_female: Prior = parameter(_COEFFICIENT, "b_female: adult females against the rest.")
    survival_regime: Prior = parameter(_COEFFICIENT, "b_regime: the shift in the later regime.")
    survival_year_sd: Prior = _sd("The SD of random year effects on survival.")
    survival_year: Prior = parameter(uniform(-10, 10), "Fixed year effects, against the first interval.")
    detection_intercept: Prior = parameter(_LOGISTIC, "a0: detection of the median male.")
    detection_female: Prior = parameter(_COEFFICIENT, "a_female: females against males.")
    detection_individual_sd: Prior = _sd("The SD of individual effects on detection.")
    detection_year_sd: Prior = _sd("The SD of random year effects on detection.")
    detection_year: Prior = parameter(uniform(-10, 10), "Fixed year effects, against the first year.")
    proportion_female: Prior = parameter(
        Prior(dist="beta", a=5, b=5), "The chance that an entering animal is female.", within=(0, 1)
    )
    calf_survival: Prior = parameter(
        uniform(0, 1), "1 − κ: the share of counted calves that enter.", within=(0, 1)
    )
    calf_survival_year_sd: Prior = _sd(
        "The SD of year effects on logit calf survival.", Prior(dist="half_normal", sd=1)
    )
    entry: Prior = parameter(
        uniform(0, 1), "γ: entry in the first year; with entry: free, in each year.", within=(0, 1)
    )
