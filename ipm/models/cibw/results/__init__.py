"""From the sampler's draws to the labelled posterior, its predictions and its log-likelihoods."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.config import Prior
from ipm.models.cibw import likelihood, process
from ipm.models.cibw.config import CibwConfig, CibwStructure
from ipm.models.cibw.data.sources import CibwObservations, Hunt, SurveyArrays, as_arrays
from ipm.models.cibw.results import cautions
from ipm.models.problems import Draws
from ipm.parts.stock.trends import yearly_growth
from ipm.priors.draws import quantile
from ipm.results import Fit, dataset

if TYPE_CHECKING:
    import xarray as xr

DIMS = {
    "N": ["year"],
    "N_by_age": ["year", "age"],
    "fecundity": ["year"],
    "hunt": ["year"],
    "p_obs": ["survey_year"],
    "p_doc": ["documented_year"],
    "p_cap": ["resighting_year"],
    "surveys": ["survey_year"],
    "reported_hunt": ["hunt_year"],
    "resightings": ["resighting_year"],
    **{f"survey_{column}": ["listed_year"] for column in ("estimate", "se", "excluded")},
    "reported": ["report_year"],
    "photographed": ["photo_year"],
    "known_alive": ["photo_year"],
}
_UNITS = {"survival_estimate": "Survival per year"}
_SCORES = np.linspace(-6, 6, 1001)
_GRID = np.linspace(0, 1, 80)


def bound(config: CibwConfig, name: str, drawn: Arrays) -> Array:
    return process.equilibrium_fecundity(config.model, drawn)


def listed(config: CibwConfig, fit: Fit, names: list[str]) -> list[str]:
    return sorted([*names, "f0", "trend", "depletion", "total_hunt"], key=lambda n: fit.posterior[n].ndim)


def headline(config: CibwConfig, fit: Fit) -> dict[str, xr.DataArray]:
    last = fit.posterior.isel(year=-1)
    return {f"abundance in {last['year'].item()}": last["N"], "the trend": last["trend"]}


def derived(
    structure: CibwStructure, values: Mapping[str, Array], states: np.ndarray
) -> dict[str, np.ndarray]:
    """Quantities of (..., year, age) states."""
    abundance, span = states.sum(axis=-1), structure.trend_years
    rates = process.VitalRates(*(np.asarray(rate)[..., None] for rate in process.VitalRates.named(values)))
    hunt = np.minimum(values["hunt"], states[..., -1])
    return {
        "N": abundance,
        "fecundity": np.asarray(process.fecundity(np.moveaxis(states, -1, 0), rates)),
        "hunt": hunt,
        "total_hunt": hunt.sum(axis=-1),
        "trend": yearly_growth(abundance[..., -1 - span], abundance[..., -1], span),
        "depletion": states[..., -1, 1:].sum(axis=-1) / values["K"],
    }


def assemble(
    config: CibwConfig, data: CibwObservations, sampled: dict[str, Draws], rng: np.random.Generator
) -> Fit:
    draws = sampled[""].values
    (surveys, hunt, *_), states = as_arrays(config, data), draws["states"]
    values = {name: draws[name] for name in (*config.priors.by_name(), "f0") if name in draws}
    values |= derived(config.model, draws, states) | {"N_by_age": states}
    values |= {name: values[name].astype(np.float32) for name in ("N_by_age", "fecundity", "hunt")}
    reports, dims = np.isin(data.years[hunt.curve_at], data.hunt["year"]), dict(DIMS)
    coords = {
        "year": data.years,
        "survey_year": data.years[surveys.at],
        "documented_year": data.hunt["year"][~data.hunt["complete"]],
        "hunt_year": data.years[hunt.curve_at][reports],
        "listed_year": data.surveys["year"],
        "report_year": data.hunt["year"],
    }
    inputs = {f"survey_{name}": data.surveys[name].to_numpy(float) for name in ("estimate", "se", "excluded")}
    inputs["reported"] = data.hunt["reported"].to_numpy(float)
    observed, predicted, pointwise = {}, {}, {}

    def add(source: str, value: Numeric, used: Numeric, replicates: Array, log_density: Array) -> None:
        observed[source], predicted[source] = np.where(used, value, np.nan), replicates
        pointwise[source] = np.where(used, log_density, np.nan)

    if len(surveys.at):
        add(
            "surveys",
            surveys.estimate,
            surveys.used,
            *_surveys(config.priors.p_obs, values["N"], surveys, rng),
        )
    if reports.any():
        rate = process.hunt_rate(values["hunt_intercept"], values["hunt_slope"], len(reports))
        scored = _reports(config.priors.p_doc, np.clip(rate, 1e-300, 1e15)[..., reports], hunt, reports, rng)
        add("reported_hunt", hunt.reported[reports], hunt.used[reports], *scored)
    if estimate := config.data.survival_estimate:
        density = likelihood.log_normal(np.array(estimate.mean), values["S2"], np.array(estimate.se**2))
        add("survival_estimate", estimate.mean, True, rng.normal(values["S2"], estimate.se), density)
    if recaptures := data.recaptures:
        rates = np.broadcast_to(values["S2"][..., None], values["p_cap"].shape), values["p_cap"]
        observed["resightings"], predicted["resightings"] = (
            recaptures.resightings(),
            recaptures.replicate(*rates, rng),
        )
        pointwise["histories"], point, labels = recaptures.pointwise(*rates)
        years, seen, dims["histories"] = recaptures.histories.years, recaptures.seen, [point]
        coords |= {"photo_year": years, "resighting_year": years[1:], point: labels}
        between = np.maximum.accumulate(seen, axis=1) & np.maximum.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
        inputs |= {"photographed": seen.sum(axis=0), "known_alive": between.sum(axis=0)}

    groups = {
        "posterior": dataset(values, dims, coords),
        "log_likelihood": dataset(pointwise, dims, coords),
        "posterior_predictive": dataset(predicted, dims, coords),
        "observed_data": dataset(observed, dims, coords, sampled=False),
        "constant_data": dataset({k: v for k, v in inputs.items() if v.size}, dims, coords, sampled=False),
    }
    for source, variable in groups["observed_data"].items():
        variable.attrs["units"] = _UNITS.get(str(source), "Animals")
    fit = Fit(groups, cautions=cautions.of_draws(data.years, surveys, hunt, draws))
    if recaptures:
        goodness = recaptures.goodness_of_fit(*rates, rng)
        groups["observed_data"]["resightings"].attrs["checked"] = 0
        groups["constant_data"] = groups["constant_data"].merge(goodness.dataset())
        fit.cautions += [*goodness.cautions, *cautions.fewer_than_known(fit)]
    return fit


def _surveys(
    p_obs: Prior, abundance: np.ndarray, surveys: SurveyArrays, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Replicates and log-likelihoods of (..., year) abundance, with each survey's own p_obs drawn afresh."""
    surveyed = abundance[..., surveys.at]

    def log_density(i: int, size: np.ndarray, share: np.ndarray) -> Array:
        return likelihood.log_normal(
            surveys.estimate[i], *likelihood.survey_moments(size, share, surveys.se[i])
        )

    mean, variance = likelihood.survey_moments(surveyed, _fresh(p_obs, surveyed.shape, rng), surveys.se)
    return rng.normal(mean, np.sqrt(variance)), _integrated(log_density, surveyed, p_obs)


