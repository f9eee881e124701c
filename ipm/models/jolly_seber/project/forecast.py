"""Predicting the next year's sightings, so that a retrospective can set them against what was then seen.

A peel is a fit to the data as they stood in an earlier year. Each of its draws takes one step of the projection, and
its animals are then seen or missed at random.
"""

import numpy as np
from scipy.special import expit, logit

from ipm.arrays import Array, Arrays
from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.likelihood.rates import grid, logit_detection
from ipm.models.jolly_seber.process import Noise, step
from ipm.models.jolly_seber.project.past import RECENT_YEARS, past_of
from ipm.parts.futures.paths import whole_animals
from ipm.results import Fit, Forecast


def forecasts(config: JollySeberConfig, full: Fit, peel: Fit, year: int) -> list[Forecast]:
    """Predict how many animals are seen in the year after `year`, from a `peel` that ends in `year`.

    There is no forecast if the `full` fit has no survey in that next year.
    """
    observed = full.groups["observed_data"]["seen"]
    next_year = year + 1
    if next_year not in observed["year"]:
        return []
    count = float(observed.sel(year=next_year))
    if np.isnan(count):
        return []

    rng = np.random.default_rng([config.sampler.seed, year])
    past = past_of(config, peel, rng)
    by_draw = np.moveaxis(past.animals, -1, 0)
    start = np.moveaxis(whole_animals(by_draw, rng), 0, -1)
    draws = np.arange(len(by_draw))
    recent_years = past.choices(span=None, key="")
    resampled = (..., rng.choice(recent_years, len(draws)), draws)

    def binomial(n: Array, p: Array) -> Array:
        return rng.binomial(n.astype(np.int64), p)

    noise = Noise(binomial, rng.poisson)
    animals = step(np, start, past.survival[resampled], past.calving[resampled], past.calving_ages, noise)
    detection = _next_detection(config, peel, rng).T
    seen = binomial(animals[:, 1:].sum(axis=1), detection)
    if config.model.calves_identified or next_year < observed["year"].values[-1]:
        calf_effect = peel.flat("detection_calf") if "detection_calf" in peel.posterior else 0
        seen = seen + binomial(animals[:, 0], expit(logit(detection) + calf_effect))
    return [Forecast(f"seen {next_year}", count, np.sum(seen, axis=0))]


def _next_detection(config: JollySeberConfig, fit: Fit, rng: np.random.Generator) -> np.ndarray:
    """Draw the next year's (draw, sex) chance of being seen, averaged over the individual effects.

    If the fit has random year effects, the year gets a new one. Otherwise it repeats a recent surveyed year.
    """
    detection = fit.flat("detection")
    draws, sexes, _ = detection.shape
    if "detection_year_sd" not in fit.posterior:
        is_surveyed = np.isfinite(fit.groups["observed_data"]["seen"].values)
        recent = np.flatnonzero(is_surveyed)[-RECENT_YEARS:]
        return detection[np.arange(draws), :, rng.choice(recent, draws)]

    terms = ("detection_intercept", "detection_female", "detection_individual_sd", "detection_year_sd")
    b: Arrays = {name: fit.flat(name)[:, None, None] for name in terms if name in fit.posterior}
    points, log_weights = grid(config.model.detection.grid_nodes)
    year_effect = b["detection_year_sd"] * rng.standard_normal((draws, 1, 1))
    by_node = expit(logit_detection(b, np.arange(sexes)[:, None], points) + year_effect)
    return (by_node @ np.exp(log_weights)).clip(0, 1)
