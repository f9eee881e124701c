"""What a field team would record of a simulated population: surveys, counts, photographs and carcasses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from tests.population.lives import Population


@dataclass(frozen=True)
class Effort:
    """The size and quality of a study. Every series ends in the last year, unless `years_since_survey` is set."""

    surveys: int = 4  # spread evenly over the years
    survey_cv: float = 0.2
    years_since_survey: int = 0
    index_cv: float = 0.15
    counted_share: float = 0.3  # of the animals, in an index or a count
    photo_years: int = 10
    surveys_per_season: int = 3
    detection: float = 0.6  # the chance that a middling animal is photographed in a middling year
    boldness_sd: float = 0.5  # among animals, on the logit scale of that chance; 0 makes them all alike
    detection_year_sd: float = 0.2  # among years, on the same scale
    sexed_share: float = 0.7  # of the animals in the catalogue
    carcass_share: float = 0.2  # of the deaths; removals are recorded apart, and leave no carcass


@dataclass(frozen=True)
class Study:
    """The records of a study. The matrices have a row for each animal of the population, whether it was seen or not."""

    population: Population
    effort: Effort
    surveys: pd.DataFrame  # year, estimate, cv
    indices: pd.DataFrame  # year, estimate, cv
    counts: pd.DataFrame  # year, count
    calf_counts: pd.DataFrame  # year, young (aged 0 or 1), total, calves (aged 0)
    grey_proportions: pd.DataFrame  # year, proportion_grey
    photographed: np.ndarray  # [animal, year of photographs, survey of the season]
    sexed: np.ndarray  # [animal]
    found_dead: np.ndarray  # [animal, year of the population], after that year's count

    @property
    def photo_years(self):
        return self.population.years[-self.effort.photo_years :]

    @property
    def seen(self):
        """Return whether each animal was photographed in each year of photographs."""
        return self.photographed.any(axis=2)

    @property
    def survival(self):
        """Return the true mean chance of surviving a year, among the living animals already in the catalogue."""
        columns = slice(-self.effort.photo_years, -1)
        catalogued = np.logical_or.accumulate(self.seen, axis=1)[:, :-1]
        at_risk = catalogued & self.population.alive[:, columns]
        return self.population.survival_chance[:, columns][at_risk].mean()


def _estimates(years, expected, cv, rng):
    """Draw unbiased estimates. Their errors are gamma, which no model of `ipm` assumes."""
    estimate = expected * rng.gamma(1 / cv**2, cv**2, len(years))
    return pd.DataFrame({"year": years, "estimate": estimate.round(1), "cv": cv})


def _photographs(population, effort, rng):
    """Draw who is photographed on each survey. An animal keeps its boldness for life."""
    alive = population.alive[:, -effort.photo_years :]
    boldness = rng.normal(0, effort.boldness_sd, (len(alive), 1))
    conditions = rng.normal(0, effort.detection_year_sd, effort.photo_years)
    in_a_year = expit(logit(effort.detection) + boldness + conditions)
    on_a_survey = 1 - (1 - in_a_year) ** (1 / effort.surveys_per_season)
    luck = rng.random((*alive.shape, effort.surveys_per_season))
    return alive[:, :, None] & (luck < on_a_survey[:, :, None])


def _age_structure(population, columns, effort, rng):
    """Class a sample of the animals in the surveyed years as young (aged 0 or 1) or not, and as grey or white."""
    years = population.years[columns]
    age = population.age[:, columns]
    sampled = population.alive[:, columns] & (rng.random(age.shape) < effort.counted_share)
    total = sampled.sum(axis=0)
    calf_counts = pd.DataFrame({"year": years, "young": (sampled & (age <= 1)).sum(axis=0), "total": total})
    calf_counts["calves"] = (sampled & (age == 0)).sum(axis=0)

    whitening_age = rng.logistic(12, 2.5, (len(age), 1))
    older = sampled & (age >= 1)
    grey = (older & (age < whitening_age)).sum(axis=0) / np.maximum(older.sum(axis=0), 1)
    grey_proportions = pd.DataFrame({"year": years, "proportion_grey": grey.round(3)})
    return calf_counts, grey_proportions[(grey > 0) & (grey < 1)]


def observe(population, effort, seed):
    """Draw every sort of data from a population."""
    rng = np.random.default_rng([seed, 2])
    years = population.years
    abundance = population.abundance
    last_surveyed = len(years) - 1 - effort.years_since_survey
    surveyed = np.linspace(last_surveyed, 0, effort.surveys).round().astype(int)[::-1]

    # The share that is in view differs from one year's count to the next, with a CV of about 15%.
    in_view = rng.beta(100 * effort.counted_share, 100 * (1 - effort.counted_share), len(years))
    calf_counts, grey_proportions = _age_structure(population, surveyed, effort, rng)
    return Study(
        population=population,
        effort=effort,
        surveys=_estimates(years[surveyed], abundance[surveyed], effort.survey_cv, rng),
        indices=_estimates(years, effort.counted_share * abundance, effort.index_cv, rng),
        counts=pd.DataFrame({"year": years, "count": rng.binomial(abundance, in_view)}),
        calf_counts=calf_counts,
        grey_proportions=grey_proportions,
        photographed=_photographs(population, effort, rng),
        sexed=rng.random(len(population.female)) < effort.sexed_share,
        found_dead=population.died & (rng.random(population.died.shape) < effort.carcass_share),
    )
