"""The data of the Cook Inlet IPM: read, held against the priors, described, and laid out as arrays."""

from ipm.models.cibw.data.reading import describe
from ipm.models.cibw.data.sources import observed_years, truncate
from ipm.models.cibw.data.tables import load

__all__ = ["describe", "load", "observed_years", "truncate"]
