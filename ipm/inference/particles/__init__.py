"""The particle sampler, for models that can only be simulated."""

from ipm.inference.particles.sampler import sample_particles

__all__ = ["sample_particles"]
