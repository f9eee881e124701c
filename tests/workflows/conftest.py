import itertools
import shutil

import numpy as np
import pandas as pd
import pytest

import ipm


def typical_sightings(years=10, marked=40):
    """Return (animal, year) sightings with a survival of 0.9 and a detection of 0.5, and no element of chance.

    Each year the living animals stand in the order of their latest sightings. Every tenth dies, and every second
    of the rest is seen. So an animal's fate does not depend on its past, and no check of fit has a false alarm.
    """
    seen = np.zeros((years * marked, years), int)
    alive = np.zeros(len(seen), bool)
    dies = itertools.cycle([turn == 4 for turn in range(10)])
    is_seen = itertools.cycle([0, 1])
    for year in range(years):
        for animal in np.lexsort(seen.T):
            if alive[animal]:
                alive[animal] = not next(dies)
            if alive[animal]:
                seen[animal, year] = next(is_seen)
        newcomers = slice(year * marked, (year + 1) * marked)
        alive[newcomers] = True
        seen[newcomers, year] = 1
    return seen


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """A small capture-recapture data set, with the config that fits it.

    Up to one random data set in ten gets a caution by chance, so the simulated sightings give way to typical ones.
    """
    folder = tmp_path_factory.mktemp("simulated")
    (folder / "design.yaml").write_text("name: birds\nmodel: {kind: cjs}\nsampler: {warmup: 200, draws: 600}")
    data = ipm.simulate(folder / "design.yaml", folder / "data")
    histories = pd.read_csv(data / "histories.csv", index_col=0)
    histories[:] = typical_sightings()
    histories.to_csv(data / "histories.csv")
    return data


@pytest.fixture
def config(simulated, tmp_path, monkeypatch):
    """A copy of that config and its data, in a fresh working folder."""
    shutil.copytree(simulated, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "config.yaml"
