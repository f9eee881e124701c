"""Coordinates in which NUTS finds the posterior of `model.py` easy, and where to start."""

from ipm.models.aggregate.sampling.problem import problems, refine

__all__ = ["problems", "refine"]
