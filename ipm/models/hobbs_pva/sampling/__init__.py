"""One problem per scenario, for the sampler that the config names."""

from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.hobbs_pva.data.schedule import HobbsObservations
from ipm.models.hobbs_pva.sampling.particles import particle_problem
from ipm.models.problems import Problem


def problems(config: HobbsConfig, data: HobbsObservations) -> dict[str, Problem]:
    if config.sampler.method == "particles":
        return {name: particle_problem(config, data, name) for name in config.model.chosen}
    from ipm.models.hobbs_pva.sampling.nuts import density_problem

    return {name: density_problem(config, data, name) for name in config.model.chosen}
