"""Carry the last year's animals forward, with births and survival resampled from fitted years.

`past.py` restates a fit by sex and age, with the help of `ages.py`. From there `futures.py` projects scenarios, with
the cautions of `doubts.py`, and `forecast.py` predicts the next year's sightings for a retrospective.
"""

from ipm.models.jolly_seber.project.forecast import forecasts
from ipm.models.jolly_seber.project.futures import project

__all__ = ["forecasts", "project"]
