"""From the sampler's draws to the labelled posterior, its predictions and its log-likelihoods."""

import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.models.cibw import likelihood, process
from ipm.models.cibw.config import CibwConfig, CibwStructure
from ipm.models.cibw.data import Observations, as_arrays
from ipm.models.problems import Draws
from ipm.models.results import Fit, dataset
from ipm.models.shared.trends import yearly_growth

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
}
_UNITS = {"survival_estimate": "Survival per year"}
_SMALL_CLASS, _FEW_ADULTS = 3, 30


def bound(config: CibwConfig, name: str, drawn: Arrays) -> Array:
    return process.equilibrium_fecundity(config.model, drawn)


def listed(config: CibwConfig, fit: Fit, names: list[str]) -> list[str]:
    return sorted([*names, "f0", "trend", "depletion", "total_hunt"], key=lambda n: fit.posterior[n].ndim)


def derived(structure: CibwStructure, values: Arrays, states: Array) -> Arrays:
    """Quantities of (..., year, age) states."""
    abundance, span = states.sum(axis=-1), structure.trend_years
    rates = process.Rates(*(np.asarray(rate)[..., None] for rate in process.Rates.named(values)))
    hunt = np.minimum(values["hunt"], states[..., -1])
    return {
        "N": abundance,
        "fecundity": process.fecundity(np.moveaxis(states, -1, 0), rates),
        "hunt": hunt,
        "total_hunt": hunt.sum(axis=-1),
        "trend": yearly_growth(abundance[..., -1 - span], abundance[..., -1], span),
        "depletion": states[..., -1, 1:].sum(axis=-1) / values["K"],
    }


def assemble(
    config: CibwConfig, data: Observations, sampled: dict[str, Draws], rng: np.random.Generator
) -> Fit:
    from scipy import stats

    draws = sampled[""].values
    arrays, states = as_arrays(config, data), draws["states"]
    values = {name: draws[name] for name in (*config.priors.by_name(), "f0") if name in draws}
    values |= derived(config.model, draws, states) | {"N_by_age": states.astype(np.float32)}
    hunt, surveys, dims = arrays.hunt, arrays.surveys, dict(DIMS)
    reports = np.isin(data.years[hunt.curve_at], data.hunt["year"])
    coords = {
        "year": data.years,
        "survey_year": data.years[surveys.at],
        "documented_year": data.hunt["year"][~data.hunt["complete"]],
        "hunt_year": data.years[hunt.curve_at][reports],
    }
    observed, predicted, pointwise = {}, {}, {}

    def add(source: str, value: Numeric, used: Numeric, replicates: Array, log_density: Array) -> None:
        observed[source], predicted[source] = np.where(used, value, np.nan), replicates
        pointwise[source] = np.where(used, log_density, np.nan)

    if len(surveys.at):
        mean, variance = likelihood.survey_moments(values["N"], values["p_obs"], surveys)
        density = likelihood.log_normal(surveys.estimate, mean, variance)
        add("surveys", surveys.estimate, surveys.used, rng.normal(mean, np.sqrt(variance)), density)
    if reports.any():
        rate = likelihood.hunt_rate(values["hunt_intercept"], values["hunt_slope"], len(reports))
        share = likelihood.documented_share(values.get("p_doc", np.zeros(0)), hunt._replace(used=reports))
        mean, counts = np.minimum(rate * share, 1e15)[..., reports], hunt.reported[reports]
        density = stats.poisson.logpmf(counts, mean)
        add("reported_hunt", counts, hunt.used[reports], rng.poisson(mean), density)
    if estimate := config.data.survival_estimate:
        density = stats.norm.logpdf(estimate.mean, values["S2"], estimate.se)
        add("survival_estimate", estimate.mean, True, rng.normal(values["S2"], estimate.se), density)
    if data.recaptures:
        survival = np.broadcast_to(values["S2"][..., None], values["p_cap"].shape)
        observed["resightings"] = data.recaptures.resightings()
        predicted["resightings"] = data.recaptures.replicate(survival, values["p_cap"], rng)
        pointwise["histories"], point, labels = data.recaptures.pointwise(survival, values["p_cap"])
        coords |= {"resighting_year": data.recaptures.histories.years[1:], point: labels}
        dims["histories"] = [point]

    table = {f"survey_{name}": data.surveys[name].to_numpy(float) for name in ("estimate", "se", "excluded")}
    table = {
        name: v for name, v in (table | {"reported": data.hunt["reported"].to_numpy()}).items() if v.size
    }
    table_dims = {name: ["listed_year" if name != "reported" else "report_year"] for name in table}
    coords |= {"listed_year": data.surveys["year"], "report_year": data.hunt["year"]}
    groups = {
        "posterior": dataset(values, dims, coords),
        "log_likelihood": dataset(pointwise, dims, coords),
        "posterior_predictive": dataset(predicted, dims, coords),
        "observed_data": dataset(observed, dims, coords, sampled=False),
        "constant_data": dataset(table, table_dims, coords, sampled=False),
    }
    for source, variable in groups["observed_data"].items():
        variable.attrs["units"] = _UNITS.get(str(source), "Animals")
    return Fit(groups, _warnings(data, draws))


def _warnings(data: Observations, draws: dict[str, np.ndarray]) -> list[str]:
    states, warnings = draws["states"][:, ::10], []
    typical = np.median(states, axis=(0, 1))
    small = (typical.min(axis=1) < _SMALL_CLASS) | (typical[:, -1] < _FEW_ADULTS)
    if small.any():
        warnings.append(
            f"In {small.sum()} years, first in {data.years[small][0]}, an age class typically holds fewer than "
            f"{_SMALL_CLASS} animals, or there are fewer than {_FEW_ADULTS} adults. The normal form of the binomial "
            "is doubtful at such sizes; to test it, describe this stock under 'simulate' and run 'ipm study'."
        )
    if reversed_share := (draws["f_max"] < draws["f0"]).mean():
        warnings.append(
            f"In {reversed_share:.1%} of draws f_max is below f0, so births rise with crowding. The default prior "
            "rules that out; give priors.f_max a distribution with 'lower: f0'."
        )
    emptied = (draws["hunt"] > draws["states"][..., -1]).any(axis=-1).mean()
    if emptied > 0.01:
        warnings.append(
            f"In {emptied:.0%} of draws the hunt takes every adult in some year. The data do not rule out "
            "extinction by hunting: add surveys, or narrow the priors of the hunt."
        )
    return warnings
