"""The viability analysis behind the model protocol. Heavy imports wait until they are needed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ipm.config import Prior
from ipm.models.base import Model
from ipm.models.hobbs_pva import wording
from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.hobbs_pva.data import Observations, load_observations
from ipm.models.hobbs_pva.parameters import Setting

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from ipm.models.charts import Chart
    from ipm.models.problems import Draws, Problem
    from ipm.models.results import Fit, Headline, Projection, Simulation

_DERIVED = ("s_K", "b0", "b_K", "z")


class HobbsPva(Model[HobbsConfig, Observations]):
    title = "Population viability analysis"
    config_class = HobbsConfig
    citations = wording.CITATIONS

    def load(self, config: HobbsConfig) -> Observations:
        return load_observations(config)

    def describe(self, config: HobbsConfig, data: Observations) -> list[str]:
        return wording.describe(config, data)

    def assumptions(self, config: HobbsConfig, data: Observations) -> dict[str, str]:
        return wording.assumptions(config)

    def last_year(self, config: HobbsConfig, data: Observations) -> int:
        return data.last_year

    def truncate(self, config: HobbsConfig, data: Observations, year: int) -> Observations:
        return data.until(year)

    def problems(self, config: HobbsConfig, data: Observations) -> dict[str, Problem]:
        from ipm.models.hobbs_pva.posteriors import density_problem, particle_problem

        make = density_problem if config.sampler.method == "nuts" else particle_problem
        return {name: make(config, data, name) for name in config.model.chosen}

    def assemble(
        self, config: HobbsConfig, data: Observations, draws: dict[str, Draws], rng: np.random.Generator
    ) -> Fit:
        from ipm.models.hobbs_pva.assembly import assemble

        return assemble(config, data, draws, rng)

    def priors(self, config: HobbsConfig, fit: Fit, scenario: str | None = None) -> dict[str, Prior]:
        names = list(config.model.chosen) if scenario is None else [scenario]
        used = {name for each in names for name in Setting.of(config, each).drawn()}
        return {name: prior for name, prior in config.priors.by_name().items() if name in used}

    def parameters(self, config: HobbsConfig, fit: Fit) -> list[str]:
        chosen = config.model.chosen.values()
        effects = {
            "per_capita_survival": any(m.per_capita for m in chosen),
            "per_capita_births": any(m.per_capita for m in chosen),
            "predation_deaths": any(m.predation or m.predation_from for m in chosen),
            "catastrophe_probability": any(m.catastrophes for m in chosen),
            "group_probability": any(m.group_mortality for m in chosen),
        }
        names = [
            "lambda_0",
            *self.priors(config, fit),
            *_DERIVED,
            *(name for name, on in effects.items() if on),
        ]
        return list(dict.fromkeys(names))

    def headlines(self, config: HobbsConfig, fit: Fit) -> list[Headline]:
        return wording.headlines(config, fit)

    def tables(self, config: HobbsConfig, fit: Fit) -> dict[str, pd.DataFrame]:
        from ipm.models.hobbs_pva.evidence import evidence_table, weights

        return {"evidence": evidence_table(config, fit)} if weights(fit) else {}

    def charts(self, config: HobbsConfig, fit: Fit) -> list[Chart]:
        from ipm.models.hobbs_pva.figures import fit_charts

        return fit_charts(config, fit)

    def methods(self, config: HobbsConfig) -> list[str]:
        return wording.methods(config)

    def simulate(self, config: HobbsConfig, rng: np.random.Generator) -> Simulation:
        from ipm.models.hobbs_pva.simulation import simulate

        return simulate(config, rng)

    def project(self, config: HobbsConfig, fit: Fit, seed: int) -> Projection:
        from ipm.models.hobbs_pva.futures import project

        return project(config, fit, seed)
