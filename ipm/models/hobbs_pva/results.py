"""The draws of every scenario, joined into one labelled fit, and the evidence for each."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ipm.arrays import Array
from ipm.cautions import Caution
from ipm.config import Prior
from ipm.errors import InputError
from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.hobbs_pva.data.schedule import HobbsObservations
from ipm.models.hobbs_pva.likelihood import log_survey
from ipm.models.problems import Draws
from ipm.parts.stock.surveys.against_model import trend_cautions
from ipm.results import Fit, dataset

if TYPE_CHECKING:
    import xarray as xr

PATH_DIMS = {"N": ("year",), "adult_females": ("year",), "environment": ("year",), "whales": ("sex", "age")}
_PRIOR_DRAWS = 2000
_TREND_LIMITS = (
    "Growth is held within priors.lambda_0 and priors.lambda_healthy, and the stock has had since model.first_year to "
    "settle at K."
)


def priors(config: HobbsConfig, fit: Fit, scenario: str | None) -> dict[str, Prior]:
    scenarios = config.model.chosen if scenario is None else [scenario]
    used = {name for each in scenarios for name in config.setting(each).drawn}
    return {name: prior for name, prior in config.priors.by_name().items() if name in used}


def listed(config: HobbsConfig, fit: Fit, names: list[str]) -> list[str]:
    chosen = config.model.chosen.values()
    names = ["lambda_0", *names, "s_K", "b0", "b_K", "z"]
    names += ["per_capita_survival", "per_capita_births"] * any(m.per_capita for m in chosen)
    names += ["predation_deaths"] * any(m.predation or m.predation_from for m in chosen)
    names += ["catastrophe_probability"] * any(m.catastrophes for m in chosen)
    names += ["group_probability"] * any(m.group_mortality for m in chosen)
    return list(dict.fromkeys(names))


def by_scenario(
    parts: Mapping[str, Mapping[str, np.ndarray]], names: list[str], years: np.ndarray, sampled: bool = True
) -> xr.Dataset:
    """The named arrays of each scenario's part, which start with (chain, draw) if they were `sampled`."""
    values = {name: np.stack([part[name] for part in parts.values()], axis=2 * sampled) for name in names}
    dims = {name: ("scenario", *PATH_DIMS.get(name, ())) for name in names}
    coords = {"scenario": np.array(list(parts)), "year": years, "sex": np.array(["female", "male"])}
    return dataset(values, dims, coords, sampled=sampled)


def assemble(
    config: HobbsConfig, data: HobbsObservations, draws: dict[str, Draws], rng: np.random.Generator
) -> Fit:
    from ipm.models.hobbs_pva.sampling.particles import ScoredPrior

    possible = {name: part.values for name, part in draws.items() if part.values}
    if not possible:
        raise InputError(
            f"the data rule out every scenario ({', '.join(draws)}): no simulated population lasted "
            "until the last survey and yielded the hunt sample",
            "model.scenarios",
            "Check the kills against the priors of K and N_initial, or add a milder scenario.",
        )
    before = {
        name: ScoredPrior.of(config, name, data.last_year).sample(_PRIOR_DRAWS, rng) for name in possible
    }
    names = list(next(iter(before.values())))
    posterior = by_scenario(possible, [*names, *PATH_DIMS], data.years)
    posterior["whales"].attrs["description"] = "In the last year. The last age holds all adults."
    prior = by_scenario(
        {n: {k: v[None] for k, v in part.items()} for n, part in before.items()}, names, data.years
    )
    groups = {"posterior": posterior, "prior": prior, "constant_data": _constant_data(data, draws)}
    warnings = [
        f"The data rule out scenario {name}: none of its simulated populations lasted until the last "
        "survey and yielded the hunt sample. It has no posterior and no weight."
        for name in draws
        if name not in possible
    ]
    if config.sampler.method == "nuts":
        warnings.append(
            "NUTS estimates no evidence, so scenarios are neither compared nor averaged. "
            "For that, use sampler.method: particles."
        )
    fit = Fit(groups | _survey_groups(config, data, posterior["N"], rng), warnings)
    fit.cautions += _trend_cautions(data, fit)
    return fit


def _trend_cautions(data: HobbsObservations, fit: Fit) -> list[Caution]:
    """Hold the surveys against the scenarios weighted by evidence or, without weights, against all of them alike."""
    abundance = averaged(fit, "N") if weights(fit) else fit.flat("N").reshape(-1, len(data.years))
    at = data.surveyed
    return list(
        trend_cautions(data.years[at], data.estimate[at], data.se[at], abundance[:, at], _TREND_LIMITS)
    )


