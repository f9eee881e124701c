"""Declared life cycles

Five studies are written as `life_cycle` configs, and fitted with the default settings under three seeds. Each fit
must pass every convergence check. Its `parameters.csv` and `quantities.csv` are then held to a reference posterior:
each mean within 0.3 of the reference's SD, and each SD within 25%. The table shows each fit's worst mean and worst
SD. The references for `elk` and `peregrine` are those of Schaub & Kéry (2022). Those for `woodchat` and
`killer_whale` are from our own runs of samplers with whole animals, and that for `harp_seal` is by importance
sampling.
"""

import numpy as np
import pandas as pd
import pytest

import ipm

STUDIES = ["woodchat", "elk", "killer_whale", "peregrine", "harp_seal"]
KEYS = ["quantity", "year", "age"]
MOST_SHIFT = 0.3
MOST_SD_ERROR = 0.25


def beside_reference(run, reference):
    """Each row of the reference, with the run's mean and SD as `mean_ours` and `sd_ours`: NaN if it has none."""
    tables = [run.table("quantities")]
    if "parameters" in run.table_names():
        tables.append(run.table("parameters").rename(columns={"parameter": "quantity"}))
    ours = pd.concat(tables)[[*KEYS, "mean", "sd"]].astype({"year": float, "age": float})
    reference = reference.astype({"year": float, "age": float})
    return reference.merge(ours, on=KEYS, how="left", suffixes=("", "_ours"), validate="one_to_one")


def label(row):
    year = "" if np.isnan(row["year"]) else f" in {row['year']:.0f}"
    age = "" if np.isnan(row["age"]) else f" at age {row['age']:.0f}"
    return f"`{row['quantity']}`{year}{age}"


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("study", STUDIES)
def test_the_published_tables_meet_the_reference(shared_data, evidence, tmp_path, study, seed):
    folder = shared_data / "life-cycle" / study
    if not folder.is_dir():
        pytest.skip(f"needs other people's data in ../shared/data/life-cycle/{study}")
    run = ipm.fit(folder / f"{study}.yaml", overrides={"sampler.seed": seed}, runs_dir=tmp_path)
    rows = beside_reference(run, pd.read_csv(folder / "reference.csv"))
    absent = rows[rows[["mean_ours", "sd_ours"]].isna().any(axis=1)]
    assert absent.empty, f"The run's tables lack:\n{absent[KEYS]}"

    rows["shift"] = (rows["mean_ours"] - rows["mean"]).abs() / rows["sd"]
    rows["sd_error"] = (rows["sd_ours"] / rows["sd"] - 1).abs()
    fit = f"{study}, seed {seed}"
    evidence.row(f"{fit}: convergence checks", "", "passed" if run.converged else "failed", run.converged)
    worst = rows.loc[rows["shift"].idxmax()]
    evidence.row(
        f"{fit}: worst of {len(rows)} means, {label(worst)}",
        f"{worst['mean']:,.6g}",
        f"{worst['mean_ours']:,.6g} (off by {worst['shift']:.2f} SD)",
        worst["shift"] <= MOST_SHIFT,
    )
    worst = rows.loc[rows["sd_error"].idxmax()]
    evidence.row(
        f"{fit}: worst SD, {label(worst)}",
        f"{worst['sd']:,.6g}",
        f"{worst['sd_ours']:,.6g} (off by {worst['sd_error']:.0%})",
        worst["sd_error"] <= MOST_SD_ERROR,
    )
    print(*evidence.rows, sep="\n")

    misses = rows[(rows["shift"] > MOST_SHIFT) | (rows["sd_error"] > MOST_SD_ERROR)]
    assert misses.empty, misses.to_string()
    assert run.converged, run.manifest.convergence
