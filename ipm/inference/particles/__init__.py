"""The particle sampler, for models that can only be simulated."""

from ipm.inference.particles.sampler import Filters, sample_particles

__all__ = ["Filters", "sample_particles"]
