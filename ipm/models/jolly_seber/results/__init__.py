"""From the sampler's draws to whole animals, counted and labelled."""

from ipm.models.jolly_seber.results.assembly import assemble
from ipm.models.jolly_seber.results.checks import refine, review

__all__ = ["assemble", "refine", "review"]