def _survey_groups(
    config: HobbsConfig, data: HobbsObservations, fitted: xr.DataArray, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """Years that a retrospective has masked are predicted too, with the median CV of the surveys it kept."""
    df, surveyed, abundance = config.model.survey_df, data.surveyed, fitted.values
    estimate, se = data.estimate[surveyed], data.se[surveyed]
    predicted = surveyed | (data.years > data.last_year)
    expected = abundance[..., predicted]
    spread = np.where(surveyed[predicted], data.se[predicted], np.median(se / estimate) * expected)

    def over(years: np.ndarray, values: Array) -> xr.Dataset:
        labels = {"scenario": fitted["scenario"].values, "survey_year": data.years[years]}
        return dataset({"surveys": values}, {"surveys": ("scenario", "survey_year")}, labels)

    coords = {"survey_year": data.years[surveyed]}
    observed = dataset({"surveys": estimate}, {"surveys": list(coords)}, coords, sampled=False)
    observed["surveys"].attrs["units"] = "Whales"
    return {
        "observed_data": observed,
        "log_likelihood": over(surveyed, log_survey(abundance[..., surveyed], estimate, se, df)),
        "posterior_predictive": over(predicted, expected + spread * rng.standard_t(df, expected.shape)),
    }


def _constant_data(data: HobbsObservations, draws: dict[str, Draws]) -> xr.Dataset:
    """Evidence runs over `candidate`, which unlike `scenario` includes those that were ruled out."""
    values = {"survey_se": data.se[data.surveyed], "kills": data.kills}
    dims = {"survey_se": ("survey_year",), "kills": ("hunt_year", "bound"), "group_sizes": ("group",)}
    if data.group_sizes.size:
        values["group_sizes"] = data.group_sizes
    for name in ("log_evidence", "mc_se", "distinct", "allowed"):
        if all(name in part.info for part in draws.values()):
            values[name], dims[name] = np.array([part.info[name] for part in draws.values()]), ("candidate",)
    coords = {
        "survey_year": data.years[data.surveyed],
        "hunt_year": data.years[0] + np.arange(len(data.kills)),
        "bound": ["least", "most"],
        "candidate": list(draws),
    }
    return dataset(values, dims, coords, sampled=False)


def weights(fit: Fit) -> dict[str, float]:
    """The posterior probability of each scenario; empty if the sampler estimated no evidence."""
    constants = fit.groups["constant_data"]
    if "log_evidence" not in constants:
        return {}
    relative = np.exp(constants["log_evidence"].values - constants["log_evidence"].values.max())
    return dict(
        zip(constants["candidate"].values.tolist(), (relative / relative.sum()).tolist(), strict=True)
    )


def evidence_table(config: HobbsConfig, fit: Fit) -> pd.DataFrame:
    """`two_ln_bf` is against the first of `model.compare_with` that has a posterior, or else the first."""
    constants = fit.groups["constant_data"]
    names = [str(name) for name in constants["candidate"].values]
    log_evidence, mc_se = constants["log_evidence"].values, constants["mc_se"].values
    possible = [name for name, value in zip(names, log_evidence, strict=True) if value > -np.inf]
    references = [name for name in config.model.compare_with if name in possible] or possible[:1]

    def against(reference: str) -> np.ndarray:
        return 2 * (log_evidence - log_evidence[names.index(reference)])

    first = names.index(references[0])
    varies = np.isfinite(log_evidence) & (np.arange(len(names)) != first)
    return pd.DataFrame(
        {
            "scenario": names,
            "log_evidence": log_evidence,
            "mc_se": mc_se,
            "two_ln_bf": against(references[0]),
            "weight": list(weights(fit).values()),
            "against": references[0],
            "two_ln_bf_mc_se": 2 * np.hypot(mc_se, mc_se[first]) * varies,
            **{f"two_ln_bf_vs_{reference}": against(reference) for reference in references},
            "distinct_survivors": constants["distinct"].values,
            "prior_allowed": constants["allowed"].values,
            "status": ["fitted" if name in possible else "ruled out" for name in names],
            "description": [config.model.definitions[name].description or name for name in names],
        }
    )


def scenario_of_each(shares: np.ndarray, count: int) -> np.ndarray:
    """A scenario's index for each of `count` draws, spread so evenly that any stretch has these shares."""
    golden_steps = (np.arange(count) + 0.5) * (np.sqrt(5) - 1) / 2 % 1
    running = np.cumsum(shares)
    return np.searchsorted(running / running[-1], golden_steps)


def averaged(fit: Fit, name: str) -> np.ndarray:
    """Draws of a posterior variable from the scenarios in proportion to their weights: (sample, ...)."""
    by_name, values = weights(fit), fit.flat(name)
    shares = np.array([by_name[str(scenario)] for scenario in fit.posterior["scenario"].values])
    return values[np.arange(len(values)), scenario_of_each(shares, len(values))]
