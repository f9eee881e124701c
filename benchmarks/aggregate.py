"""The two examples, each with an empty cache, and the harder fits."""

import tempfile
from pathlib import Path

from benchmarks.measure import CONFIGS, measure

HUMPBACK, GRAY_WHALE = CONFIGS / "humpback.yaml", CONFIGS / "gray_whale.yaml"
COMMANDS = {
    "humpback": ("fit", HUMPBACK),
    "humpback, projection": ("project", "humpback"),
    "gray_whale": ("fit", GRAY_WHALE),
    "humpback, with a floor that binds": ("fit", HUMPBACK, "--set", "model.floor=500"),
    "humpback, with process noise": ("fit", HUMPBACK, "--set", "priors.process_variance=0.0004"),
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for label, arguments in COMMANDS.items():
            print(f"{label}: {measure(*arguments, folder=Path(scratch))}", flush=True)
