"""What the stored log-likelihood is the probability of, so that only like fits are ranked against each other."""

from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.data.ageing import CHANCES
from ipm.results import Fit


def explains(config: JollySeberConfig, fit: Fit) -> str:
    """Name the records that the fit gives a probability to.

    The words come from the fit where they can, because an option has no effect on data that lack its records, and
    because a run of an earlier release was fitted without the chances of ageing. The counted births are a covariate,
    so the two kinds of entry explain the same records. The empty histories count as records too.
    """
    years = fit.posterior["year"].values
    constants = fit.groups["constant_data"]
    parts = [
        f"the sightings from {years[0]} to {years[-1]}, with {constants['augmentation'].item():,} empty histories"
    ]
    if any(name in fit.posterior for name in CHANCES):
        parts.append("which animals have a known year of entry")

    has_deaths = bool(constants.get("has_deaths", True))
    if "recovery" in fit.posterior:
        parts.append("which deaths were found, and when")
    elif has_deaths and config.model.found_deaths == "known":
        parts.append("the years of the found deaths, but not their being found")
    return "; and ".join(parts)
