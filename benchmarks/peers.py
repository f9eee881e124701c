"""Our NUTS against nutpie, BlackJAX with low-rank adaptation, and stock NumPyro, on our own densities.

python -m benchmarks.peers [--quick] [--limit SECONDS] [--samplers NAME ...] [cibw narw sle]

Each run has a process and an empty cache of its own. Its time is that of tracing, compiling, warm-up and sampling.
All get the same density, starting points, compiler options, chains, draws and cores. The score is the least bulk or
tail ESS of any quantity that the verdict checks, per second. Only ours is also charged for turning positions into
quantities, and only ours rejects the draws that `sle` does not admit.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import jax
import numpy as np
import pandas as pd

from benchmarks.measure import CONFIGS, right_whales
from ipm.arrays import Array, Tree
from ipm.compute.compiling import compile_small
from ipm.compute.cores import available_cores, in_threads, one_blas_thread
from ipm.compute.jax_setup import start_jax
from ipm.inference.chains import Chains
from ipm.inference.checkpoints import Checkpoints
from ipm.inference.density import Density
from ipm.inference.kernel import wrap_for_compiling
from ipm.inference.nuts import sample_nuts
from ipm.inference.progress import silent
from ipm.models.configs import model_of
from ipm.models.problems import Draws
from ipm.report.tables import parameter_table
from ipm.workflows.loading import load_inputs

CHAINS, DRAWS = 4, 1000

Potential = Callable[[Array], Array]
Sampled = tuple[np.ndarray, int]
"""Positions (chain, draw, dimension), and how many diverged."""

# Each sampler is judged by whichever of its settings scores highest. On `cibw` and `narw`, these beat nutpie's
# diagonal metric, NumPyro's dense one and BlackJAX's rank of 40.
SETTINGS: dict[str, list[dict[str, Any]]] = {
    "ipm": [{}],
    "numpyro": [
        {"warmup": 300, "accept": 0.8},
        {"warmup": 500, "accept": 0.9},
    ],
    "blackjax": [
        {"warmup": 300, "accept": 0.8},
        {"warmup": 500, "accept": 0.9},
    ],
    "nutpie": [
        {"warmup": 400, "accept": 0.8},
        {"warmup": 400, "accept": 0.9},
    ],
}


def _chain_by_chain(one_chain: Callable[[Array, Array], Tree], starts: np.ndarray) -> Sampled:
    """A whole chain as one program, and a thread for each: quicker on a CPU than either library's own ways."""
    keys = jax.random.split(jax.random.key(1), len(starts))
    compiled = compile_small(jax.jit(one_chain).lower(keys[0], starts[0]))
    chains = list(in_threads(lambda i: jax.device_get(compiled(keys[i], starts[i])), range(len(starts))))
    return np.array([positions for positions, _ in chains]), sum(
        int(diverged.sum()) for _, diverged in chains
    )


def with_numpyro(potential: Potential, starts: np.ndarray, warmup: int, accept: float) -> Sampled:
    from numpyro.infer import NUTS

    def one_chain(key: Array, start: Array) -> Tree:
        nuts = NUTS(potential_fn=potential, target_accept_prob=accept)

        def step(state: Tree, _: None) -> Tree:
            state = nuts.sample(state, (), {})
            return state, (state.z, state.diverging)

        _, trace = jax.lax.scan(step, nuts.init(key, warmup, start), length=warmup + DRAWS)
        return [rows[warmup:] for rows in trace]

    return _chain_by_chain(one_chain, starts)


def with_blackjax(potential: Potential, starts: np.ndarray, warmup: int, accept: float) -> Sampled:
    import blackjax

    def log_density(position: Array) -> Array:
        return -potential(position)

    def one_chain(key: Array, start: Array) -> Tree:
        keys = jax.random.split(key, DRAWS + 1)
        adaptation = blackjax.window_adaptation_low_rank(
            blackjax.nuts, log_density, max_rank=10, target_acceptance_rate=accept, gradient_based_init=True
        )
        (_, tuned), history = adaptation.run(keys[0], start, num_steps=warmup)
        nuts = blackjax.nuts(log_density, **tuned)

        def step(state: Tree, key: Array) -> Tree:
            state, info = nuts.step(key, state)
            return state, (state.position, info.is_divergent)

        return jax.lax.scan(step, jax.tree.map(lambda rows: rows[-1], history.state), keys[1:])[1]

    return _chain_by_chain(one_chain, starts)


