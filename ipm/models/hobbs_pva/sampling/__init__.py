"""The model of `model.py`, in the form that each sampler needs. Nothing here changes the science.

`particles` is the default. It fits the paper's model exactly, in whole animals, and gives the evidence for each
scenario. `nuts` fits a smooth approximation, as a cross-check. Both use `prior`.
"""

from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.hobbs_pva.data.schedule import HobbsObservations
from ipm.models.hobbs_pva.sampling.particles import particle_problem
from ipm.models.problems import Problem


def problems(config: HobbsConfig, data: HobbsObservations) -> dict[str, Problem]:
    """Return one problem for each scenario, by name, for the sampler that the config chooses."""
    if config.sampler.method == "particles":
        return {name: particle_problem(config, data, name) for name in config.model.chosen}
    from ipm.models.hobbs_pva.sampling.nuts import density_problem  # only this method needs NumPyro

    return {name: density_problem(config, data, name) for name in config.model.chosen}
