"""Carry the last year's animals forward, with births and survival resampled from fitted years."""

from ipm.models.jolly_seber.project.forecast import forecasts
from ipm.models.jolly_seber.project.futures import project

__all__ = ["forecasts", "project"]
