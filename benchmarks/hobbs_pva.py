"""The whole analysis, and the particle sampler against plain NumPy at equal Monte Carlo error."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import hobbs_pva_numpy
from benchmarks.measure import CONFIGS, measure
from ipm.compute.jax_setup import start_jax

CONFIG = CONFIGS / "hobbs_pva.yaml"
SCENARIOS = ("A", "B", "H")
REPLICATES, PARTICLES = 24, 10_000


def whole_analysis() -> None:
    with tempfile.TemporaryDirectory() as folder:
        fit = measure("fit", CONFIG, folder=Path(folder))
        print(f"Fit of fifteen scenarios, compiling included: {fit}")
        print(f"Projection for 150 years: {measure('project', fit.path, folder=Path(folder))}")


def against_numpy() -> None:
    start_jax("cpu")
    from ipm.inference.particles import sample_particles
    from ipm.inference.particles.checks import pooled_evidence
    from ipm.models.configs import load_config
    from ipm.models.hobbs_pva import MODEL

    config = load_config(CONFIG, {"model.scenarios": list(SCENARIOS)})
    data = MODEL.load(config)
    problems, rng = MODEL.problems(config, data), np.random.default_rng(1)
    started = time.process_time()
    sample_particles(problems["A"], config.sampler.model_copy(update={"particles": 2048}))
    print(f"Compiling, or loading from the cache, and a short run: {time.process_time() - started:.1f} CPU s")
    print("Scenario  Sampler  Log evidence     SE  CPU s  CPU s at equal SE")
    for name, problem in problems.items():
        started = time.process_time()
        found = sample_particles(problem, config.sampler).info
        ours, started = time.process_time() - started, time.process_time()
        scenario = config.model.definitions[name]
        estimates = [hobbs_pva_numpy.fit(scenario, data, PARTICLES, rng)[0] for _ in range(REPLICATES)]
        theirs = time.process_time() - started
        log_evidence, se = pooled_evidence(np.array(estimates))
        equal = theirs * (se / found["mc_se"]) ** 2
        print(
            f"{name:9} ipm      {found['log_evidence']:12.3f} {found['mc_se']:6.3f} {ours:6.1f} {ours:8.1f}"
        )
        row = f"{name:9} NumPy    {log_evidence:12.3f} {se:6.3f} {theirs:6.1f} {equal:8.1f}"
        print(f"{row} ({equal / ours:.1f} times as long)")


if __name__ == "__main__":
    whole_analysis()
    against_numpy()
