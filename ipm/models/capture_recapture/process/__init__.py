"""The biology: rates from their formulas, and each kind's states. Every function serves both NumPy and JAX."""
