"""The Cook Inlet IPM against the exact whole-animal model, and against simulated truth."""

import numpy as np
import pandas as pd
import pytest

import ipm
from ipm.workflows.estimation import run_fit
from ipm.workflows.loading import load_inputs

# Posterior median and 95% interval of the exact integer model, from two independent simulations.
SHIPPED = {
    "N": (367, 330, 410),
    "trend": (0.000, -0.012, 0.012),
    "S0": (0.78, 0.71, 0.90),
    "S1": (0.86, 0.80, 0.93),
    "f_max": (0.235, 0.16, 0.33),
    "K": (1600, 1080, 1980),
    "total_hunt": (714, 526, 1052),
}
REVISED = {
    "N": (428, 381, 490),
    "trend": (0.007, -0.006, 0.020),
    "S0": (0.80, 0.71, 0.90),
    "S1": (0.88, 0.80, 0.93),
    "f_max": (0.26, 0.18, 0.36),
    "K": (1410, 970, 1930),
    "total_hunt": (744, 535, 1118),
}


def check_against(reference, config, overrides):
    outcome = run_fit(*load_inputs(config, overrides))
    posterior, gaps = outcome.fit.posterior.isel(year=-1), {}
    print("\n" + " ".join(check.finding for check in outcome.verdict.checks[:4]))
    for name, expected in reference.items():
        draws = posterior[name].values
        found = np.quantile(draws, [0.5, 0.025, 0.975])
        gaps[name] = (found - expected) / draws.std()
        print(
            f"{name:11} {found[0]:.4g} ({found[1]:.4g} to {found[2]:.4g}); exact {expected}; {gaps[name][0]:+.2f} SD"
        )
    assert outcome.verdict.passed
    assert all(abs(gap[0]) < 0.25 and np.abs(gap).max() < 0.5 for gap in gaps.values())


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_the_shipped_fit_matches_the_exact_model(root, seed):
    check_against(SHIPPED, root / "configs" / "cibw.yaml", {"sampler.seed": seed})


def test_the_revised_surveys_do_too(root, shared_data, tmp_path):
    early = pd.read_csv(root / "data" / "cibw" / "surveys.csv").query("year < 2004")
    revised = pd.read_csv(shared_data / "cook-inlet" / "revised_surveys_2004_2018.csv").query("year <= 2016")
    pd.concat([early, revised]).to_csv(tmp_path / "surveys.csv", index=False)
    overrides = {"data.surveys": str(tmp_path / "surveys.csv"), "data.exclude_surveys": []}
    check_against(REVISED, root / "configs" / "cibw.yaml", overrides)


def test_the_shipped_simulation_converges(root):
    outcome = run_fit(*load_inputs(root / "configs" / "cibw_simulated.yaml", ()))
    print("\n" + " ".join(check.finding for check in outcome.verdict.checks[:4]))
    assert outcome.verdict.passed
    assert set(outcome.fit.groups["log_likelihood"]) == {"surveys", "reported_hunt", "histories"}


def test_intervals_cover_the_truth_over_20_data_sets(root, tmp_path):
    study = ipm.study(root / "configs" / "cibw_simulated.yaml", runs_dir=tmp_path)
    table = study.overview.set_index("quantity")
    print(
        "\n" + table[["datasets", "relative_bias", "coverage", "coverage_mc_se"]].to_string(),
        *study.warnings,
        sep="\n",
    )
    assert study.exit_code in (0, 3) and table["datasets"].min() == 20
    # At a true rate of 95%, 15 or fewer of 20 has a chance of 0.3%.
    assert table["coverage"].min() >= 0.8
    # These are drawn afresh from their priors in each data set, so too much coverage is a fault as well.
    assert table["coverage"][["p_obs[all]", "p_doc[all]", "p_cap[all]"]].mean() == pytest.approx(
        0.95, abs=0.025
    )
