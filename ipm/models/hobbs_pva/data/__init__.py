"""The surveys, the hunt and the group sizes: read, held against the priors, described, and laid out by year."""

from ipm.models.hobbs_pva.data.reading import describe
from ipm.models.hobbs_pva.data.schedule import observed_years, truncate
from ipm.models.hobbs_pva.data.tables import load

__all__ = ["describe", "load", "observed_years", "truncate"]
