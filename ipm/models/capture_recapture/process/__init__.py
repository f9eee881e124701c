"""The biology: rates from their formulas, each kind's chain of states, and animals drawn through a chain.

A function that takes `xp` serves both array libraries: `jax.numpy` while sampling, and `numpy` before and after.
"""
