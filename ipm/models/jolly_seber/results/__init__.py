"""From the sampler's draws to whole animals, counted and labelled, and the checks that follow a fit.

The sampler draws only the parameters. For each of its draws, `states` then draws every animal's sex, entry and death
given its history, and `census` counts them. Abundance is therefore a whole number with its full uncertainty, which the
abundance expected from the parameters would understate.
"""

from ipm.models.jolly_seber.results.assembly import assemble
from ipm.models.jolly_seber.results.checks import refine, review
from ipm.models.jolly_seber.results.explained import explains

__all__ = ["assemble", "explains", "refine", "review"]
