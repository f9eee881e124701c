"""Draws to labelled quantities."""

import numpy as np
import xarray as xr

from ipm.models.capture_recapture.config import CjsConfig
from ipm.models.problems import Draws
from ipm.models.results import Fit, dataset
from ipm.models.shared.recapture import Recaptures

RATES = ("survival", "detection")


def rate_dims(config: CjsConfig) -> dict[str, list[str]]:
    return {name: [f"{name}_year"] if getattr(config.model, name) == "year" else [] for name in RATES}


def year_coords(years: np.ndarray) -> dict[str, np.ndarray]:
    """Survival is labelled by the year in which its interval starts."""
    return {"survival_year": years[:-1], "detection_year": years[1:], "resighting_year": years[1:]}


def assemble(config: CjsConfig, data: Recaptures, draws: dict[str, Draws], rng: np.random.Generator) -> Fit:
    values, years = {name: draws[""].values[name] for name in RATES}, data.histories.years
    shape = (*values["survival"].shape[:2], len(years) - 1)
    survival, detection = (np.broadcast_to(np.atleast_3d(values[name]), shape) for name in RATES)
    pointwise, point, labels = data.pointwise(survival, detection)
    coords = year_coords(years) | {point: labels}
    dims = rate_dims(config) | {"resightings": ["resighting_year"], "histories": [point]}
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


def tracked(config: CjsConfig, fit: Fit) -> xr.DataArray:
    """Survival into each year."""
    years, survival = fit.groups["observed_data"]["resighting_year"].values, fit.posterior["survival"]
    values = np.broadcast_to(np.atleast_3d(survival.values), (*survival.shape[:2], len(years)))
    return dataset({"survival": values}, {"survival": ["year"]}, {"year": years})["survival"]
