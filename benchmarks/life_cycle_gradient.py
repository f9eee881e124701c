"""The cost of one gradient of a declared life cycle, when its years or its marked animals grow tenfold.

The counts and the marks are timed apart, since their limits differ: ten times the cost, except that the marks may cost
as the square of the years. The marks are timed with states that a sighting settles, and with states that none does.
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd
import yaml

from ipm.arrays import Array, Numeric
from ipm.compute.compiling import compile_small
from ipm.compute.jax_setup import start_jax
from ipm.models.life_cycle.model import LifeCycleArrays, LifeCycleSpec, model_inputs
from ipm.models.life_cycle.sampling.density import Coordinates, log_posterior, part_sizes
from ipm.models.life_cycle.sampling.start import plain_coordinates
from ipm.workflows.loading import load_inputs

FIRST_YEAR = 1801
YEARS = 20
ANIMALS = 500
LEAST_SECONDS = 0.05
REPEATS = 3

PRIORS = {"mean_s": "uniform(0.8, 1)", "sigma": "half_normal(0.5)"}
SURVIVAL = "logit_normal(logit(mean_s), sigma)"
SETTLED = ({"1": "p"}, {"2": "p"})
UNCERTAIN = ({"1": "p * 0.9", "2": "p * 0.1"}, {"1": "p * 0.1", "2": "p * 0.9"})

Config = dict[str, Any]


def counted_population(folder: Path, years: int) -> Config:
    """Write yearly counts of about 500 animals, and return a model of two stages for them."""
    counts = np.random.default_rng(1).poisson(500, years)
    pd.DataFrame({"year": FIRST_YEAR + np.arange(years), "seen": counts}).to_csv(
        folder / "counts.csv", index=False
    )
    model = {
        "stages": ["calves", "adults"],
        "start": {"calves": "poisson(50)", "adults": "poisson(450)"},
        "year": {"s": SURVIVAL, "N": "calves + adults"},
        "next": {"calves": "poisson(adults * f * exp(1 - N / 500))", "adults": "binomial(N, s)"},
        "observe": {"counts": {"seen": "poisson(N)"}},
    }
    return {
        "model": model,
        "data": {"tables": {"counts": "counts.csv"}},
        "priors": PRIORS | {"f": "uniform(0, 0.22)"},
    }


def marked_animals(folder: Path, years: int, animals: int = ANIMALS, *, seen: tuple[dict, dict]) -> Config:
    """Write histories of animals that breed or rest, and return their model. `seen` has each state's codes."""
    rng = np.random.default_rng(1)
    marked_in = rng.integers(years - 1, size=(animals, 1))
    since = np.arange(years) - marked_in
    is_alive = (since >= 0) & (since < rng.geometric(0.1, size=(animals, 1)))
    codes = is_alive * rng.choice(3, size=(animals, years), p=[0.5, 0.25, 0.25])
    codes[since == 0] = 1
    pd.DataFrame(codes, columns=FIRST_YEAR + np.arange(years)).to_csv(folder / "marked.csv", index=False)
    states = {
        "breeder": {"to": {"breeder": "s * (1 - skip)", "resting": "s * skip"}, "seen": seen[0]},
        "resting": {"to": {"breeder": "s * back", "resting": "s * (1 - back)"}, "seen": seen[1]},
    }
    model = {"year": {"s": SURVIVAL}, "marks": {"first": {"marked": "breeder"}, "states": states}}
    priors = PRIORS | dict.fromkeys(["p", "skip", "back"], "uniform(0, 1)")
    return {"model": model, "data": {"histories": {"marked": "marked.csv"}}, "priors": priors}


def seconds_a_gradient(make: Callable[..., Config], years: int, **sizes: int) -> float:
    with tempfile.TemporaryDirectory() as name:
        config = make(Path(name), years, **sizes)
        config["model"] |= {"kind": "life_cycle", "years": [FIRST_YEAR, FIRST_YEAR + years - 1]}
        path = Path(name) / "config.yaml"
        path.write_text(yaml.safe_dump(config | {"name": "gradient"}))
        return _timed(*model_inputs(*load_inputs(path, ())))


def _timed(spec: LifeCycleSpec, arrays: LifeCycleArrays) -> float:
    """Time gradients in a compiled loop, as the sampler takes them. Each moves the next, so that none is skipped."""

    def climb(arrays: LifeCycleArrays, coordinates: Coordinates, position: Array, steps: int) -> Array:
        def log_density(at: Array) -> Numeric:
            return log_posterior(spec, arrays, coordinates, at)[0]

        return jax.lax.fori_loop(0, steps, lambda _, at: at + 1e-12 * jax.grad(log_density)(at), position)

    inputs = jax.device_put((arrays, plain_coordinates(spec), np.zeros(sum(part_sizes(spec).values()))))
    compiled = compile_small(jax.jit(climb).lower(*inputs, 1))

    def cpu_seconds(steps: int) -> float:
        started = time.process_time()
        if not np.isfinite(compiled(*inputs, steps)).all():
            raise FloatingPointError("The gradient is not finite where it is timed.")
        return time.process_time() - started

    steps = 1
    cpu_seconds(steps)
    while cpu_seconds(steps) < LEAST_SECONDS:
        steps *= 2
    return min(cpu_seconds(steps) for _ in range(REPEATS)) / steps


def _compare(label: str, usual: float, larger: float, limit: int) -> None:
    verdict = "met" if larger / usual <= limit else "MISSED"
    print(
        f"{label}: {usual * 1e6:,.0f} to {larger * 1e6:,.0f} µs, "
        f"{larger / usual:.1f} times (at most {limit}: {verdict})",
        flush=True,
    )


def time_gradients() -> None:
    start_jax("cpu")
    print(f"CPU time of a gradient, from {YEARS} years and {ANIMALS} marked animals")
    usual = seconds_a_gradient(counted_population, YEARS)
    _compare("counts, ten times the years", usual, seconds_a_gradient(counted_population, 10 * YEARS), 10)
    for label, seen in {"marks, settled states": SETTLED, "marks, uncertain states": UNCERTAIN}.items():
        timed = partial(seconds_a_gradient, partial(marked_animals, seen=seen))
        usual = timed(YEARS)
        _compare(f"{label}, ten times the years", usual, timed(10 * YEARS), 100)
        _compare(f"{label}, ten times the animals", usual, timed(YEARS, animals=10 * ANIMALS), 10)
