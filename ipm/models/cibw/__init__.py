"""The Cook Inlet beluga integrated population model of Jacobson et al. (2020)."""

import numpy as np
import pandas as pd

from ipm.errors import InputError
from ipm.models.base import Model
from ipm.models.charts import Chart
from ipm.models.cibw import posterior, presentation, simulation
from ipm.models.cibw.config import CibwConfig
from ipm.models.cibw.likelihood import as_arrays
from ipm.models.cibw.observations import Observations, read_observations
from ipm.models.cibw.population import equilibrium_fecundity
from ipm.models.cibw.start import starting_values
from ipm.models.cibw.steering import steering
from ipm.models.problems import DensityProblem, Draws, Problem
from ipm.models.results import Fit, Headline, Projection, Simulation


class Cibw(Model[CibwConfig, Observations]):
    title = "Cook Inlet beluga integrated population model"
    config_class = CibwConfig
    citations = (
        "Jacobson, E. K., C. Boyd, T. L. McGuire, K. E. W. Shelden, G. K. Himes Boor and A. E. Punt. 2020. Assessing "
        "cetacean populations using integrated population models: an example with Cook Inlet beluga whales. "
        "Ecological Applications, e02114. doi:10.1002/eap.2114",
    )

    def load(self, config: CibwConfig) -> Observations:
        return read_observations(config)

    def describe(self, config: CibwConfig, data: Observations) -> list[str]:
        return data.notes

    def assumptions(self, config: CibwConfig, data: Observations) -> dict[str, str]:
        assumed = {}
        if config.model.hunt_curve and not as_arrays(config, data).hunt.used.any():
            assumed["hunt"] = (
                "With no reports, it follows its priors. For no hunt, set model.hunt_curve to null."
            )
        if data.surveys.empty:
            assumed["abundance"] = "With no surveys, it rests on the priors, and so do N_min and PBR."
        if not (data.recaptures or config.data.survival_estimate or config.priors.S2.is_fixed):
            assumed["survival"] = "With no histories and no estimate, it rests mostly on its prior."
        return assumed

    def last_year(self, config: CibwConfig, data: Observations) -> int:
        return data.last_year

    def truncate(self, config: CibwConfig, data: Observations, year: int) -> Observations:
        earlier = data.until(year)
        if year <= data.years[0] or (data.surveys_used.any() and not earlier.surveys_used.any()):
            raise InputError(f"no survey is left by {year}", "--peels", "Use fewer peels.")
        return earlier

    def problems(self, config: CibwConfig, data: Observations) -> dict[str, Problem]:
        from ipm.models.cibw.density import model

        arrays = as_arrays(config, data)
        labels = {
            "surveys": [f"the survey of {year}" for year in data.years[arrays.surveys.at]],
            "reported_hunt": [f"the hunt reported in {year}" for year in data.years[arrays.hunt.curve_at]],
            "histories": data.recaptures.labels() if data.recaptures else [],
        }
        start = starting_values(config, arrays)
        problem = DensityProblem(
            model,
            (config.model, config.priors),
            (arrays, steering(config.model, start, arrays.surveys)),
            start=start,
            spread=0.3,
            spreads={"hunt_slope": 0.002, "hunt_intercept": 0.1, "S2": 0.1},
            metric_rank=16,
            bulk_pace=0.6,
            discard=("K_residual", "noise_residual", "noise", "hunt_noise"),
            labels=labels,
        )
        return {"": problem}

    def assemble(
        self, config: CibwConfig, data: Observations, draws: dict[str, Draws], rng: np.random.Generator
    ) -> Fit:
        return posterior.assemble(config, data, draws[""].values, rng)

    def prior_bounds(self, config: CibwConfig, name: str, drawn: dict[str, np.ndarray]) -> np.ndarray:
        return equilibrium_fecundity(config.model, drawn)

    def parameters(self, config: CibwConfig, fit: Fit) -> list[str]:
        names = [*self.priors(config, fit), "f0", "trend", "depletion", "total_hunt"]
        return sorted(names, key=lambda name: fit.posterior[name].ndim)

    def headlines(self, config: CibwConfig, fit: Fit) -> list[Headline]:
        return presentation.headlines(config, fit)

    def tables(self, config: CibwConfig, fit: Fit) -> dict[str, pd.DataFrame]:
        return presentation.tables(config, fit)

    def charts(self, config: CibwConfig, fit: Fit) -> list[Chart]:
        return presentation.charts(config, fit)

    def methods(self, config: CibwConfig) -> list[str]:
        return presentation.methods(config)

    def simulate(self, config: CibwConfig, rng: np.random.Generator) -> Simulation:
        return simulation.simulate(config, rng)

    def project(self, config: CibwConfig, fit: Fit, seed: int) -> Projection:
        from ipm.models.cibw.futures import project

        return project(config, fit, seed)


MODEL = Cibw().joined()
