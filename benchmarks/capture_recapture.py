"""Capture–recapture fits from an empty cache: public MARK files, and large simulated studies.

The MARK files are skipped without ../shared/data.
"""

import tempfile
from pathlib import Path

import yaml

import ipm
from benchmarks.measure import CONFIGS, measure
from tests.models.capture_recapture.mark_studies import STUDIES

MARK = CONFIGS.parent.parent / "shared" / "data" / "mark"


def large_study(folder: Path, animals: int, covariate: bool) -> Path:
    """Three states over 30 occasions, with survival and detection by state."""
    design = {
        "name": "large",
        "model": {
            "kind": "multistate",
            "states": ["A", "B", "C"],
            "survival": "~ state",
            "detection": "~ state",
        },
        "simulate": {"years": 30, "marked": -(-animals // 30)},
    }
    changes = {"model.survival": "~ state + weight", "data.covariates.individual": ["weight"]}
    (folder / "design.yaml").write_text(yaml.safe_dump(design))
    target = folder / f"data_{animals}_{covariate}"
    return (
        ipm.simulate(folder / "design.yaml", target, overrides=changes if covariate else {}) / "config.yaml"
    )


def main(folder: Path) -> None:
    for name, study in STUDIES.items() if MARK.is_dir() else ():
        data = study.data | {"histories": str(MARK / f"{study.file}.inp")}
        (folder / "mark.yaml").write_text(
            yaml.safe_dump({"name": study.file, "model": study.model, "data": data})
        )
        print(f"{name}: {measure('fit', folder / 'mark.yaml', folder=folder)}", flush=True)
    for animals, covariate in ((2000, False), (20_000, False), (2000, True)):
        cost = measure("fit", large_study(folder, animals, covariate), folder=folder)
        print(f"{animals:,} animals, 30 occasions, 3 states{', a covariate' * covariate}: {cost}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
