"""How a retrospective's peel predicts the next year's sightings."""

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
    """The number of animals seen in the year after `year`, from a fit that ends in `year`."""
    observed = full.groups["observed_data"]["seen"]
    if year + 1 not in observed["year"] or np.isnan(count := float(observed.sel(year=year + 1))):
        return []
    rng = np.random.default_rng([config.sampler.seed, year])
    past = past_of(config, peel, rng)
    start = np.moveaxis(whole_animals(np.moveaxis(past.animals, -1, 0), rng), 0, -1)
    draws = np.arange(start.shape[-1])
    at = (..., rng.choice(past.choices(None, ""), len(draws)), draws)

    def binomial(n: Array, p: Array) -> Array:
        return rng.binomial(n.astype(np.int64), p)

    noise = Noise(binomial, rng.poisson)
    animals = step(np, start, past.survival[at], past.calving[at], past.calving_ages, noise)
    detection = _next_detection(config, peel, rng).T
    seen = binomial(animals[:, 1:].sum(axis=1), detection)
    if config.model.calves_identified or year + 1 < observed["year"].values[-1]:
        as_calf = peel.flat("detection_calf") if "detection_calf" in peel.posterior else 0
        seen = seen + binomial(animals[:, 0], expit(logit(detection) + as_calf))
    return [Forecast(f"seen {year + 1}", count, np.sum(seen, axis=0))]


def _next_detection(config: JollySeberConfig, fit: Fit, rng: np.random.Generator) -> np.ndarray:
    """(draw, sex): mean detection under a new random year effect, or else as in a recent surveyed year."""
    detection = fit.flat("detection")
    draws, sexes, _ = detection.shape
    if "detection_year_sd" not in fit.posterior:
        recent = np.flatnonzero(np.isfinite(fit.groups["observed_data"]["seen"].values))[-RECENT_YEARS:]
        return detection[np.arange(draws), :, rng.choice(recent, draws)]

    terms = ("detection_intercept", "detection_female", "detection_individual_sd", "detection_year_sd")
    b: Arrays = {name: fit.flat(name)[:, None, None] for name in terms if name in fit.posterior}
    points, log_weights = grid(config.model.detection.grid_nodes)
    year_effect = b["detection_year_sd"] * rng.standard_normal((draws, 1, 1))
    by_node = expit(logit_detection(b, np.arange(sexes)[:, None], points) + year_effect)
    return (by_node @ np.exp(log_weights)).clip(0, 1)
