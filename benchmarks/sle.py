"""The St. Lawrence fit beside the same model with dense matrices and the paper's form of the constraints.

The baseline would take hours to converge, so it is given every advantage and a short run: it starts at one of
our draws, with our posterior's covariance as its metric, and its ESS comes from how far its draws move. That
estimate ignores slow drift, and so flatters it. Both are quoted per second of CPU time.

`python -m benchmarks.sle RUN` reuses a run of configs/sle.yaml, and leaves out the timing of the fit.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.flatten_util import ravel_pytree
from numpyro.infer.hmc import hmc
from numpyro.infer.util import potential_energy, unconstrain_fn

import ipm
from benchmarks import sle_dense
from benchmarks.measure import CONFIGS, measure
from ipm.compute.compiling import compile_small
from ipm.compute.jax_setup import start_jax
from ipm.inference.density import Density
from ipm.models.sle import MODEL

WARMUP, DRAWS = 6, 12
GRADIENTS = 200


def _seconds_per_gradient(potential: Callable[[Any], Any], position: Any) -> float:
    def repeat(x: Any) -> Any:
        return jax.lax.fori_loop(0, GRADIENTS, lambda _, x: x - 1e-14 * jax.grad(potential)(x), x)

    compiled, started = compile_small(jax.jit(repeat).lower(position)), time.process_time()
    compiled(position).block_until_ready()
    return (time.process_time() - started) / GRADIENTS


def _our_gradient(run: ipm.Run, data: Any) -> float:
    problem: Any = MODEL.problems(run.config, data)[""]
    density = Density(problem)
    start = jax.jit(density.start)(problem.arrays, dict(problem.start))
    return _seconds_per_gradient(partial(density.potential, problem.arrays), start)


def _baseline(run: ipm.Run, data: Any) -> tuple[float, float, float]:
    """Seconds per gradient, gradients per draw, and the lowest ESS per draw of any parameter."""
    config, fit, model = run.config, run.fit, partial(sle_dense.model, run.config, data)
    names = [name for name, prior in MODEL.parameters.priors(config, fit, None).items() if not prior.is_fixed]
    draws = {name: fit.flat(name) for name in (*names, "epsilon_H")}
    draws |= {f"z_{k}": fit.flat(f"epsilon_{k}") / fit.flat(f"sigma_{k}")[:, None] for k in "DAZ"}
    free = jax.jit(jax.vmap(partial(unconstrain_fn, model, (), {})))(draws)
    start, split = ravel_pytree({name: values[-1] for name, values in free.items()})
    positions = jax.vmap(lambda draw: ravel_pytree(draw)[0])(free)

    def potential(position: Any) -> Any:
        return potential_energy(model, (), {}, split(position))

    begin, advance = hmc(potential, algo="NUTS")
    metric = {"inverse_mass_matrix": np.cov(positions.T), "dense_mass": True}
    state = jax.jit(partial(begin, num_warmup=0, step_size=0.004, **metric))(start, rng_key=jax.random.key(1))
    advance, states = compile_small(jax.jit(advance).lower(state)), []
    for i in range(WARMUP + DRAWS):
        states.append(state := advance(state))
        if i < WARMUP:  # too short for NumPyro's own tuning, which starts with wild steps
            step = state.adapt_state.step_size * (1.3 if state.accept_prob > 0.8 else 0.5)
            state = state._replace(adapt_state=state.adapt_state._replace(step_size=step))
    accepted = np.mean([state.accept_prob for state in states[WARMUP:]])
    print(f"The baseline's step is {state.adapt_state.step_size:.2g}, and it accepts {accepted:.0%}.")
    jumps = jax.vmap(split)(np.diff([state.z for state in states[WARMUP - 1 :]], axis=0))
    correlation = max(1 - np.mean(jumps[name] ** 2) / (2 * np.var(free[name])) for name in names)
    steps = np.mean([state.num_steps for state in states[WARMUP:]])
    return _seconds_per_gradient(potential, start), float(steps), float((1 - correlation) / (1 + correlation))


def main(folder: Path) -> None:
    if len(sys.argv) > 1:
        run = ipm.Run(sys.argv[1])
    else:
        cost = measure("fit", CONFIGS / "sle.yaml", folder=folder)
        run = ipm.Run(cost.path)
        print(f"ipm fit configs/sle.yaml, with nothing compiled: {cost}")
    print(f"ipm project, 7 scenarios of 10,000 paths: {measure('project', run.path, folder=folder)}")
    start_jax("cpu")
    data, steps = MODEL.load(run.config), run.fit.groups["sample_stats"]["n_steps"].values
    ours = (_our_gradient(run, data), steps.mean(), run.table("parameters")["ess_bulk"].min() / steps.size)
    rows = {"ipm": ours, "dense baseline": _baseline(run, data)}
    print(f"{'':16}{'ms per gradient':>18}{'gradients per draw':>20}{'lowest ESS per second':>24}")
    for name, (seconds, gradients, ess) in rows.items():
        print(f"{name:16}{1000 * seconds:18.2f}{gradients:20.0f}{ess / (seconds * gradients):24.3g}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
