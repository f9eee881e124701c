"""Coordinates in which the sampler, NUTS, finds the posterior of `model.py` easy. None of this changes the posterior.

- `problem` chooses the coordinates that suit the data, and where the chains start.
- `density` is the density of `model.py` in those coordinates. Start reading there.
- `whitening` gives coordinates to a noisy path, by way of `information_filter`.
- `mean_growth` gives one to a trend's mean growth.
- `padding` lengthens a trend's arrays, so that stocks share their compilation.
- `soft_bounds` lets NUTS approach the floor, and the other limits that the coordinates do not follow.
"""

from ipm.models.aggregate.sampling.problem import problems, refine

__all__ = ["problems", "refine"]
