"""The Cormack–Jolly–Seber model: survival and detection from capture histories alone."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ipm.errors import InputError
from ipm.models.base import Model
from ipm.models.charts import Chart, Panel, Points
from ipm.models.cjs.config import CjsConfig
from ipm.models.problems import DensityProblem, Draws, Problem
from ipm.models.results import Fit, Headline, Simulation, dataset
from ipm.models.shared.recapture import SURVEYED_EVERY_YEAR, Recaptures, histories_table, simulate_histories
from ipm.models.shared.summaries import in_words, summarise

if TYPE_CHECKING:
    import xarray as xr

_RATES = ("survival", "detection")


def _dims(config: CjsConfig) -> dict[str, list[str]]:
    return {name: [f"{name}_year"] if getattr(config.model, name) == "year" else [] for name in _RATES}


def _coords(years: np.ndarray) -> dict[str, np.ndarray]:
    """Survival is labelled by the year in which its interval starts."""
    return {"survival_year": years[:-1], "detection_year": years[1:], "resighting_year": years[1:]}


class Cjs(Model[CjsConfig, Recaptures]):
    title = "Cormack–Jolly–Seber capture–recapture model"
    config_class = CjsConfig
    citations = (
        "Jacobson, E. K., et al. 2020. Assessing cetacean populations using integrated population models: an "
        "example with Cook Inlet beluga whales. Ecological Applications, e02114, equations 11–12.",
    )

    def load(self, config: CjsConfig) -> Recaptures:
        if config.data.histories is None:
            raise InputError("is missing", "data.histories", "Name the file of capture histories.")
        return Recaptures.of(config.data.read_histories())

    def describe(self, config: CjsConfig, data: Recaptures) -> list[str]:
        return data.notes

    def last_year(self, config: CjsConfig, data: Recaptures) -> int:
        return data.last_year

    def truncate(self, config: CjsConfig, data: Recaptures, year: int) -> Recaptures:
        if not data.seen[:, data.histories.years < year].any():
            raise InputError(f"no animal was seen before {year}", "--peels", "Use fewer peels.")
        return replace(data, last_year=year)

    def problems(self, config: CjsConfig, data: Recaptures) -> dict[str, Problem]:
        from ipm.models.cjs.density import model

        spec = (config.model, config.priors)
        return {"": DensityProblem(model, spec, data.m_array(), labels={"histories": data.labels()})}

    def assemble(
        self, config: CjsConfig, data: Recaptures, draws: dict[str, Draws], rng: np.random.Generator
    ) -> Fit:
        values, years = {name: draws[""].values[name] for name in _RATES}, data.histories.years
        shape = (*values["survival"].shape[:2], len(years) - 1)
        survival, detection = (np.broadcast_to(np.atleast_3d(values[name]), shape) for name in _RATES)
        pointwise, point, labels = data.pointwise(survival, detection)
        coords = _coords(years) | {point: labels}
        dims = _dims(config) | {"resightings": ["resighting_year"], "histories": [point]}
        groups = {
            "posterior": dataset(values, dims, coords),
            "log_likelihood": dataset({"histories": pointwise}, dims, coords),
            "posterior_predictive": dataset(
                {"resightings": data.replicate(survival, detection, rng)}, dims, coords
            ),
            "observed_data": dataset({"resightings": data.resightings()}, dims, coords, sampled=False),
        }
        groups["observed_data"]["resightings"].attrs["units"] = "Animals"
        warnings = []
        if config.model.survival == config.model.detection == "year":
            warnings.append(
                f"Survival from {years[-2]} and detection in {years[-1]} cannot be told apart: the data inform "
                "only their product."
            )
        if not data.histories.surveyed.all() and "year" in (config.model.survival, config.model.detection):
            warnings.append("Yearly rates at or next to a year without a survey lean on their priors.")
        return Fit(groups, warnings)

    def headlines(self, config: CjsConfig, fit: Fit) -> list[Headline]:
        headlines = []
        for name, dims in _dims(config).items():
            draws = fit.flat(name).mean(axis=1) if dims else fit.flat(name)
            headlines.append(
                Headline(name.capitalize() + ", mean of years" * bool(dims), in_words(draws, ".3f"))
            )
        return headlines

    def charts(self, config: CjsConfig, fit: Fit) -> list[Chart]:
        panels = []
        for name, dims in _dims(config).items():
            summary = summarise(fit.flat(name).reshape(len(fit.flat(name)), -1))
            x = fit.posterior[dims[0]].values if dims else ["All years"]
            points = Points(x, summary["median"], summary["lower"], summary["upper"], colour=0)
            panels.append(Panel([points], "Year", "Probability per year", name.capitalize()))
        return [
            Chart("rates", "Survival to the next year, and detection: medians and 95% intervals.", panels)
        ]

    def methods(self, config: CjsConfig) -> list[str]:
        return [
            "Each animal is followed from its first sighting. It survives each year, and if alive is seen, "
            "independently of the others. Death and permanent emigration cannot be told apart. The unknown states "
            "are summed out through the m-array."
        ]

    def tracked(self, config: CjsConfig, fit: Fit) -> xr.DataArray:
        """Survival into each year."""
        years, survival = fit.groups["observed_data"]["resighting_year"].values, fit.posterior["survival"]
        values = np.broadcast_to(np.atleast_3d(survival.values), (*survival.shape[:2], len(years)))
        return dataset({"survival": values}, {"survival": ["year"]}, {"year": years})["survival"]

    def simulate(self, config: CjsConfig, rng: np.random.Generator) -> Simulation:
        design, dims = config.simulate, _dims(config)
        years = design.first_year + np.arange(design.years)
        rates = {name: np.full(design.years - 1, getattr(design, name)) for name in _RATES}
        seen = simulate_histories(
            np.full(design.years, design.marked), rates["survival"], rates["detection"], rng
        )
        truth = {name: rate if dims[name] else rate[0] for name, rate in rates.items()}
        return Simulation(
            {"histories": histories_table(seen, years)},
            dataset(truth, dims, _coords(years), sampled=False),
            SURVEYED_EVERY_YEAR,
        )


MODEL = Cjs().joined()