def with_nutpie(potential: Potential, starts: np.ndarray, warmup: int, accept: float) -> Sampled:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    def packed(position: Array) -> Array:
        value, gradient = jax.value_and_grad(potential)(position)
        return -jax.numpy.append(gradient, value)

    compiled, dimension = compile_small(jax.jit(packed).lower(starts[0])), starts.shape[1]

    def log_density(position: np.ndarray) -> tuple[float, np.ndarray]:
        both = np.asarray(compiled(position))
        return float(both[-1]), both[:-1]

    model = from_pyfunc(
        dimension,
        lambda: log_density,
        lambda *seeds: lambda position: {"position": position.copy()},
        [np.dtype(float)],
        [(dimension,)],
        ["position"],
        make_initial_point_fn=lambda seed: starts[seed % len(starts)].copy(),
    )
    low_rank = {"low_rank_modified_mass_matrix": True, "mass_matrix_eigval_cutoff": 2.0}
    lengths = {"draws": DRAWS, "tune": warmup, "chains": len(starts), "cores": available_cores()}
    trace = nutpie.sample(
        model, **lengths, **low_rank, target_accept=accept, seed=1, progress_bar=False, save_warmup=False
    )
    return trace.posterior["position"].values, int(trace.sample_stats["diverging"].sum())


PEERS = {"numpyro": with_numpyro, "blackjax": with_blackjax, "nutpie": with_nutpie}


def trial(name: str, sampler: str, settings: dict[str, Any]) -> dict[str, object]:
    start_jax("cpu")
    config, data = load_inputs(CONFIGS / f"{name}.yaml", right_whales() if name == "narw" else [])
    automatic = type(config.sampler)()  # the kind's defaults, which a set length would make more cautious
    lengths = {"chains": CHAINS, "draws": DRAWS, "warmup": automatic.first_warmup}
    config = config.model_copy(update={"sampler": automatic.model_copy(update=lengths)})
    model = model_of(config)
    problem = model.problems(config, data)[""]
    if sampler == "ipm":
        with tempfile.TemporaryDirectory() as os.environ["IPM_CACHE_DIR"]:
            draws, seconds = _timed(lambda: sample_nuts(problem, config.sampler))
        diverged = int(draws.stats["diverging"].sum())
    else:
        __import__(sampler)
        ours = Chains(problem, config.sampler, silent, Checkpoints())
        potential = partial(Density(problem).potential, jax.device_put(problem.arrays))
        if sampler != "nutpie":  # it calls the gradient from Python, so it has no loop to compile
            potential = wrap_for_compiling(potential, problem.compiling)
        starts = np.asarray(ours.start().chains.position)
        (positions, diverged), seconds = _timed(lambda: PEERS[sampler](potential, starts, **settings))
        draws = Draws(ours.values(positions))
    fit = model.assemble(config, data, {"": draws}, np.random.default_rng(1))
    table = parameter_table(fit.posterior, [*model.parameters.names(config, fit), "N"])
    least = table[["ess_bulk", "ess_tail"]].min().min()
    figures = {"least ESS": least, "R-hat": table["r_hat"].max(), "diverged": diverged}
    return figures | {
        "s": seconds[0],
        "CPU s": seconds[1],
        "ESS/s": least / seconds[0],
        "ESS/CPU s": least / seconds[1],
    }


def _timed(work: Callable[[], Any]) -> tuple[Any, tuple[float, float]]:
    wall, cpu = time.perf_counter(), time.process_time()
    with one_blas_thread():
        result = work()
    return result, (time.perf_counter() - wall, time.process_time() - cpu)


def main(names: list[str], samplers: list[str], quick: bool, limit: float) -> None:
    for name in names:
        rows = []
        for sampler in samplers:
            if not find_spec(sampler):
                print(f"{sampler} is not installed: pip install '.[bench]'")
                continue
            tried = SETTINGS[sampler]
            for settings in tried[:1] if quick else tried:
                with multiprocessing.get_context("spawn").Pool(1) as process:
                    try:
                        figures = process.apply_async(trial, (name, sampler, settings)).get(limit)
                    except multiprocessing.TimeoutError:
                        figures = {"unfinished after s": limit}
                rows.append({"sampler": sampler, "settings": str(settings)} | figures)
                print(name, rows[-1], flush=True)
        print(pd.DataFrame(rows).to_string(index=False, float_format="{:.4g}".format))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("configs", nargs="*", default=["cibw", "narw", "sle"])
    parser.add_argument("--samplers", nargs="+", choices=list(SETTINGS), default=list(SETTINGS))
    parser.add_argument("--quick", action="store_true", help="only the first of each sampler's settings")
    parser.add_argument("--limit", type=float, default=180, help="seconds after which a run is given up")
    asked = parser.parse_args()
    main(asked.configs, asked.samplers, asked.quick, asked.limit)