def _reports(
    p_doc: Prior, rate: np.ndarray, hunt: Hunt, reports: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The same of the (..., report) expected hunt, with each year's own p_doc drawn afresh."""
    from scipy.special import gammaln, xlogy

    counts, is_partial = hunt.reported[reports], hunt.partial.sum(axis=0)[reports] > 0

    def log_density(i: int, size: np.ndarray, share: np.ndarray) -> Array:
        mean = size * share ** int(is_partial[i])
        return xlogy(counts[i], mean) - mean - gammaln(counts[i] + 1)

    share = np.where(is_partial, _fresh(p_doc, rate.shape, rng), 1)
    return rng.poisson(rate * share), _integrated(log_density, rate, p_doc)


def _nodes(prior: Prior) -> tuple[np.ndarray, np.ndarray]:
    """Values that span a prior, and their weights."""
    from scipy.special import ndtr, softmax

    return quantile(prior, ndtr(_SCORES)), softmax(-(_SCORES**2) / 2)


def _fresh(prior: Prior, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return np.interp(rng.standard_normal(shape), _SCORES, _nodes(prior)[0])


def _integrated(
    log_density: Callable[[int, np.ndarray, np.ndarray], Array], sizes: np.ndarray, prior: Prior
) -> np.ndarray:
    """`log_density(point, size, share)` at (..., point) sizes, averaged over the prior of the share.

    A point all but fixes its own share, so leaving it out by importance sampling works only once the share is
    integrated out (Li et al. 2016). The integral is tabulated over each point's range of sizes.
    """
    from scipy.special import logsumexp

    (shares, weights), columns = _nodes(prior), []
    for i, size in enumerate(np.log(np.moveaxis(sizes, -1, 0).clip(1e-6))):
        grid = np.union1d(size.min() + _GRID * np.ptp(size), np.quantile(size, _GRID))
        columns.append(
            np.interp(size, grid, logsumexp(log_density(i, np.exp(grid)[:, None], shares), 1, weights))
        )
    return np.stack(columns, axis=-1)
