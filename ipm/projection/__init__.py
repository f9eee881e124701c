"""Scenarios, and the risk measures of simulated futures."""
