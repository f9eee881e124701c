"""The draws of every scenario, joined into one labelled fit."""

from typing import Any

import numpy as np
import xarray as xr

from ipm.errors import InputError
from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.hobbs_pva.data import Observations
from ipm.models.hobbs_pva.likelihood import log_survey
from ipm.models.hobbs_pva.prior_scores import ScoredPrior
from ipm.models.problems import Draws
from ipm.models.results import Fit, dataset

PATH_DIMS = {"N": ("year",), "adult_females": ("year",), "environment": ("year",), "whales": ("sex", "age")}
_PRIOR_DRAWS = 2000


def coordinates(config: HobbsConfig, years: np.ndarray, scenarios: list[str]) -> dict[str, Any]:
    ages = np.arange(config.model.biology.age_at_maturity + 1)
    return {"scenario": scenarios, "year": years, "sex": ["female", "male"], "age": ages}


def by_scenario(parts: list[dict[str, Any]], names: list[str], coords: dict[str, Any]) -> xr.Dataset:
    """One part per scenario, each holding arrays of (chain, draw, ...)."""
    values = {name: np.stack([part[name] for part in parts], axis=2) for name in names}
    return dataset(values, {name: ("scenario", *PATH_DIMS.get(name, ())) for name in names}, coords)


def assemble(
    config: HobbsConfig, data: Observations, draws: dict[str, Draws], rng: np.random.Generator
) -> Fit:
    possible = [name for name, part in draws.items() if part.values]
    if not possible:
        raise InputError(
            f"the data rule out every scenario ({', '.join(draws)}): no simulated population lasted "
            "until the last survey and yielded the hunt sample",
            "model.scenarios",
            "Check the kills against the priors of K and N_initial, or add a milder scenario.",
        )
    coords = coordinates(config, data.years, possible)
    priors = [ScoredPrior.of(config, name, data.last_year).sample(_PRIOR_DRAWS, rng) for name in possible]
    posterior = by_scenario([draws[name].values for name in possible], [*priors[0], *PATH_DIMS], coords)
    posterior["whales"].attrs["description"] = "In the last year. The last age holds all adults."
    prior = by_scenario([{k: v[None] for k, v in part.items()} for part in priors], list(priors[0]), coords)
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
    return Fit(groups | _survey_groups(config, data, posterior["N"].values, coords, rng), warnings)


def _survey_groups(
    config: HobbsConfig,
    data: Observations,
    abundance: np.ndarray,
    coords: dict[str, Any],
    rng: np.random.Generator,
) -> dict[str, xr.Dataset]:
    """Years that a retrospective has masked are predicted too, with the median CV of the surveys it kept."""
    df, surveyed = config.model.survey_df, data.surveyed
    estimate, se = data.estimate[surveyed], data.se[surveyed]
    predicted = surveyed | (data.years > data.last_year)
    expected = abundance[..., predicted]
    spread = np.where(surveyed[predicted], data.se[predicted], np.median(se / estimate) * expected)

    def over(years: np.ndarray, values: np.ndarray) -> xr.Dataset:
        labels = coords | {"survey_year": data.years[years]}
        return dataset({"surveys": values}, {"surveys": ("scenario", "survey_year")}, labels)

    observed = xr.DataArray(estimate, {"survey_year": data.years[surveyed]}, attrs={"units": "Whales"})
    return {
        "observed_data": xr.Dataset({"surveys": observed}),
        "log_likelihood": over(surveyed, log_survey(abundance[..., surveyed], estimate, se, df, np)),
        "posterior_predictive": over(predicted, expected + spread * rng.standard_t(df, expected.shape)),
    }


def _constant_data(data: Observations, draws: dict[str, Draws]) -> xr.Dataset:
    """Evidence runs over `candidate`, which unlike `scenario` includes those that were ruled out."""
    values: dict[str, Any] = {"survey_se": data.se[data.surveyed], "kills": data.kills}
    dims = {"survey_se": ("survey_year",), "kills": ("hunt_year", "bound"), "group_sizes": ("group",)}
    if data.group_sizes.size:
        values["group_sizes"] = data.group_sizes
    for name in ("log_evidence", "mc_se", "distinct", "allowed"):
        if all(name in part.info for part in draws.values()):
            values[name], dims[name] = [part.info[name] for part in draws.values()], ("candidate",)
    coords = {
        "survey_year": data.years[data.surveyed],
        "hunt_year": data.years[0] + np.arange(len(data.kills)),
        "bound": ["least", "most"],
        "candidate": list(draws),
    }
    return dataset(values, dims, coords, sampled=False)
