"""Carry the last year's animals forward, with births and survival resampled from fitted years."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ipm.arrays import Arrays
from ipm.errors import InputError
from ipm.models.jolly_seber.config import Future, JollySeberConfig
from ipm.models.jolly_seber.likelihood.tables import grid, logit_detection
from ipm.models.results import Fit, Forecast, Projection
from ipm.models.shared.paths import draw_indices, trajectories

_RECENT_YEARS = 10
_CEILING = 1e12  # calves in one year; it keeps unchecked growth within whole numbers


class Past(NamedTuple):
    """What each posterior draw brings to the future. Years run from the second to the last but one."""

    years: np.ndarray
    animals: np.ndarray  # (draw, sex, age) in the last year
    survival: np.ndarray  # (draw, sex, age, year), from that year to the next
    calving: np.ndarray  # (draw, year): entries per female (per animal, without sexes) of the year before
    female: np.ndarray  # (draw)


def past_of(fit: Fit) -> Past:
    posterior = fit.posterior
    mothers = fit.flat("females" if "females" in posterior else "N")[:, :-2]
    if "calf_mortality" in posterior:
        calf_survival = 1 - fit.flat("calf_mortality").reshape(len(mothers), -1)
        entries = (fit.groups["constant_data"]["births"].values[1:] * calf_survival)[:, :-1]
    else:
        entries = fit.flat("entries")[:, 1:-1]
    return Past(
        years=posterior["year"].values[1:-1],
        animals=fit.flat("N_last_year").astype(np.int64),
        survival=fit.flat("survival")[..., 1:],
        calving=entries / np.maximum(mothers, 1),
        female=fit.flat("proportion_female") if "females" in posterior else np.ones(len(mothers)),
    )


def step(
    rng: np.random.Generator,
    past: Past,
    draw: np.ndarray,
    animals: np.ndarray,
    choices: np.ndarray,
    future: Future,
) -> tuple[np.ndarray, np.ndarray]:
    """One year on, for (path, sex, age): the survivors, a year older, and the entering calves."""
    year = choices[(rng.random(len(draw)) * len(choices)).astype(int)]
    mortality = (1 - past.survival[draw, :, :, year]) * future.mortality
    lived = rng.binomial(animals, (1 - mortality).clip(0, 1))
    survivors, calves = np.zeros_like(lived), np.zeros_like(lived)
    survivors[..., 1:] = lived[..., :-1]
    survivors[..., -1] += lived[..., -1]
    expected = animals[:, -1].sum(axis=-1) * past.calving[draw, year] * future.calving
    born = rng.poisson(np.minimum(expected, _CEILING))
    calves[:, -1, 0] = rng.binomial(born, past.female[draw])
    calves[:, 0, 0] += born - calves[:, -1, 0]
    return survivors, calves


def _choices(past: Past, span: tuple[int, int] | None, key: str) -> np.ndarray:
    if span is None:
        return np.arange(len(past.years))[-_RECENT_YEARS:]
    if not past.years[0] <= span[0] <= span[1] <= past.years[-1]:
        mend = f"Give a first and a last year within {past.years[0]} to {past.years[-1]}."
        raise InputError(f"the run has no births and survival for {span[0]} to {span[1]}", key, mend)
    return np.arange(span[0], span[1] + 1) - past.years[0]


def project(config: JollySeberConfig, fit: Fit, seed: int) -> Projection:
    settings, past = config.projection, past_of(fit)
    draw = draw_indices(fit, settings.paths)
    by_sex = np.empty((len(settings.scenarios), settings.paths, settings.years + 1, past.animals.shape[1]))
    for paths, (name, future) in zip(by_sex, settings.scenarios.items(), strict=True):
        section = f"projection.scenarios.{name}" if future.resample_years else "projection"
        choices = _choices(
            past, future.resample_years or settings.resample_years, f"{section}.resample_years"
        )
        animals = past.animals[draw]
        paths[:, 0] = animals.sum(axis=-1)
        for year in range(1, settings.years + 1):
            # A generator for each year gives every scenario the same sequence of resampled years.
            survivors, calves = step(
                np.random.default_rng([seed, year]), past, draw, animals, choices, future
            )
            animals = survivors + calves
            paths[:, year] = animals.sum(axis=-1)
    values = {"N": by_sex.sum(axis=-1)} | ({"females": by_sex[..., 1]} if by_sex.shape[-1] > 1 else {})
    warnings = []
    if config.model.entry == "free" and not config.model.calves_identified:
        warnings.append(
            "With entry: free, the projection starts without the last year's unidentified calves."
        )
    return Projection(trajectories(fit, settings.scenarios, values), warnings=warnings)


def forecasts(config: JollySeberConfig, full: Fit, peel: Fit, year: int) -> list[Forecast]:
    """The number of animals seen in the year after `year`, from a fit that ends in `year`."""
    observed = full.groups["observed_data"]["seen"]
    if year + 1 not in observed["year"] or np.isnan(count := float(observed.sel(year=year + 1))):
        return []
    rng, past = np.random.default_rng([config.sampler.seed, year]), past_of(peel)
    draw = np.arange(len(past.animals))
    survivors, calves = step(rng, past, draw, past.animals, _choices(past, None, ""), Future())
    identified = config.model.calves_identified or year + 1 < observed["year"].values[-1]
    animals = (survivors + calves * identified).sum(axis=-1)
    seen = rng.binomial(animals, _next_detection(config, peel, rng)).sum(axis=-1)
    return [Forecast(f"seen {year + 1}", count, seen)]


def _next_detection(config: JollySeberConfig, fit: Fit, rng: np.random.Generator) -> np.ndarray:
    """(draw, sex): mean detection under a new random year effect, or else as in a recent surveyed year."""
    detection = fit.flat("detection")
    draws, sexes, _ = detection.shape
    if "detection_year_sd" not in fit.posterior:
        recent = np.flatnonzero(np.isfinite(fit.groups["observed_data"]["seen"].values))[-_RECENT_YEARS:]
        return detection[np.arange(draws), :, rng.choice(recent, draws)]

    terms = ("detection_intercept", "detection_female", "detection_individual_sd", "detection_year_sd")
    b: Arrays = {name: fit.flat(name)[:, None, None] for name in terms if name in fit.posterior}
    points, log_weights = grid(config.model.detection.grid_nodes)
    year_effect = b["detection_year_sd"] * rng.standard_normal((draws, 1, 1))
    by_node = expit(logit_detection(b, np.arange(sexes)[:, None], points) + year_effect)
    return (by_node @ np.exp(log_weights)).clip(0, 1)
