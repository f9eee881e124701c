"""Projections of a kind with abundance by year, in which its recent growth goes on.

Histories give apparent survival and entry. The first counts emigrants as dead, and the second counts immigrants and
newly marked animals as born, so neither is a rate that could be projected alone. What they do give soundly is the
change in abundance, and `growth.py` estimates its mean and its spread. The step is cheap, so it runs in NumPy.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from ipm.arrays import Array, Arrays
from ipm.data import UNITS_IN_A_YEAR
from ipm.errors import InputError
from ipm.models.capture_recapture.config import RecaptureConfig
from ipm.models.capture_recapture.project.growth import Growth, draw_growth
from ipm.models.capture_recapture.report import stocks
from ipm.models.capture_recapture.results.stored import Estimates
from ipm.parts.futures.deaths import extra_deaths
from ipm.parts.futures.driver import follow
from ipm.parts.futures.dynamics import Dynamics, FutureYear, ScenarioInputs
from ipm.parts.futures.paths import by_scenario, draw_indices, trajectories
from ipm.parts.stock.estimates import Stock
from ipm.parts.stock.trends import growth_sd_prior
from ipm.results import Fit, Projection
from ipm.results.summaries import in_words

_EXTINCT_BELOW = 2
_MOST_ANIMALS = 1e12  # it keeps unchecked growth finite
_GROWTH_STREAM = 3


@dataclass(frozen=True)
class GrowthDynamics(Dynamics):
    """The population's year. A state is its (path,) abundance, and the rates are its `Growth` and its turnover."""

    is_compiled: ClassVar[bool] = False

    @property
    def uniform_rows(self) -> int:
        return 1

    def step(self, rates: tuple[Growth, Array], state: Array, year: FutureYear) -> Array:
        """Grow as `growth.py` describes, and then take out the removals and the deaths of any catastrophe."""
        growth, turnover = rates
        variance = growth.sd**2 + turnover / np.maximum(state, 1)
        change = growth.mean + np.sqrt(variance) * ndtri(year.uniforms[0])
        later = (state * np.exp(change) - year.removals) * year.spared
        return np.where(later < _EXTINCT_BELOW, 0, np.minimum(later, _MOST_ANIMALS))

    def census(self, state: Array) -> Arrays:
        return {"N": state}


def project(config: RecaptureConfig, fit: Fit, seed: int) -> Projection:
    """Project every scenario of the config, from the last occasion whose abundance the histories determine."""
    settings = config.projection
    stock = _stock_with_a_trend(config, fit)
    recent = stock.within(stock.years[stock.years >= stock.recent[0]])
    draws = draw_indices(fit, settings.paths)
    turnover = _turnover(config, fit)
    sd_prior = growth_sd_prior(stock.settings.pbr.max_growth)
    rng = np.random.default_rng([seed, _GROWTH_STREAM])
    growth = draw_growth(recent.years, recent.abundance, turnover, sd_prior, draws, rng)

    # The rates are already by path, so each path takes its own place among them.
    places = np.arange(settings.paths)
    rates = (growth, np.array([turnover]))
    start = stock.final[draws].astype(float)
    results = []
    for scenario in settings.scenarios.values():
        inputs = ScenarioInputs(places, rates, start, deaths=extra_deaths(scenario, stock, start))
        results.append(follow(GrowthDynamics(), inputs, settings.years, seed))
    return Projection(
        trajectories(fit, settings.scenarios, by_scenario(results), first_year=int(stock.last_year)),
        extinct_below=_EXTINCT_BELOW,
        warnings=[*_assumptions(stock, growth), *_smoothed_years(config)],
    )


def _stock_with_a_trend(config: RecaptureConfig, fit: Fit) -> Stock:
    """Return the fit's stock, or refuse a fit that gives no yearly growth."""
    found = stocks(config, fit)
    if not found:
        mend = "Give data.first_year, and data.time_unit if the intervals are not in years, and fit again."
        raise InputError("has no yearly growth to project, as its occasions have no dates", config.name, mend)
    (stock,) = found
    if stock.recent not in stock.periods:
        problem = "has no yearly growth to project, as its estimates of abundance span less than a year"
        raise InputError(problem, config.name, "Add a later year of data, or fit a simpler model.")
    return stock


def _turnover(config: RecaptureConfig, fit: Fit) -> float:
    """Return the variance that one animal adds to next year's abundance, at the mean yearly survival φ.

    Its own survival adds φ (1 − φ), and the Poisson entries that replace the dead add 1 − φ. The sum is 1 − φ².
    """
    estimates = Estimates.of(fit)
    survival = estimates.rows[estimates.rows["parameter"] == "survival"]
    informed = survival[survival["informed"]]
    per_unit = estimates.mean(informed if len(informed) else survival).mean()
    yearly = per_unit ** UNITS_IN_A_YEAR[config.data.time_unit]
    return float(1 - yearly**2)


def _smoothed_years(config: RecaptureConfig) -> list[str]:
    """Warn if the fit has no effect of the year on survival or entry, and so could not show good and bad years.

    Its abundances then lie near a smooth curve, however much the real ones varied. This is an assumption of the model,
    and so no caution. Where the histories contradict it, the fit's own checks give one.
    """
    structure = config.model
    if not structure.has_entry:
        return []
    formulas = [structure.formula("survival"), structure.formula("entry")]
    if any("time" in [*formula.names, *formula.random] for formula in formulas):
        return []
    return [
        "The fit has no good and bad years in survival or entry, which smooths its abundances. If years do differ, "
        "these futures are too narrow, and understate a small risk. To allow for that, fit again with model.survival "
        'and model.entry set to "~ (1 | time)".'
    ]


def _assumptions(stock: Stock, growth: Growth) -> list[str]:
    """Say what growth is projected, and what carrying it on takes for granted."""
    first, last = map(stock.named, stock.recent)
    rate = in_words(np.expm1(growth.mean), "+.1%", "a year")
    return [
        f"These futures start in {last}, and carry on the mean growth since {first}: {rate}. Good and bad years vary "
        f"it with an SD of about {np.median(growth.sd):.1%}.",
        "Histories cannot tell deaths from emigration, or births from immigration, so the futures assume that all four "
        "go on as they were, and that the study covers the same share of the stock in every year. Nothing slows growth "
        "in a large stock or speeds it in a small one, even after removals. Trust only the near futures.",
    ]
