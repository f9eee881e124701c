"""From the sampler's draws to whole animals, counted and labelled."""

from ipm.models.jolly_seber.results.assembly import assemble
from ipm.models.jolly_seber.results.checks import refine, review
from ipm.models.jolly_seber.results.explained import explains

__all__ = ["assemble", "explains", "refine", "review"]
