"""One made-up study, and the ways of writing it down that the tests of variations share."""

import datetime
import json
import re
from collections import Counter

import numpy as np

YEARS = list(range(2011, 2018))


def _simulate(animals=90):
    """Return the (animal, year) state in which each is seen, and the index of the year after its death."""
    rng = np.random.default_rng(11)
    year = np.arange(len(YEARS))
    first = rng.integers(len(YEARS) - 1, size=animals)
    gone = first + rng.geometric(0.2, animals)
    alive = (year > first[:, None]) & (year < gone[:, None])
    seen = (year == first[:, None]) | (alive & (rng.random(alive.shape) < 0.6))
    return seen * rng.integers(1, 3, seen.shape), gone


STATES, GONE = _simulate()
SEEN = STATES.clip(max=1)
IDS = [f"HW{200 + i}" for i in range(len(SEEN))]
SIGHTINGS = [(int(i), YEARS[t]) for i, t in np.argwhere(SEEN)]
DEATHS = [(i, YEARS[t]) for i, t in enumerate(GONE) if t < len(YEARS)]
FAILED_SEARCHES = [(int(i), YEARS[t]) for i, t in np.argwhere((SEEN.cumsum(axis=1) > 0) & (SEEN == 0))]


def day_of(animal, year):
    """Return a day from March to September."""
    return datetime.date(year, 3, 1) + datetime.timedelta((animal * 37 + year * 11) % 200)


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def listing(titles, cells, more=(), times=("id", "date")):
    """Write the sightings with further columns, whose cells are a function of the animal and the year.

    `more` has further rows, each as an animal, a year and its cells.
    """
    rows = [(animal, year, cells(animal, year)) for animal, year in SIGHTINGS] + list(more)
    rows.sort(key=lambda row: row[:2])
    return text([[*times, *titles], *([IDS[i], day_of(i, year), *own] for i, year, own in rows)])


def tally(states):
    """Count the animals that have each history."""
    return Counter(map(tuple, np.asarray(states).tolist()))


def advised(message, option):
    """Return the value that a message advises for an option, as the user would paste it into the config."""
    value = re.search(rf"\.{option}: (.*)", message)[1]
    return json.JSONDecoder().raw_decode(value)[0]
