"""The parameters, under the names and with the priors of Table 2 of Tinker et al."""

from collections.abc import Container
from typing import Self

from pydantic import model_validator

from ipm.config import Prior, Priors, normal, parameter

RECENT_EFFECTS = ("epsilon_D", "epsilon_A", "epsilon_Z")
NEEDS = {"psi_1": "carcasses", "psi_2": "grey_proportions", "nu": "grey_proportions", "beta": "covariates"}
"""Parameters that exist only with some data."""


def _positive(scale: float, description: str) -> Prior:
    return parameter(Prior(dist="half_cauchy", scale=scale), description, within=(0, None))


def _signed(scale: float, description: str) -> Prior:
    return parameter(Prior(dist="cauchy", location=0, scale=scale), description)


def _share(shape: float, description: str) -> Prior:
    return parameter(Prior(dist="beta", a=shape, b=shape), description, within=(0, 1))


class SlePriors(Priors):
    """Log hazards are counted from -10."""

    gamma_0: Prior = _positive(1, "Baseline log hazard of all ages.")
    gamma_1: Prior = _positive(1, "Log hazard ratio of early life, in full for calves.")
    gamma_2: Prior = _positive(1, "Log hazard ratio of late life, in full for the oldest class.")
    gamma_3: Prior = _signed(0.5, "Log hazard ratio of adult males to adult females.")
    gamma_Z: Prior = _signed(1, "Log hazard of dystocia and postpartum death, for pregnant females.")
    gamma_H: Prior = _signed(1, "Mean log hazard of harvest, for adults.")
    delta: Prior = _positive(0.1, "How quickly the early hazard fades with age.")
    omega: Prior = _positive(0.1, "How late the late hazard sets in.")
    phi: Prior = _positive(0.1, "Historical density dependence: calf log hazard per 1,000 animals.")
    beta: Prior = _signed(1, "Calf log hazard ratio per SD of each covariate.")
    sigma_D: Prior = _positive(0.5, "SD of the year effects on young animals and on pregnancy.")
    sigma_A: Prior = _positive(0.5, "SD of the year effects on all ages.")
    sigma_Z: Prior = _positive(0.5, "SD of the year effects on dystocia.")
    sigma_H: Prior = _positive(0.5, "SD of the year effects on harvest.")
    theta: Prior = _positive(0.5, "Log of the factor by which density dependence has grown.")
    alpha: Prior = _positive(0.5, "Log of the factor by which all natural hazards have grown.")
    eta: Prior = parameter(normal(-1.7, 0.1), "Log hazard of not conceiving, at low density.")
    rho: Prior = _share(50, "Density dependence of pregnancy and dystocia, relative to that of calves.")
    psi_1: Prior = _share(1, "Chance that a dead calf is found, relative to an older animal.")
    psi_2: Prior = _share(1, "Share of grey animals that boat surveys record as grey.")
    nu: Prior = _positive(5, "Precision of the yearly proportion grey.")
    N_initial: Prior = parameter(
        Prior(dist="lognormal", meanlog=9.3, sdlog=0.3),
        "Abundance in the first year: the historical carrying capacity.",
        within=(0, None),
    )

    @model_validator(mode="after")
    def _can_be_held(self) -> Self:
        if self.phi.is_fixed and self.N_initial.is_fixed:
            raise ValueError(
                "phi and N_initial cannot both be fixed, since the start at equilibrium ties them. "
                "Give one of them a distribution."
            )
        for name in ("delta", "phi", "sigma_H", "psi_1", "psi_2", "nu", "N_initial"):
            if getattr(self, name).value == 0:
                raise ValueError(f"{name} cannot be fixed at 0. Give it a value above 0.")
        return self

    def in_use(self, sources: Container[str], covariates: int) -> list[str]:
        absent = {
            name for name, key in NEEDS.items() if not (covariates if name == "beta" else key in sources)
        }
        return [name for name in type(self).model_fields if name not in absent]

    @property
    def held(self) -> list[str]:
        """Those of the two rises in mortality that are fixed."""
        return [name for name in ("theta", "alpha") if getattr(self, name).is_fixed]
