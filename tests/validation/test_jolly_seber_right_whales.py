"""NOAA's 2024 file against its published results, and Linden's retrospective finding."""

import numpy as np
import pandas as pd
import pytest

from ipm.models.configs import load_config
from ipm.models.jolly_seber import MODEL
from ipm.workflows.estimation import run_fit

PUBLISHED = {2024: (384, 375, 394), 2023: (376, 373, 380)}
# Posterior means and SDs of an independent implementation.
REFERENCE = {
    "detection_intercept": (2.22, 0.10),
    "detection_female": (-0.28, 0.14),
    "survival_intercept": (3.48, 0.20),
    "survival_age": (0.118, 0.040),
    "survival_female": (-0.37, 0.12),
    "survival_regime": (-0.58, 0.22),
    "detection_individual_sd": (1.43, 0.06),
    "detection_year_sd": (1.03, 0.13),
    "survival_year_sd": (0.49, 0.10),
    "calf_survival": (0.976, 0.019),
}
SHORT = {"sampler.chains": 2, "sampler.draws": 300}


@pytest.fixture(scope="module")
def whales(root, shared_data):
    def load(settings=None):
        files = {
            "data.noaa_rdata": str(shared_data / "narw" / "NARW_JS_inputs_2024.Rdata"),
            "data.births": str(shared_data / "narw" / "Calves_Observed_1990-present.csv"),
        }
        config = load_config(root / "configs" / "narw.yaml", files | (settings or {}))
        return config, MODEL.load(config)

    return load


@pytest.fixture(scope="module")
def default_fit(whales):
    return run_fit(*whales())


def test_the_default_fit_gives_the_published_numbers(default_fit):
    print(*(f"{check.name}: {check.finding}" for check in default_fit.verdict.checks), sep="\n")
    assert default_fit.verdict.passed
    assert not default_fit.fit.warnings
    for year, published in PUBLISHED.items():
        draws = default_fit.fit.posterior["N"].sel(year=year).values
        found = np.quantile(draws, [0.5, 0.025, 0.975])
        print(f"N in {year}: {found}, mean {draws.mean():.1f}, SD {draws.std():.1f}; published {published}")
        np.testing.assert_allclose(found, published, atol=2, rtol=0)
    for name, (mean, sd) in REFERENCE.items():
        draws = default_fit.fit.flat(name)
        print(f"{name}: {draws.mean():.3f} ({draws.std():.3f}); reference {mean} ({sd})")
        assert abs(draws.mean() - mean) < sd / 4


def test_shrinking_the_last_year_like_the_others_costs_two_whales(whales):
    mean = (
        run_fit(*whales({"model.random_years": "symmetric", "sampler.draws": 300}))
        .fit.flat("N")[:, -1]
        .mean()
    )
    print(f"Mean N in 2024 with symmetric year effects: {mean:.1f}; reference 382.6")
    assert mean == pytest.approx(382.6, abs=0.7)


def test_free_entry_underestimates_the_last_year_and_births_mostly_mend_it(whales, default_fit):
    years = [2019, 2020, 2021, 2022, 2023]
    now = default_fit.fit.posterior["N"].mean(("chain", "draw")).sel(year=years).values
    table = pd.DataFrame({"now": now}, index=years)
    for entry in ("births", "free"):
        config, data = whales(SHORT | {"model.entry": entry})
        peel, ends = None, []
        for year in years[::-1]:
            peel = run_fit(config, MODEL.peeling.truncate(config, data, year), warm=peel)
            ends.insert(0, peel.fit.flat("N")[:, -1].mean())
        table[entry], table[f"{entry}_bias"] = ends, ends / now - 1
    print(table.round(3).to_string(), table.filter(like="bias").mean().round(4).to_string(), sep="\n")
    assert (table["free_bias"] < 0).all()
    assert (table["births"] > table["free"]).all()
    assert table["free_bias"].mean() < -0.02
    assert abs(table["births_bias"].mean()) < abs(table["free_bias"].mean()) / 2
