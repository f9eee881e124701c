"""The St. Lawrence beluga model of Tinker et al.: a stage-structured population with competing hazards."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ipm.models.base import Model
from ipm.models.sle import caveats, figures, reporting
from ipm.models.sle.config import SleConfig
from ipm.models.sle.data import Observations, load

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from ipm.models.charts import Chart
    from ipm.models.problems import Draws, Problem
    from ipm.models.results import Fit, Headline, Projection, Simulation


class Sle(Model[SleConfig, Observations]):
    title = "Stage-structured integrated population model with competing hazards"
    config_class = SleConfig
    citations = (
        "Tinker, M. T., A. Mosnier, A. P. St-Pierre, J.-F. Gosselin, S. Lair, R. Michaud and V. Lesage. "
        "2024. An integrated population model for St. Lawrence Estuary belugas (Delphinapterus leucas). "
        "Fisheries and Oceans Canada, Research Document 2023/047.",
    )

    def load(self, config: SleConfig) -> Observations:
        return load(config)

    def describe(self, config: SleConfig, data: Observations) -> list[str]:
        span = (
            f"The model runs from {data.years[0]} to {data.years[-1]}, with harvest until "
            f"{data.recent_years[0] - 1} and year effects after it."
        )
        return [span, *data.notes, *caveats.cautions(config, data)]

    def assumptions(self, config: SleConfig, data: Observations) -> dict[str, str]:
        return caveats.assumptions(config, data)

    def last_year(self, config: SleConfig, data: Observations) -> int:
        return data.last_known

    def truncate(self, config: SleConfig, data: Observations, year: int) -> Observations:
        return data.until(year)

    def problems(self, config: SleConfig, data: Observations) -> dict[str, Problem]:
        from ipm.models.sle.problem import problem

        return {"": problem(config, data)}

    def assemble(
        self, config: SleConfig, data: Observations, draws: dict[str, Draws], rng: np.random.Generator
    ) -> Fit:
        from ipm.models.sle.assembly import assemble

        return assemble(config, data, draws[""], rng)

    def parameters(self, config: SleConfig, fit: Fit) -> list[str]:
        return [*self.priors(config, fit), "r_max", "K_current"]

    def headlines(self, config: SleConfig, fit: Fit) -> list[Headline]:
        return reporting.headlines(config, fit)

    def tables(self, config: SleConfig, fit: Fit) -> dict[str, pd.DataFrame]:
        return reporting.tables(config, fit)

    def charts(self, config: SleConfig, fit: Fit) -> list[Chart]:
        return figures.charts(config, fit)

    def methods(self, config: SleConfig) -> list[str]:
        return reporting.methods(config)

    def simulate(self, config: SleConfig, rng: np.random.Generator) -> Simulation:
        from ipm.models.sle.simulation import simulate

        return simulate(config, rng)

    def project(self, config: SleConfig, fit: Fit, seed: int) -> Projection:
        from ipm.models.sle.projection import project

        return project(config, fit, seed)


MODEL = Sle().joined()
