"""NUTS for several chains: the start, a warm-up that pools the chains, and sampling."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from threadpoolctl import ThreadpoolController

from ipm.arrays import Array
from ipm.config import Sampler
from ipm.cores import available_cores
from ipm.inference.checkpoints import Arrays, Checkpoints
from ipm.inference.diagnostics import nuts_checks
from ipm.inference.kernel import SEGMENT, STATS, Chain, Kernel, Plan, Trace, kernel_for
from ipm.inference.metric import Metric, diagonal_metric, learn_metric
from ipm.inference.progress import Progress, silent
from ipm.jax_setup import default_device
from ipm.models.problems import DensityProblem, Draws

# The metric is learnt again at these fractions of warm-up; the rest tunes only the step size.
_WINDOW_ENDS = (0.02, 0.04, 0.07, 0.11, 0.17, 0.26, 0.4, 0.6, 0.85, 1.0)
_WARM_WINDOW_ENDS = (0.03, 0.08, 0.2, 0.3)
_EARLY, _EARLY_DEPTH = 0.1, 6
_START_ATTEMPTS = 10
_UNKNOWN = 1e300
_THREADS = ThreadpoolController()


@dataclass(frozen=True)
class Tuning:
    """Where sampling ended: a start for a similar posterior."""

    chains: Chain
    metric: Metric


def sample_nuts(
    problem: DensityProblem,
    sampler: Sampler,
    progress: Progress = silent,
    checkpoints: Checkpoints | None = None,
    warm: Draws | None = None,
) -> Draws:
    """Draw from the posterior. `warm`, the draws of a like problem, shortens the warm-up."""
    progress("Compiling", 0, 1)
    on_cpu = default_device().platform == "cpu"
    vectorised = sampler.chain_method == "vectorized" or (sampler.chain_method == "auto" and not on_cpu)
    kernel = kernel_for(problem, sampler.max_tree_depth, sampler.chains if vectorised else None)
    progress("Compiling", 1, 1)
    tuning = warm.info.get("tuning") if warm else None
    if tuning and tuning.chains.position.shape != (sampler.chains, kernel.density.dimension):
        tuning = None
    threads = ThreadPoolExecutor(min(sampler.chains, available_cores()))
    # One BLAS thread keeps the metric, and so the draws, the same whatever the number of cores.
    with threads, _THREADS.limit(limits=1, user_api="blas"):
        run = _Run(problem, sampler, kernel, threads, progress, checkpoints or Checkpoints())
        return run.sample(run.warm_up(tuning))


class _Run:
    def __init__(
        self,
        problem: DensityProblem,
        sampler: Sampler,
        kernel: Kernel,
        threads: ThreadPoolExecutor,
        progress: Progress,
        checkpoints: Checkpoints,
    ) -> None:
        self.problem, self.sampler, self.kernel = problem, sampler, kernel
        self.threads, self.progress, self.checkpoints = threads, progress, checkpoints
        self.arrays = jax.device_put(problem.arrays)

    def rng(self, *step: int) -> np.random.Generator:
        """Random numbers that depend on the seed and the step alone, so that a resumed run repeats exactly."""
        return np.random.default_rng(np.random.SeedSequence(self.sampler.seed, spawn_key=step))

    def advance(self, plan: Plan, chains: Chain, rng: np.random.Generator) -> tuple[Chain, Trace]:
        count, dimension = chains.position.shape
        momenta = np.zeros((count, SEGMENT, dimension))
        momenta[:, : plan.iterations] = rng.standard_normal((count, plan.iterations, dimension))
        keys = _keys(rng, count)

        def one_chain(i: int) -> Any:
            chain = Chain(*(field[i] for field in chains))
            return jax.device_get(self.kernel.advance(self.arrays, plan, chain, momenta[i], keys[i]))

        if self.kernel.vectorised:
            chains, trace = jax.device_get(self.kernel.advance(self.arrays, plan, chains, momenta, keys))
        else:
            chains, trace = _stacked(self.threads.map(one_chain, range(count)))
        return chains, Trace(*(rows[:, : plan.iterations] for rows in trace))

    def evaluate(self, positions: Array) -> Chain:
        """Chains at these positions. A step of size zero from an enormous potential is always accepted, and
        so yields the potential and gradient without compiling the model a second time."""
        count, dimension = positions.shape
        unknown = Chain(positions, np.full(count, _UNKNOWN), np.zeros_like(positions), np.zeros(count))
        plan = Plan(diagonal_metric(np.ones(dimension), self.kernel.rank), 1, 0.0, 1)
        return self.advance(plan, unknown, self.rng(0))[0]

    def start(self) -> Tuning:
        density, count = self.kernel.density, self.sampler.chains
        centre = np.zeros(density.dimension)
        if self.problem.start:
            centre = np.asarray(self.kernel.start(self.arrays, dict(self.problem.start)))
        spreads = [self.problem.spreads.get(name, self.problem.spread) for name in density.shapes]
        spread = np.repeat(spreads, [math.prod(shape) for shape in density.shapes.values()])
        positions, lacking = np.tile(centre, (count, 1)), np.ones(count, bool)
        for attempt in range(_START_ATTEMPTS):
            jitter = self.rng(1, attempt).uniform(-1, 1, positions.shape) * spread * 0.7**attempt
            positions[lacking] = centre + jitter[lacking]
            chains = self.evaluate(positions)
            lacking = ~_is_finite(chains)
            if not lacking.any():
                scale = 1 / np.sqrt(np.maximum(np.abs(chains.gradient).mean(axis=0), 1))
                return Tuning(
                    chains._replace(step_size=np.full(count, 0.1)), diagonal_metric(scale, self.kernel.rank)
                )
        raise density.blame(self.problem, positions[lacking][0])

    def warm_up(self, warm: Tuning | None) -> Tuning:
        if warm:
            moved = self.evaluate(warm.chains.position)._replace(step_size=warm.chains.step_size)
            warm = Tuning(moved, warm.metric) if _is_finite(moved).all() else None
        tuning = warm or self.start()
        chains, metric, sampler = tuning.chains, tuning.metric, self.sampler
        fractions = _WARM_WINDOW_ENDS if warm else _WINDOW_ENDS
        ends = sorted({max(round(fraction * sampler.warmup), 5) for fraction in fractions})
        done = 0
        for end in ends:
            early = not warm and end <= _EARLY * sampler.warmup
            depth = min(sampler.max_tree_depth, _EARLY_DEPTH) if early else sampler.max_tree_depth
            window = []
            for piece in np.array_split(np.arange(done, end), -(-(end - done) // SEGMENT)):
                plan = Plan(metric, len(piece), sampler.target_accept, depth)

                def segment(plan: Plan = plan, chains: Chain = chains, first: int = done) -> Arrays:
                    moved, trace = self.advance(plan, chains, self.rng(2, first))
                    return moved._asdict() | trace._asdict()

                window.append(self.checkpoints.remember(f"warmup{done}", segment))
                chains, done = _chains_of(window[-1]), done + len(piece)
                self.progress("Warm-up", done, ends[-1])
            if end < ends[-1]:
                positions, gradients = (_joined(window, name) for name in ("positions", "gradients"))
                metric = learn_metric(positions, gradients, metric, correlated=not early)
                if end == ends[-2] and metric.directions.any():
                    metric = metric.paced(self.problem.bulk_pace)
        return Tuning(chains._replace(step_size=np.full(sampler.chains, np.median(chains.step_size))), metric)

    def sample(self, tuning: Tuning) -> Draws:
        chains, sampler, segments = tuning.chains, self.sampler, []
        for done in range(0, sampler.draws, SEGMENT):
            plan = Plan(tuning.metric, min(SEGMENT, sampler.draws - done), 0.0, sampler.max_tree_depth)

            def segment(plan: Plan = plan, chains: Chain = chains, first: int = done) -> Arrays:
                moved, trace = self.advance(plan, chains, self.rng(3, first))
                values = self.values(trace.positions, self.rng(4, first))
                return moved._asdict() | {"stats": trace.stats} | {f"value.{k}": v for k, v in values.items()}

            segments.append(self.checkpoints.remember(f"draws{done}", segment))
            chains = _chains_of(segments[-1])
            self.progress("Sampling", done + plan.iterations, sampler.draws)
        names = [name for name in segments[0] if name.startswith("value.")]
        values = {name.removeprefix("value."): _joined(segments, name) for name in names}
        stats = dict(zip(STATS, np.moveaxis(_joined(segments, "stats"), -1, 0), strict=True))
        for name, kind in (("diverging", bool), ("n_steps", int), ("tree_depth", int)):
            stats[name] = stats[name].astype(kind)
        return Draws(
            values, stats, nuts_checks(stats, sampler), info={"tuning": Tuning(chains, tuning.metric)}
        )

    def values(self, positions: Array, rng: np.random.Generator) -> Arrays:
        count, length, _ = positions.shape
        padded, keys = np.pad(positions, ((0, 0), (0, SEGMENT - length), (0, 0)), "edge"), _keys(rng, count)

        def one_chain(i: int) -> Any:
            return jax.device_get(self.kernel.values(self.arrays, padded[i], keys[i, :, :2]))

        return {
            name: v[:, :length] for name, v in _stacked(self.threads.map(one_chain, range(count))).items()
        }


def _keys(rng: np.random.Generator, chains: int) -> np.ndarray:
    """For each iteration, the two words of a JAX key, and one that varies the step size."""
    return rng.integers(2**32, size=(chains, SEGMENT, 3), dtype=np.uint32)


def _stacked(per_chain: Any) -> Any:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *per_chain)


def _joined(segments: list[Arrays], name: str) -> np.ndarray:
    """One array of all segments along draws. It is taken out of them, to spare memory."""
    return np.concatenate([segment.pop(name) for segment in segments], axis=1)


def _chains_of(segment: Arrays) -> Chain:
    return Chain(*(segment[name] for name in Chain._fields))


def _is_finite(chains: Chain) -> np.ndarray:
    return (np.abs(chains.potential) < _UNKNOWN) & np.isfinite(chains.gradient).all(axis=1)
