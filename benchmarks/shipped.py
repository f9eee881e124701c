"""The other shipped configs, a retrospective, and fits at ten times the usual size."""

import tempfile
from pathlib import Path

import ipm
from benchmarks.measure import CONFIGS, measure


def main(folder: Path) -> None:
    def report(label: str, *arguments: object, cache: Path | None = None) -> float:
        cost = measure(*arguments, folder=folder, cache=cache)
        print(f"{label}: {cost}", flush=True)
        return cost.seconds

    cibw, simulated, cache = CONFIGS / "cibw.yaml", CONFIGS / "cibw_simulated.yaml", folder / ".cache"
    cold = report("cibw", "fit", cibw, cache=cache)
    report("cibw, compiled before", "fit", cibw, cache=cache)
    report("cibw, projection", "project", "cibw")
    print(f"That is {report('cibw, the fit and five peels', 'retro', cibw) / cold:.1f} cold fits.")
    report("cibw_simulated", "fit", simulated)
    report("js_simulated", "fit", CONFIGS / "js_simulated.yaml")

    many = ipm.simulate(simulated, folder / "many", overrides={"simulate.photo_animals": 3860})
    report("cibw_simulated, ten times the animals", "fit", many / "config.yaml")
    report("cibw, ten times the draws", "fit", cibw, "--set", "sampler.draws=7500")
    report("cibw, ten times the years", "fit", cibw, "--set", "model.first_year=865")
    report("sle_simulated", "fit", CONFIGS / "sle_simulated.yaml")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
