"""A small declared herd, which the tests of simulating and projecting change as they need."""

import copy

import pandas as pd
import yaml

HERD = {
    "name": "herd",
    "model": {
        "kind": "life_cycle",
        "years": [2001, 2010],
        "stages": ["adults"],
        "start": {"adults": "poisson(200)"},
        "year": {"N": "adults", "survivors": "binomial(adults, s)", "recruits": "poisson(adults * f)"},
        "next": {"adults": "survivors + recruits"},
        "observe": {"counts": {"seen": "poisson(N)"}},
    },
    "priors": {"s": "uniform(0.8, 1)", "f": "uniform(0.05, 0.15)"},
    "simulate": {"tables": {"counts": {}}},
}


def write_herd(folder, changes=None, **files):
    """Write the config with some dotted keys changed, and any tables. Return the config's path."""
    values = copy.deepcopy(HERD)
    for key, value in copy.deepcopy(changes or {}).items():
        *parents, last = key.split(".")
        section = values
        for parent in parents:
            section = section.setdefault(parent, {})
        section[last] = value
    for name, columns in files.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    (folder / "herd.yaml").write_text(yaml.safe_dump(values, sort_keys=False))
    return folder / "herd.yaml"
