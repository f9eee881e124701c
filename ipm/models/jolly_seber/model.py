"""The Jolly–Seber model behind the protocol."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ipm.models.base import Model
from ipm.models.jolly_seber import assembly, checks, futures, loading, noaa, outputs, simulation
from ipm.models.jolly_seber.config import MAX_GRID_NODES, JollySeberConfig
from ipm.models.jolly_seber.form import Records
from ipm.models.jolly_seber.problem_data import arrays_of, starting_values
from ipm.models.problems import DensityProblem, Draws, Problem

if TYPE_CHECKING:
    import pandas as pd

    from ipm.models.charts import Chart
    from ipm.models.results import Fit, Forecast, Headline, Projection, Simulation


class JollySeber(Model[JollySeberConfig, Records]):
    title = "Jolly–Seber abundance from sighting histories"
    config_class = JollySeberConfig
    citations = (
        "Pace, R. M., Corkeron, P. J. and Kraus, S. D. (2017). State–space mark–recapture estimates reveal a "
        "recent decline in abundance of North Atlantic right whales. Ecology and Evolution 7: 8730–8741.",
        "Linden, D. W. (2025). Using known births to account for delayed marking in population estimation of "
        "North Atlantic right whales. Ecology and Evolution.",
    )

    def load(self, config: JollySeberConfig) -> Records:
        return loading.load(config)

    def describe(self, config: JollySeberConfig, data: Records) -> list[str]:
        return loading.describe(config, data)

    def rows(self, config: JollySeberConfig, key: str) -> list[str]:
        if key != "noaa_rdata":
            return super().rows(config, key)
        return noaa.read_noaa(config.data.source(key), config.data.first_year).catalogue.as_text()

    def last_year(self, config: JollySeberConfig, data: Records) -> int:
        return int(data.catalogue.years[-1])

    def truncate(self, config: JollySeberConfig, data: Records, year: int) -> Records:
        return loading.truncate(config, data, year)

    def problems(self, config: JollySeberConfig, data: Records) -> dict[str, Problem]:
        from ipm.models.jolly_seber.density import Spec, model

        arrays, histories = arrays_of(data, config.model)
        labels = {
            "histories": histories,
            "sightings": [f"detection in {year}" for year in data.catalogue.years],
            "counts": ["the likelihood of the histories"],
            "never_seen": ["the chance that an animal is never seen"],
            "room": ["priors.entry, which with the births needs a larger model.augmentation,"],
        }
        spec, start = Spec(data.form(config.model), config.priors), starting_values(data, config.model)
        return {"": DensityProblem(model, spec, arrays, start=start, spread=0.5, labels=labels)}

    def refine(
        self, config: JollySeberConfig, data: Records, draws: dict[str, Draws]
    ) -> JollySeberConfig | None:
        model, nodes = config.model, config.model.detection.grid_nodes
        if not model.detection.individual:
            return None
        while (
            nodes < MAX_GRID_NODES
            and checks.grid_error(config, data, draws[""], nodes) > checks.GRID_TOLERANCE
        ):
            nodes = min(2 * nodes - 1, MAX_GRID_NODES)
        if nodes == model.detection.grid_nodes:
            return None
        detection = model.detection.model_copy(update={"grid_nodes": nodes})
        return config.model_copy(update={"model": model.model_copy(update={"detection": detection})})

    def assemble(
        self, config: JollySeberConfig, data: Records, draws: dict[str, Draws], rng: np.random.Generator
    ) -> Fit:
        return assembly.assemble(config, data, draws[""], rng)

    def parameters(self, config: JollySeberConfig, fit: Fit) -> list[str]:
        derived = ("calf_mortality", "survival_year_effect", "detection_year_effect")
        return [*self.priors(config, fit), *(name for name in derived if name in fit.posterior)]

    def headlines(self, config: JollySeberConfig, fit: Fit) -> list[Headline]:
        return outputs.headlines(config, fit)

    def tables(self, config: JollySeberConfig, fit: Fit) -> dict[str, pd.DataFrame]:
        return outputs.tables(config, fit)

    def charts(self, config: JollySeberConfig, fit: Fit) -> list[Chart]:
        return outputs.charts(fit)

    def methods(self, config: JollySeberConfig) -> list[str]:
        return outputs.methods(config)

    def forecasts(self, config: JollySeberConfig, full: Fit, peel: Fit, year: int) -> list[Forecast]:
        return futures.forecast(config, full, peel, year)

    def simulate(self, config: JollySeberConfig, rng: np.random.Generator) -> Simulation:
        return simulation.simulate(config, rng)

    def project(self, config: JollySeberConfig, fit: Fit, seed: int) -> Projection:
        return futures.project(config, fit, seed)
