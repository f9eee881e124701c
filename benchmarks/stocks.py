"""Forty stocks of one to eight surveys each, in one spreadsheet, against one of them. Each starts with an empty cache.

The stocks are simulated. They differ in their years, their size and their constants of PBR, as an agency's do. The aim
is that the batch takes at most ten times as long as the one fit.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.measure import measure

STOCKS = 40
MOST_SURVEYS = 8


def write_stocks(folder: Path, count: int = STOCKS) -> list[Path]:
    """Write surveys.csv and a config for each stock, and return the configs."""
    rng = np.random.default_rng(1)
    tables = []
    configs = []
    for number in range(count):
        name = f"stock_{number + 1:02d}"
        years = np.sort(rng.choice(np.arange(1990, 2025), number % MOST_SURVEYS + 1, replace=False))
        abundance = rng.lognormal(7, 1.2) * np.exp(rng.normal(0, 0.02) * (years - years[0]))
        cvs = rng.uniform(0.1, 0.6, len(years)).round(2)
        estimates = rng.lognormal(np.log(abundance), np.sqrt(np.log1p(cvs**2))).round()
        tables.append(pd.DataFrame({"stock": name, "year": years, "estimate": estimates, "cv": cvs}))
        constants = {"max_growth": [0.04, 0.12][number % 2], "recovery_factor": [0.1, 0.5, 1][number % 3]}
        config = {
            "name": name,
            "model": {"kind": "aggregate", "pbr": constants},
            "data": {
                "surveys": "surveys.csv",
                "read": {"surveys": {"where": {"stock": name}}},
                "human_deaths": round(float(rng.exponential(8)), 1),
            },
            "simulated": {"surveys": "Made up for a benchmark."},
        }
        configs.append(folder / f"{name}.yaml")
        configs[-1].write_text(yaml.safe_dump(config))
    pd.concat(tables).to_csv(folder / "surveys.csv", index=False)
    return configs


def main() -> None:
    """Print the cost of one fit and of the batch, with how many programs and traces each left in its cache."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        configs = write_stocks(folder)
        commands = {"one": ("fit", configs[MOST_SURVEYS // 2]), "forty": ("batch", *configs)}
        seconds = {}
        for label, arguments in commands.items():
            cache = folder / f"cache of {label}"
            cost = measure(*arguments, folder=folder / label, cache=cache)
            entries = sum(path.is_file() for path in cache.rglob("*"))
            print(f"{label}: {cost}; {entries} entries in the cache", flush=True)
            seconds[label] = cost.seconds
        print(f"Forty take {seconds['forty'] / seconds['one']:.1f} times as long as one.")


if __name__ == "__main__":
    main()
