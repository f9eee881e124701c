"""Declared life cycles: five published studies beside the Cook Inlet fit and beside JAGS, and the cost of a gradient.

Name the parts to run, as in `python -m benchmarks.life_cycle fits jags`. With none, all three run.

- fits: each study's time and memory, with an empty cache, beside those of `ipm fit configs/cibw.yaml`.
- gradient: the cost of a gradient at ten times the years, and at ten times the marked animals.
- jags: the least ESS per CPU-second, beside JAGS on the model with whole animals. It uses the fits of the first part.

Both sides are charged for all their CPU time: start-up, compiling and warm-up, and for `ipm` its checks and report too.
Both are scored by our own estimator, on the lesser of bulk and tail ESS, over the same quantities: the parameters, N in
every year, and any rates that are free in each year.
"""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml
from scipy.stats import gmean

import ipm
from benchmarks import life_cycle_jags
from benchmarks.life_cycle_gradient import time_gradients
from benchmarks.measure import CONFIGS, ROOT, Cost, measure
from ipm.inference.diagnostics import MAX_R_HAT
from ipm.inference.mixing import mixing

DATA = ROOT.parent / "shared" / "data" / "life-cycle"
STUDIES = ("woodchat", "elk", "killer_whale", "peregrine", "harp_seal")
PARTS = ("fits", "gradient", "jags")
FREE_RATES = {"elk": ["h", "s", "r", "f"]}
MOST_TIMES_CIBW = 6
MOST_GIGABYTES = 1.5
LEAST_TIMES_JAGS = 5


def config_of(study: str) -> Path:
    return DATA / study / f"{study}.yaml"


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def beside_cibw(studies: list[str], folder: Path) -> dict[str, Cost]:
    yardstick = measure("fit", CONFIGS / "cibw.yaml", folder=folder)
    print(f"cibw: {yardstick}", flush=True)
    costs = {}
    for study in studies:
        cost = costs[study] = measure("fit", config_of(study), folder=folder)
        ratio = cost.seconds / yardstick.seconds
        verdict = _verdict(ratio <= MOST_TIMES_CIBW and cost.gigabytes <= MOST_GIGABYTES and cost.converged)
        print(
            f"{study}: {cost}; {ratio:.1f} times cibw "
            f"(converged within {MOST_TIMES_CIBW} times and {MOST_GIGABYTES} GB: {verdict})",
            flush=True,
        )
    return costs


def _ours(posterior: xr.Dataset, name: str) -> np.ndarray:
    """Return our (chain, draw) values of what JAGS calls `name`. Its `N[3]` is N in the third year."""
    quantity, _, index = name.rstrip("]").partition("[")
    draws = posterior[quantity].isel(year=int(index) - 1) if index else posterior[quantity]
    return draws.transpose("chain", "draw").values


def _score(draws: Mapping[str, np.ndarray], cpu_seconds: float) -> dict[str, float | str]:
    figures = mixing(np.array(list(draws.values())))
    ess = np.fmin(figures.ess_bulk, figures.ess_tail)
    return {
        "CPU s": cpu_seconds,
        "draws": next(iter(draws.values())).size,
        "least ESS": ess.min(),
        "of": list(draws)[ess.argmin()],
        "ESS per CPU s": ess.min() / cpu_seconds,
        "worst R-hat": figures.r_hat.max(),
        f"R-hat over {MAX_R_HAT}": f"{(figures.r_hat > MAX_R_HAT).sum()} of {len(draws)}",
    }


def beside_jags(study: str, cost: Cost, jags_seconds: float) -> tuple[float, bool]:
    """Print both sides' scores. Return the ratio of ours to JAGS's, and whether JAGS converged."""
    priors = yaml.safe_load(config_of(study).read_text(encoding="utf-8")).get("priors", {})
    jags = life_cycle_jags.run_jags(DATA / study, [*priors, "N", *FREE_RATES.get(study, [])], jags_seconds)
    posterior = ipm.Run(cost.path).posterior
    ours = {name: _ours(posterior, name) for name in jags.values}
    scores = pd.DataFrame([_score(ours, cost.cpu_seconds), _score(*jags)], index=["ipm", "JAGS"])
    ratio = scores.loc["ipm", "ESS per CPU s"] / scores.loc["JAGS", "ESS per CPU s"]
    gaps = {name: abs(jags.values[name].mean() - draws.mean()) / draws.std() for name, draws in ours.items()}
    widest = max(gaps, key=gaps.__getitem__)
    print(
        f"\n{study}: {ratio:,.1f} times JAGS. The means differ by at most {gaps[widest]:.2f} SD, for {widest}."
    )
    print(scores.to_string(float_format="{:.4g}".format), flush=True)
    if not cost.converged:
        print("ipm has NOT converged.")
    return ratio, scores.loc["JAGS", "worst R-hat"] <= MAX_R_HAT


def race(studies: list[str], costs: Mapping[str, Cost], folder: Path, jags_seconds: float) -> None:
    ratios = []
    unconverged = []
    for study in studies:
        cost = costs.get(study) or measure("fit", config_of(study), folder=folder)
        ratio, has_converged = beside_jags(study, cost, jags_seconds)
        ratios.append(ratio)
        if not has_converged:
            unconverged.append(study)
    mean = gmean(ratios)
    print(
        f"\nGeometric mean over {', '.join(studies)}: {mean:,.1f} times JAGS "
        f"(at least {LEAST_TIMES_JAGS}: {_verdict(mean >= LEAST_TIMES_JAGS)})"
    )
    if unconverged:
        print(
            f"JAGS has NOT converged on {', '.join(unconverged)}. Its ESS there is rough, and so is the ratio."
        )


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument(
        "--jags-seconds",
        type=float,
        default=90,
        help="JAGS's CPU time for each study, over both chains (default 90)",
    )
    options = parser.parse_args()
    if not set(options.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    options.parts = options.parts or PARTS
    return options


def main() -> None:
    options = _options()
    if not DATA.is_dir() and {"fits", "jags"} & set(options.parts):
        sys.exit("The parts `fits` and `jags` need other people's data in ../shared/data/life-cycle.")
    with tempfile.TemporaryDirectory() as name:
        costs = beside_cibw(options.studies, Path(name)) if "fits" in options.parts else {}
        if "jags" in options.parts:
            rivals = [study for study in options.studies if study in life_cycle_jags.STUDIES]
            if not (shutil.which("Rscript") and shutil.which("jags")):
                print("No comparison with JAGS: it needs jags, R and rjags.")
            elif not rivals:
                print(
                    f"No comparison with JAGS: it has models of {', '.join(life_cycle_jags.STUDIES)} alone."
                )
            else:
                race(rivals, costs, Path(name), options.jags_seconds)
    # This part comes last, since a command's peak memory would count what JAX holds in this process when it forks.
    if "gradient" in options.parts:
        time_gradients()


if __name__ == "__main__":
    main()
