"""Posteriors and histories that tests make up, with no sampler and none of the models' own simulators."""

from pathlib import Path

import numpy as np

from ipm.models.capture_recapture import results
from ipm.models.problems import Draws

TINY = Path(__file__).parent.parent / "tiny"


def fit_at(config, study, spread=0.0, **given):
    """A fit of 2 × 100 draws around typical values, or those given."""
    rng = np.random.default_rng(0)
    values = {
        name: given.get(name, value) + spread * rng.uniform(-1, 1, (2, 100, *value.shape))
        for name, value in study.typical.items()
    }
    return results.assemble(config, study, {"": Draws(values)}, rng)


def lives(arrivals, survival, rng):
    """Return whether each animal is alive at each occasion, given how many arrive at each."""
    start = np.repeat(np.arange(len(arrivals)), arrivals)[:, None]
    time = np.arange(len(arrivals))
    return (time >= start) & (time < start + rng.geometric(1 - survival, start.shape))


def mark_file(seen):
    """Return the text of a MARK file of the animals that were seen. `seen` has a row for each animal."""
    rows = seen.reshape(len(seen), -1).astype(int)
    histories, counts = np.unique(rows[rows.any(axis=1)], axis=0, return_counts=True)
    return "".join(
        f"{''.join(map(str, row))} {count};\n" for row, count in zip(histories, counts, strict=True)
    )
