"""Projecting a fitted population into the future."""
