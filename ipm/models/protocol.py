"""What a model offers to the rest of `ipm`. C is its config class, and D its checked data."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ipm.config import Config
from ipm.models import defaults

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import xarray as xr

    from ipm.cautions import Caution
    from ipm.config import Prior
    from ipm.models.problems import Draws, Problem
    from ipm.parts.stock.estimates import Stock
    from ipm.results import (
        Correction,
        Fit,
        Forecast,
        Headline,
        Projection,
        Reading,
        Simulation,
        Term,
    )
    from ipm.results.charts import Chart

C = TypeVar("C", bound=Config)
D = TypeVar("D")


@dataclass(frozen=True, kw_only=True)
class Model(Generic[C, D]):
    """A kind of model: functions from the rooms of its package. It holds no state.

    load: read and check the data. All bad input is refused here. It must not import JAX.
    describe: what was read, assumed, ignored and doubted. It must not import JAX either.
    settle: the config with the defaults that depend on the data written out, as the run stores it.
    problems: what to sample, by name. Most models have one, named "".
    assemble: label the draws; add derived quantities, predictions, pointwise log-likelihoods and cautions.
    review: add to the fit the checks and cautions that are slow. `assemble` runs at each look at the draws, but
        this only once, when sampling has ended.
    simulate: a data set with known truth, from the `simulate` section. The config may name no data files.
    simulate_prior: the same, but with the truth drawn from the priors and the data from the very model that is
        fitted, for calibration. It may reject a draw for what its data are, never for what its truth is.
    project: futures under each scenario of `config.projection`, all from the same random numbers.
    prepare_projection: start compiling what `project` will need. A fit calls it if it has a core to spare.
    refine: a config to sample again with, if the draws show that a numerical setting was too coarse.
    rows: the rows of one data file as text, for listing what changed between two runs.
    corrections: those that change the result of this config on these data.
    explains: what the stored log-likelihood is the probability of, as in "the histories, given each animal's first
        sighting". Two fits to the same files are ranked against each other only if these words are the same. It is
        empty for a model whose likelihood is simply that of its observed data.
    """

    title: str
    citations: tuple[str, ...]
    config_class: type[C]
    load: Callable[[C], D]
    describe: Callable[[C, D], Reading]
    problems: Callable[[C, D], dict[str, Problem]]
    assemble: Callable[[C, D, dict[str, Draws], np.random.Generator], Fit]
    report: Report[C]

    parameters: Parameters[C] = field(default_factory=lambda: Parameters())
    simulate: Callable[[C, np.random.Generator], Simulation] | None = None
    simulate_prior: Callable[[C, np.random.Generator], Simulation] | None = None
    project: Callable[[C, Fit, int], Projection] | None = None
    prepare_projection: Callable[[C], None] = lambda config: None
    peeling: Peeling[C, D] | None = None
    refine: Callable[[C, D, dict[str, Draws]], C | None] | None = None
    review: Callable[[C, D, dict[str, Draws], Fit], None] = lambda config, data, draws, fit: None
    settle: Callable[[C, D], C] = lambda config, data: config
    rows: Callable[[C, str], list[str]] = defaults.rows
    corrections: Callable[[C, D], list[Correction]] = lambda config, data: []
    explains: Callable[[C, Fit], str] = lambda config, fit: ""


@dataclass(frozen=True, kw_only=True)
class Report(Generic[C]):
    """The model's part of the report, made from the config and posterior.nc alone.

    headlines: the answer in plain words.
    methods: paragraphs.
    charts: besides priors against posteriors, traces and predictive checks.
    tables: by file stem, besides parameters, abundance and predictive_checks.
    stocks: abundance, removals and the constants of PBR. There is one stock, or one for each alternative that
        cannot be averaged, or none if the model has no abundance by year.
    reference_points: those of reference_points.csv, as draws or one number each, for averaging over runs.
    cautions: those of the model's own that change what the report says. A fit stores them, so they are asked for
        only of a run that an earlier version fitted.
    terms: plain words for the model's own machine names. A prior's description serves for its parameter.
    """

    headlines: Callable[[C, Fit], list[Headline]]
    methods: Callable[[C], list[str]]
    charts: Callable[[C, Fit], list[Chart]]
    tables: Callable[[C, Fit], dict[str, pd.DataFrame]] = lambda config, fit: {}
    stocks: Callable[[C, Fit], list[Stock]] = defaults.stocks
    reference_points: Callable[[C, Fit], Mapping[str, np.ndarray | float]] = lambda config, fit: {}
    cautions: Callable[[C, Fit], list[Caution]] = lambda config, fit: []
    terms: Callable[[C], dict[str, Term]] = lambda config: {}


@dataclass(frozen=True, kw_only=True)
class Parameters(Generic[C]):
    """Which posterior variables are which.

    priors: those in use, under the scenario named or under any. Each has a posterior variable of its name, as
        has any quantity that a bound names.
    bound: the derived quantity of that name which bounds a prior, from the parameters drawn before it.
    listed: the variables of tables/parameters.csv, given those with priors. With N, they decide the verdict.
    headline: the (chain, draw[, scenario]) quantities that the answer consists of, by plain name.
    vague: the priors that are on purpose so wide that sound data lie in a tail, which is then no conflict.
    """

    priors: Callable[[C, Fit, str | None], dict[str, Prior]] = defaults.priors
    bound: Callable[[C, str, dict[str, np.ndarray]], np.ndarray] | None = None
    listed: Callable[[C, Fit, list[str]], list[str]] = lambda config, fit, names: names
    headline: Callable[[C, Fit], dict[str, xr.DataArray]] = defaults.headline
    vague: Callable[[C], list[str]] = lambda config: []

    def names(self, config: C, fit: Fit) -> list[str]:
        return self.listed(config, fit, list(self.priors(config, fit, None)))


@dataclass(frozen=True, kw_only=True)
class Peeling(Generic[C, D]):
    """What a retrospective needs.

    years: those with an observation, in order. Each peel ends at an earlier one of them.
    truncate: the data as they stood in a year. Later years are masked, so that array shapes stay the same.
    tracked: the series over `year` that is followed.
    forecasts: how a peel that ends in a year predicts the full fit's next observations.
    """

    years: Callable[[C, D], Sequence[int]]
    truncate: Callable[[C, D, int], D]
    tracked: Callable[[C, Fit], xr.DataArray] = lambda config, fit: fit.posterior["N"]
    forecasts: Callable[[C, Fit, Fit, int], list[Forecast]] = defaults.forecasts


AnyModel = Model[Any, Any]
