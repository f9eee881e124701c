"""Draws to a labelled fit."""

import numpy as np

from ipm.models.problems import Check, Draws
from ipm.models.results import Fit, dataset
from ipm.models.sle.caveats import assumed_quantities, cautions
from ipm.models.sle.config import SleConfig
from ipm.models.sle.data import Observations
from ipm.models.sle.derived import DIMS, coordinates
from ipm.models.sle.observations import replicate
from ipm.models.sle.sources import UNITS


def assemble(config: SleConfig, data: Observations, draws: Draws, rng: np.random.Generator) -> Fit:
    values, covariates = dict(draws.values), data.covariates(config)
    coords, dims = coordinates(config.model, data.years, covariates.names), dict(DIMS)
    observed, predicted, pointwise, effort, yearly = {}, {}, {}, {}, {}
    for source, series in data.sources.items():
        coords[f"{source}_year"] = series.years
        yearly[source] = dims[f"{source}_effort"] = [f"{source}_year"]
        dims[source] = yearly[source] + ["sex", "age_class"] * (source == "carcasses")
        observed[source] = np.where(series.used, series.values.T, np.nan).T
        effort[f"{source}_effort"] = series.effort
        replicates = replicate(source, values.pop(f"expected {source}"), series.effort, values.get("nu"), rng)
        whole = replicates.dtype.kind == "i"
        predicted[source] = (
            replicates.astype(np.min_scalar_type(-2 * replicates.max() - 1)) if whole else replicates
        )
        informative = series.used & (series.effort > 0)
        pointwise[source] = np.where(informative, values.pop(f"log_likelihood {source}"), np.nan)

    values["r_max"] = np.log(values.pop("lambda_max"))
    constants = effort | {"covariates": covariates.values, "covariate_scale": covariates.scale}
    dims |= {"covariates": ["recent_year", "covariate"], "covariate_scale": ["covariate"]}
    groups = {
        "posterior": dataset(values, dims, coords),
        "log_likelihood": dataset(pointwise, yearly, coords),
        "posterior_predictive": dataset(predicted, dims, coords),
        "observed_data": dataset(observed, dims, coords, sampled=False),
        "constant_data": dataset({k: v for k, v in constants.items() if v.size}, dims, coords, sampled=False),
    }
    for source in observed:
        groups["observed_data"][source].attrs["units"] = UNITS[source]
    fit = Fit(groups, cautions(config, data))
    if rests := assumed_quantities(config, fit):
        fit.warnings.append(rests.sentence)
    if (without := np.mean(values["K_current"] == 0)) > 0:
        fit.warnings.append(
            f"In {without:.1%} of draws the population declines at any size, so current K is 0."
        )
    unsolved = int((~np.isfinite(values["K_current"])).sum())
    if unsolved:
        finding = f"It could not be solved for in {unsolved:,} draws."
        fit.checks.append(Check("Current K", False, finding, "Give the hazards and beta firmer priors."))
    return fit
