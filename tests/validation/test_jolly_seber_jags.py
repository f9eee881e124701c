"""The whole posterior against the latent-state model in JAGS, on a small simulated data set."""

import shutil

import numpy as np
import pytest

from benchmarks.jolly_seber import run_jags
from ipm.inference.arviz_compat import bulk_ess
from ipm.models.configs import load_config
from ipm.models.jolly_seber import MODEL
from ipm.workflows.estimation import run_fit
from ipm.workflows.simulate import simulate

SETTINGS = {
    "simulate.years": 9,
    "simulate.initial": 80,
    "simulate.births": 10,
    "simulate.survival": 0.88,
    "simulate.survival_year_sd": 0.8,
    "simulate.calf_mortality": 0.3,
    "simulate.known_deaths": 0.2,
    "model.survival.regime": 2009,
    "model.random_years": "noaa",
    "model.augmentation": 70,
    # A large SD needs many unseen animals at once. JAGS changes one state at a time, and seldom gets there.
    "priors.detection_individual_sd.upper": 1.2,
    "sampler.chains": 2,
    "sampler.target_accept": 0.8,
}


@pytest.mark.skipif(not (shutil.which("jags") and shutil.which("Rscript")), reason="needs JAGS, R and rjags")
def test_jags_finds_the_same_posterior(root, tmp_path):
    config = load_config(
        simulate(root / "configs" / "js_simulated.yaml", tmp_path, overrides=SETTINGS) / "config.yaml"
    )
    data = MODEL.load(config)
    jags, _ = run_jags(config, data, warmup=300, draws=2000)
    posterior = run_fit(config, data).fit.posterior.isel(year=-1)
    distances = []
    for name in jags:
        pair = posterior[name].values, jags[name].to_numpy()[None]
        error = np.sqrt(sum(pair[0].var() / bulk_ess(draws) for draws in pair))
        distances.append((pair[0].mean() - pair[1].mean()) / error)
        print(
            f"{name}: ipm, JAGS",
            *(f"{x.mean():.3f} ({x.std():.3f})" for x in pair),
            f"z = {distances[-1]:.1f}",
        )
    assert np.abs(distances).max() < 3.5
