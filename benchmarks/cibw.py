"""The Cook Inlet fit beside the paper's whole-animal model in JAGS, on the same data and cores.

JAGS is given every advantage: its chains start at draws from our posterior, and only its sampling is timed.
"""

import os
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ipm
from benchmarks.measure import CONFIGS, measure
from ipm.inference.mixing import mixing
from ipm.models.cibw import MODEL
from ipm.models.cibw.data.sources import as_arrays

HERE = Path(__file__).parent
CHAINS = 2
JAGS_SECONDS = os.environ.get("JAGS_SECONDS", "120")
WATCHED = ["S0", "S1", "S2", "f_max", "K", "N"]


def _as_r(values: dict[str, Any]) -> str:
    def vector(value: Any) -> str:
        cells = ", ".join("NA" if np.isnan(x) else repr(float(x)) for x in np.ravel(value, order="F"))
        return f"matrix(c({cells}), {len(value)})" if np.ndim(value) == 2 else f"c({cells})"

    return f"list({', '.join(f'{name} = {vector(value)}' for name, value in values.items())})\n"


def _inputs(run: ipm.Run, chain: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The data, and a posterior draw rounded to a possible whole-animal history."""
    arrays = as_arrays(run.config, MODEL.load(run.config))
    surveys, hunt = arrays.surveys, arrays.hunt
    in_curve = np.isin(np.arange(len(hunt.counted)), hunt.curve_at)
    data = {
        "years": len(hunt.counted),
        "curve_start": hunt.curve_at[0] + 1,
        "curve_years": len(hunt.curve_at),
        "hunt": np.where(in_curve, np.nan, hunt.counted),
        "reported": hunt.reported[hunt.used],
        "reported_at": hunt.curve_at[hunt.used] + 1,
        "estimate": surveys.estimate,
        "se": surveys.se,
        "survey_at": surveys.at + 1,
        "survival_estimate": arrays.survival_estimate[0],
        "survival_se": arrays.survival_estimate[1],
    }
    draw = run.posterior.isel(chain=chain, draw=-1)
    n, killed = np.round(draw["N_by_age"].values), np.round(draw["hunt"].values)
    mothers, recruits = np.zeros((2, len(n) - 1))
    for t in range(len(n) - 1):
        n[t + 1, 1:9] = np.minimum(n[t + 1, 1:9], n[t, :8])
        recruits[t] = np.round(n[t, 8] * draw["S2"].item())
        mothers[t] = min(n[t + 1, 9] - recruits[t], n[t, 9] - killed[t])
        n[t + 1, 9] = mothers[t] + recruits[t]
    counted = np.round(n.sum(axis=1)[surveys.at] * draw["p_obs"].values)
    n[0], n[:, 9] = np.nan, np.nan
    start = {
        name: draw[name].values
        for name in ("S0", "S1", "S2", "K", "P", "hunt_intercept", "hunt_slope", "p_obs", "p_doc")
    }
    start |= {"f_unit": (draw["f_max"].item() - 0.125) / 0.375, "hunt": np.where(in_curve, killed, np.nan)}
    return data, start | {"n": n, "mothers": mothers, "recruits": recruits, "counted": counted}


def _jags_chain(inputs: tuple[dict[str, Any], dict[str, Any]], seed: int) -> tuple[pd.DataFrame, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, values in zip(("data.R", "start.R"), inputs, strict=True):
            (folder / file).write_text(_as_r(values))
        subprocess.run(
            ["Rscript", HERE / "cibw.R", HERE / "cibw.jags", folder, JAGS_SECONDS, str(seed)], check=True
        )
        return pd.read_csv(folder / "draws.csv"), float((folder / "seconds.txt").read_text())


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        cost = measure("fit", CONFIGS / "cibw.yaml", folder=Path(name))
        print(f"ipm, compilation and report included: {cost}", flush=True)
        if not (shutil.which("Rscript") and shutil.which("jags")):
            print("No comparison with JAGS: it needs jags, R and rjags.")
            return
        run = ipm.Run(cost.path)
        ours, inputs = run.posterior.isel(year=-1), [_inputs(run, chain) for chain in range(CHAINS)]
    with ThreadPoolExecutor(CHAINS) as cores:
        chains, times = zip(*cores.map(_jags_chain, inputs, range(1, CHAINS + 1)), strict=True)
    length = min(map(len, chains))
    seconds = np.mean([time * length / len(chain) for chain, time in zip(chains, times, strict=True)])
    print(f"JAGS: {CHAINS} chains of {length:,} iterations in {seconds:.0f} s")
    rows = {}
    for parameter in WATCHED:
        theirs = np.array([chain[parameter][:length] for chain in chains])
        ess, _, r_hat = mixing(theirs)
        rows[parameter] = {
            "ipm median": float(ours[parameter].median()),
            "JAGS median": np.median(theirs),
            "JAGS R-hat": r_hat,
            "JAGS ESS": ess,
            "ipm ESS/s": mixing(ours[parameter].values)[0] / cost.seconds,
            "JAGS ESS/s": ess / seconds,
        }
    table = pd.DataFrame(rows).T
    print(table.to_string(float_format="{:.4g}".format))
    print(
        f"Ratio of the lowest bulk ESS per second: {table['ipm ESS/s'].min() / table['JAGS ESS/s'].min():,.0f}"
    )


if __name__ == "__main__":
    main()
