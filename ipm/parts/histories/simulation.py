"""Yearly histories drawn under the Cormack–Jolly–Seber model, for simulated data and for replicates."""

import numpy as np
import pandas as pd

SURVEYED_EVERY_YEAR = {"read": {"histories": {"empty_years": "none_seen"}}}
"""These `data` settings go with simulated histories: a year in which no animal was seen still had a survey."""


def resight(
    first: np.ndarray, survival: np.ndarray, detection: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw the (animal, year) sightings of animals whose first sightings are at the year indices `first`.

    `survival` is by interval and `detection` by year after the first. Each is (years − 1) or (animal, years − 1).
    """
    animals = len(first)
    years = survival.shape[-1] + 1
    seen = first[:, None] == np.arange(years)
    alive = first == 0
    for t in range(1, years):
        alive &= rng.random(animals) < survival[..., t - 1]
        seen[:, t] |= alive & (rng.random(animals) < detection[..., t - 1])
        alive |= first == t
    return seen


def simulate_histories(
    marked: np.ndarray, survival: np.ndarray, detection: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw (animal, year) sightings, given the number of animals that are first seen in each year."""
    first = np.repeat(np.arange(len(marked)), marked)
    return resight(first, survival, detection, rng)


def histories_table(seen: np.ndarray, years: np.ndarray) -> pd.DataFrame:
    """Lay out (animal, year) sightings as a table, with a made-up id for each animal and a column for each year."""
    table = pd.DataFrame(seen.astype(int), columns=[f"y{year}" for year in years])
    table.insert(0, "id", [f"sim{i + 1:04d}" for i in range(len(seen))])
    return table
