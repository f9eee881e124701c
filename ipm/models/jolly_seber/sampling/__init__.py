"""What the sampler, NUTS, is given: the density of `model.py`, made quick. None of this changes the posterior.

- `problem` lays out the data for the density, and says where the chains start.
- `density` works out the likelihood from the tables of `likelihood`.
- `coordinates` reparameterises the year effects and entry.
"""

from ipm.models.jolly_seber.sampling.problem import problems

__all__ = ["problems"]
