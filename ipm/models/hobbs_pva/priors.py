"""The parameters, with the priors of Hobbs, Wade and Shelden (2015)."""

from typing import Any

from ipm.config import Prior, Priors, parameter, uniform

MAX_WHALES = 1_000_000


def _central_beta(a: float, b: float, lower: float, upper: float) -> Prior:
    return Prior(dist="beta", a=a, b=b, lower=lower, upper=upper)


def _weight(of: str) -> Any:
    description = f"Mechanisms share the shortfall in growth by their weights; this is that of {of}."
    return parameter(Prior(dist="exponential", rate=1), description, within=(0, None))


class HobbsPriors(Priors):
    """A scenario draws only those that its mechanisms need."""

    lambda_0: Prior = parameter(
        uniform(0.94, 1.031),
        "λ_0: yearly growth at small size, with per capita or event losses; otherwise lambda_healthy.",
        within=(0.5, 1.5),
    )
    lambda_healthy: Prior = parameter(
        uniform(1.02, 1.031),
        "λ_H0: the same for a healthy population; never below lambda_0.",
        within=(1, 1.5),
    )
    s0: Prior = parameter(uniform(0.962, 0.975), "Healthy survival at small size.", within=(0.5, 1))
    K: Prior = parameter(uniform(811, 2056), "Carrying capacity in the first year.", within=(1, MAX_WHALES))
    K_reduced: Prior = parameter(
        uniform(100, 800), "K_1999: K once it has fallen.", within=(1, MAX_WHALES), bounded_by=("K",)
    )
    N_initial: Prior = parameter(
        uniform(800, "K"), "N_1979: abundance in the first year.", within=(1, MAX_WHALES), bounded_by=("K",)
    )
    mnpl: Prior = parameter(
        uniform(0.5, 0.8), "The size of greatest net growth, as a share of K. It sets z.", within=(0.4, 0.95)
    )
    environment_sd: Prior = parameter(uniform(0.005, 0.01), "σ: the yearly SD of survival.", within=(0, 1))
    environment_correlation: Prior = parameter(
        uniform(0.5, 0.8), "ρ: the environment's correlation from one year to the next.", within=(-1, 1)
    )
    hunt_immature: Prior = parameter(
        _central_beta(8, 27, 0.10746, 0.37898), "The chance that a hunted whale is immature.", within=(0, 1)
    )
    hunt_male: Prior = parameter(
        _central_beta(17, 11, 0.42368, 0.77610), "The chance that a hunted adult is male.", within=(0, 1)
    )
    per_capita_weight: Prior = _weight("the per capita effect")
    catastrophe_weight: Prior = _weight("catastrophes")
    group_weight: Prior = _weight("group mortality")
    catastrophe_mortality: Prior = parameter(
        uniform(0.1, 0.5), "M_e: the share that a catastrophe kills.", within=(0, 1)
    )
    group_mortality: Prior = parameter(
        uniform(0, 1),
        "M_g: the share of a group that an event kills; at least what an event every year would need.",
        within=(0, 1),
    )
