"""Bayesian assessment of small marine mammal populations."""

__version__ = "0.1.0"
