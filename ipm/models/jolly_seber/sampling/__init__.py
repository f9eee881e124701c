"""The density of `model.py`, made quick."""

from ipm.models.jolly_seber.sampling.problem import problems

__all__ = ["problems"]
