"""The protocol that every model follows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Generic, TypeVar

from ipm.config import Config, Prior
from ipm.errors import InputError
from ipm.models import protocol

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import xarray as xr

    from ipm.models.charts import Chart
    from ipm.models.problems import Draws, Problem
    from ipm.models.results import Fit, Forecast, Headline, Projection, Simulation

C = TypeVar("C", bound=Config)
D = TypeVar("D")


class Model(ABC, Generic[C, D]):
    """A model family, with its config class C and its validated data D. It holds no state.

    `load`, `describe` and `assumptions` serve `ipm check`, and must not import JAX.
    """

    title: str
    config_class: type[C]
    citations: tuple[str, ...] = ()

    @abstractmethod
    def load(self, config: C) -> D:
        """Read and validate the data. All bad input is refused here."""

    @abstractmethod
    def describe(self, config: C, data: D) -> list[str]:
        """What was read and how it was understood, a sentence each."""

    def rows(self, config: C, key: str) -> list[str]:
        """The rows of one data file as text, for listing what changed between two runs."""
        from ipm.data import rows_as_text

        return rows_as_text(config.data.source(key))

    def assumptions(self, config: C, data: D) -> dict[str, str]:
        """Stand-ins for data that the model supplied itself, beyond those the config labels."""
        return {}

    @abstractmethod
    def last_year(self, config: C, data: D) -> int:
        """The last year that is estimated."""

    @abstractmethod
    def truncate(self, config: C, data: D, year: int) -> D:
        """The data as they stood in `year`. Later years are masked, so that array shapes stay the same."""

    @abstractmethod
    def problems(self, config: C, data: D) -> dict[str, Problem]:
        """What to sample, by name. Most models have one, named ""."""

    def refine(self, config: C, data: D, draws: dict[str, Draws]) -> C | None:
        """A config to sample again with, if the draws show that a numerical setting was too coarse."""
        return None

    @abstractmethod
    def assemble(self, config: C, data: D, draws: dict[str, Draws], rng: np.random.Generator) -> Fit:
        """Label the draws, and add derived quantities, predictions and pointwise log-likelihoods."""

    def priors(self, config: C, fit: Fit, scenario: str | None = None) -> dict[str, Prior]:
        """The priors in use. Each has a posterior variable of its name, as has any quantity a bound names.

        A model whose scenarios differ in their priors answers for the `scenario` asked.
        """
        return {name: prior for name, prior in config.priors.by_name().items() if name in fit.posterior}

    def prior_bounds(self, config: C, name: str, drawn: dict[str, np.ndarray]) -> np.ndarray:
        """The derived quantity `name` that bounds a prior, from the parameters drawn before it."""
        raise KeyError(name)

    def parameters(self, config: C, fit: Fit) -> list[str]:
        """The posterior variables of tables/parameters.csv. With N, they decide the verdict."""
        return list(self.priors(config, fit))

    @abstractmethod
    def headlines(self, config: C, fit: Fit) -> list[Headline]:
        """The answer in plain words: abundance, trend, reference points."""

    def tables(self, config: C, fit: Fit) -> dict[str, pd.DataFrame]:
        """Tables by file stem, besides parameters, abundance and predictive_checks."""
        return {}

    def charts(self, config: C, fit: Fit) -> list[Chart]:
        """Figures, besides priors against posteriors, traces and predictive checks."""
        return []

    @abstractmethod
    def methods(self, config: C) -> list[str]:
        """Paragraphs for the report's methods section."""

    def tracked(self, config: C, fit: Fit) -> xr.DataArray:
        """The series over `year` that a retrospective follows."""
        return fit.posterior["N"]

    def forecasts(self, config: C, full: Fit, peel: Fit, year: int) -> list[Forecast]:
        """How a fit to data truncated at `year` predicts each source's next observation."""
        from ipm.models.shared.defaults import forecasts

        return forecasts(config, full, peel, year)

    @abstractmethod
    def simulate(self, config: C, rng: np.random.Generator) -> Simulation:
        """A data set with known truth, from the `simulate` section. The config may name no data files."""

    def project(self, config: C, fit: Fit, seed: int) -> Projection:
        """Futures under each scenario of `config.projection`, all from the same random numbers."""
        raise InputError(
            f"a {config.model.kind} run has no abundance to project",
            config.name,
            "Project a run of a population model.",
        )

    def joined(self) -> protocol.Model[C, D]:
        from ipm.models.results import Reading

        return protocol.Model(
            title=self.title,
            citations=self.citations,
            config_class=self.config_class,
            load=self.load,
            describe=lambda c, d: Reading(self.describe(c, d), self.assumptions(c, d)),
            problems=self.problems,
            assemble=self.assemble,
            report=protocol.Report(
                headlines=self.headlines, methods=self.methods, charts=self.charts, tables=self.tables
            ),
            parameters=protocol.Parameters(
                priors=self.priors, bound=self.prior_bounds, listed=lambda c, f, _: self.parameters(c, f)
            ),
            simulate=self.simulate,
            project=self.project,
            refine=self.refine,
            rows=self.rows,
            peeling=protocol.Peeling(
                years=lambda c, d: range(self.last_year(c, d) + 1),
                truncate=self.truncate,
                tracked=self.tracked,
                forecasts=self.forecasts,
            ),
        )
